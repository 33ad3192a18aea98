"""The calibration's sweeps, played in simulated rooms and given to its analysis.

python -m support.acoustics COUNT prints the worst error over that many rooms.
"""

import json
import subprocess
import sys
from functools import cache
from typing import Any

import numpy as np
import pyroomacoustics as pra
from scipy import signal

from support.room import BUILD

RATE, SPEED_OF_SOUND, SIGNAL_TO_NOISE_DB = 48000, 343.0, 10
TOOL = BUILD / "tests/find-delay"


@cache
def sweeps() -> np.ndarray:
    return np.frombuffer(subprocess.check_output([TOOL]), np.float32)


def find_delay(heard: np.ndarray, began_s: float, microphone_ppm: float) -> Any:
    command = [str(TOOL), str(began_s), str(microphone_ppm)]
    return json.loads(subprocess.check_output(command, input=heard.astype(np.float32).tobytes()))


def room_response(rng: np.random.Generator, shadowed: bool) -> tuple[np.ndarray, float]:
    """With the time at which its direct sound comes. If that is shadowed, an echo is louder."""
    size = rng.uniform([3, 3, 2.3], [9, 7, 3.5])
    absorption, order = pra.inverse_sabine(rng.uniform(0.25, 0.9), size)
    room = pra.ShoeBox(size, RATE, materials=pra.Material(absorption), max_order=min(order, 40))
    speaker, microphone = rng.uniform(0.3, size - 0.3, (2, 3))
    room.add_source(speaker).add_microphone(microphone).compute_rir()
    response = np.array(room.rir[0][0])
    lead_s = pra.constants.get("frac_delay_length") // 2 / RATE
    direct_s = lead_s + float(np.linalg.norm(speaker - microphone)) / SPEED_OF_SOUND
    if shadowed:
        echo = round(rng.uniform(0.002, 0.04) * RATE)
        response[echo:] += rng.uniform(1.2, 3) * response[:-echo].copy()
    return response, direct_s


def error_ms(seed: int) -> float:
    """Infinite if the room would refuse the measurement."""
    rng = np.random.default_rng(seed)
    response, direct_s = room_response(rng, shadowed=seed % 2 == 1)
    delay_s, (speaker_ppm, microphone_ppm) = rng.uniform(0, 2), rng.uniform(-100, 100, 2)
    small_speaker = signal.butter(
        2, [rng.uniform(60, 300), 12000], "bandpass", fs=RATE, output="sos"
    )
    played = signal.sosfilt(small_speaker, sweeps() + 0.4 * sweeps() ** 2) * rng.choice([-1, 1])
    sound = signal.resample_poly(signal.fftconvolve(played, response), 4, 1)
    # The room times each sweep by the true clock, and its estimate of either crystal may be off.
    seconds = np.arange(18 * RATE) / (RATE * (1 + microphone_ppm / 1e6)) - 1 - delay_s
    position = seconds * 4 * RATE * (1 + speaker_ppm / 1e7)
    heard = np.interp(position, np.arange(len(sound)), sound, 0, 0)
    heard *= 0.3 / abs(heard).max()
    level = np.sqrt(np.sum(heard**2) / (5 * RATE))
    noise = signal.lfilter([1], [1, -0.9 * (seed % 3 == 0)], rng.normal(size=len(heard)))
    heard += noise / noise.std() * level * 10 ** (-SIGNAL_TO_NOISE_DB / 20)
    found = find_delay(heard, 1, microphone_ppm)
    return (
        found["delay_ms"] - (delay_s + direct_s) * 1000
        if found["outcome"] == "measured"
        else np.inf
    )


if __name__ == "__main__":
    errors = np.abs([error_ms(seed) for seed in range(int(sys.argv[1]))])
    print(
        f"worst {errors.max():.3f} ms (seed {errors.argmax()}), median {np.median(errors):.3f} ms"
    )
    sys.exit(int(errors.max() >= 1))
