"""A program that writes to a live input."""

import time
from pathlib import Path

import numpy as np

PIECE_S = 0.01


def write_paced(path: Path, frames: np.ndarray, rate: int = 48000) -> float:
    """Writes a tape's frames as 16 bits, in real time. Returns when it wrote the first."""
    samples, size = (frames >> 16).astype("<i2"), round(rate * PIECE_S)
    with path.open("wb", 0) as fifo:
        began = time.monotonic()
        for first in range(0, len(samples), size):
            time.sleep(max(0, began + first / rate - time.monotonic()))
            fifo.write(samples[first : first + size].tobytes())
    return began
