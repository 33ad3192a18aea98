"""Our filters beside CamillaDSP's. Usage: filters.py CAMILLADSP"""

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import wavfile

from support.filtering import FILTER_FILE, TEN_FILTERS, db, lines

RATE, SECONDS, ROUNDS = 48000, 300, 5
# The first is what CamillaDSP's manual advises for this rate.
CHUNKS = (1024, 4096)
TYPES = {"PK": "Peaking", "HP": "Highpass", "LSC": "Lowshelf", "HSC": "Highshelf"}


def ten_biquads(folder: Path) -> list[Any]:
    (folder / "profile.txt").write_text("Preamp: 0 dB\n" + lines(TEN_FILTERS))
    return [
        {
            "type": "Biquad",
            "parameters": {"type": TYPES[kind], "freq": hz, "q": q}
            | ({"gain": gain} if gain else {}),
        }
        for kind, hz, q, gain in TEN_FILTERS
    ]


def long_response(folder: Path) -> list[Any]:
    taps = np.random.default_rng(2).normal(0, 0.002, 65536) * np.geomspace(1, 0.01, 65536)
    taps[0] = 0.7
    wavfile.write(folder / "response.wav", RATE, taps.astype(np.float32))
    (folder / "profile.txt").write_text("Preamp: 0 dB\nConvolution: response.wav")
    return [{"type": "Conv", "parameters": {"type": "Wav", "filename": f"{folder}/response.wav"}}]


def camilla_config(filters: list[Any], chunk: int) -> str:
    named = {str(number): one for number, one in enumerate(filters)}
    stream = {"channels": 2, "format": "S32_LE"}
    devices = {
        "samplerate": RATE,
        "chunksize": chunk,
        "capture": {"type": "Stdin"} | stream,
        "playback": {"type": "Stdout"} | stream,
    }
    pipeline = [{"type": "Filter", "channels": [0, 1], "names": list(named)}]
    return json.dumps({"devices": devices, "filters": named, "pipeline": pipeline})


def cpu_s(command: list[Any], source: Path, result: Path) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with source.open("rb") as stdin, result.open("wb") as stdout:
        subprocess.run(command, stdin=stdin, stdout=stdout, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare(camilla: str, folder: Path, filters: list[Any]) -> str:
    commands: dict[Any, list[Any]] = {"ours": [FILTER_FILE, folder / "profile.txt", str(RATE)]}
    for chunk in CHUNKS:
        (folder / f"{chunk}.yml").write_text(camilla_config(filters, chunk))
        commands[chunk] = [camilla, "-l", "error", folder / f"{chunk}.yml"]
    times: dict[Any, list[float]] = {name: [] for name in commands}
    for _ in range(ROUNDS):
        for name, command in commands.items():
            times[name].append(cpu_s(command, folder / "in", folder / f"{name}.out"))
    ours, theirs = (
        np.fromfile(folder / f"{name}.out", "<i4", 2 * RATE * 60).astype(float)
        for name in ("ours", CHUNKS[0])
    )
    cost = {name: np.median(each) for name, each in times.items()}
    ratios = "  ".join(f"against_chunk_{n} {cost['ours'] / cost[n]:.2f}" for n in CHUNKS)
    null = db((ours - theirs).std() / theirs.std())
    return f"null_db {null:.1f}  cpu_pct {100 * cost['ours'] / SECONDS:.3f}  {ratios}"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        noise = np.random.default_rng(1).normal(0, 0.05, 2 * RATE * SECONDS)
        (np.round(noise * 2**23).astype("<i4") << 8).tofile(folder / "in")
        for job in (ten_biquads, long_response):
            print(f"{job.__name__:15}{compare(sys.argv[1], folder, job(folder))}", flush=True)


if __name__ == "__main__":
    main()
