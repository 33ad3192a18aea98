"""DSD files of a tone, as DSF and as DFF."""

import struct
from pathlib import Path

import numpy as np

BLOCK = 4096
# Bits in which the tone has a whole number of cycles.
PERIOD = 8 * BLOCK * 20


def modulate(rate: int, level: float) -> tuple[np.ndarray, float]:
    """One period of a tone near 1 kHz, from a second-order modulator; and its frequency."""
    cycles = round(1000 * PERIOD / rate)
    tone = level * np.sin(2 * np.pi * cycles * np.arange(PERIOD) / PERIOD)
    bits, first, second, out = [], 0.0, 0.0, 1.0
    for sample in tone.tolist():
        first += sample - out
        second += first - out
        out = 1.0 if second >= 0 else -1.0
        bits.append(out > 0)
    return np.array(bits), cycles * rate / PERIOD


def write_dsf(path: Path, bits: np.ndarray, rate: int) -> Path:
    blocks = np.packbits(bits, bitorder="little").reshape(-1, BLOCK)
    data = np.repeat(blocks, 2, axis=0).tobytes()
    head = struct.pack("<4s3Q", b"DSD ", 28, 92 + len(data), 0)
    head += struct.pack("<4sQ6IQ2I", b"fmt ", 52, 1, 0, 2, 2, rate, 1, len(bits), BLOCK, 0)
    path.write_bytes(head + struct.pack("<4sQ", b"data", 12 + len(data)) + data)
    return path


def write_dff(path: Path, bits: np.ndarray, rate: int) -> Path:
    def chunk(name: bytes, body: bytes) -> bytes:
        return struct.pack(">4sQ", name, len(body)) + body

    sound = chunk(b"FS  ", struct.pack(">I", rate)) + chunk(b"CHNL", b"\0\2SLFTSRGT")
    sound += chunk(b"CMPR", b"DSD \x0enot compressed\0")
    body = chunk(b"FVER", b"\1\5\0\0") + chunk(b"PROP", b"SND " + sound)
    body += chunk(b"DSD ", np.repeat(np.packbits(bits), 2).tobytes())
    path.write_bytes(chunk(b"FRM8", b"DSD " + body))
    return path
