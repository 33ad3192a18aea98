"""Writes a turn of chords, as WAV files, into the folder that is given."""

import math
import struct
import sys
import wave

RATE, SECONDS = 48000, 5
SEMITONES_FROM_A = [(-9, -5, -2, 3), (-12, -5, 0, 3), (-16, -4, 0, 3), (-14, -7, -2, 2)] * 2


def chord(notes: tuple[int, ...]) -> bytes:
    """One second, which joins itself because each pitch is a whole number of hertz."""
    steps = [math.tau * round(440 * 2 ** (note / 12)) / RATE for note in notes]
    samples = (round(4000 * sum(math.sin(step * i) for step in steps)) for i in range(RATE))
    return struct.pack(f"<{RATE}h", *samples)


for number, notes in enumerate(SEMITONES_FROM_A, 1):
    with wave.open(f"{sys.argv[1]}/Chord {number}.wav", "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        file.writeframes(chord(notes) * SECONDS)
