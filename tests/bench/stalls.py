"""How long sendspind-server's control thread is held up, as its worst answer to a time request."""

import argparse
import asyncio
import signal
from pathlib import Path

from aiosendspin.models.types import MediaCommand

from bench.house import house, replies, timed_server
from bench.stage import Figures
from support import usage
from support.recording_client import RecordingClient
from support.server_process import run

LENGTH_S = 125
# The two rates, and how many seconds the server makes of a crossfade of 60 from the first.
CROSSFADES = [
    (44100, 48000, 60),
    (192000, 44100, 60),
    (44100, 192000, 60),
    (192000, 192000, 60),
    (384000, 352800, 25),
    (768000, 705600, 7.5),
]


def write_tone(folder: Path, rate: int) -> str:
    """As WAV, because FLAC stops short of the highest rates."""
    path = folder / f"{rate}.wav"
    if not path.exists():
        run(
            "ffmpeg",
            "-f",
            "lavfi",
            "-i",
            f"sine=r={rate}:d={LENGTH_S}:samples_per_frame=65536",
            path,
        )
    return str(path)


async def crossfade(first: int, second: int, overlap_s: float) -> dict[str, float]:
    """Plays into it, seeks to near its end, pauses there, and clears the queue within it."""
    flags = "--crossfade", "60", "--prefetch", "120"
    async with house() as made, timed_server(made, *flags) as timed:
        tones = [write_tone(made.folder, rate) for rate in (first, second)]
        assert made.server.process
        task = Path(f"/proc/{made.server.process.pid}")
        idle_mb = usage.status_number(task, "VmRSS") / 1024
        await made.ctl.text("queue", "add", *tones * 3)
        await made.ctl.text("queue", "play")
        await asyncio.sleep(1)
        timed.read()
        await made.ctl.text("queue", "seek", str(LENGTH_S - overlap_s - 5))
        await made.ctl.waits(lambda now: now["current"] == 2, "server")
        for command in (f"seek {overlap_s - 5}", "pause", "play", "clear"):
            await made.ctl.text("queue", *command.split())
            await asyncio.sleep(2.5 if command.startswith(("seek", "play")) else 0.3)
        peak_mb = usage.status_number(task, "VmHWM") / 1024
        return timed.read() | {"peak_growth_mb": peak_mb - idle_mb}


async def frozen_bus() -> dict[str, float]:
    """A controller's commands make signals, until the socket to the bus is full."""
    async with house() as made, timed_server(made, "--player", "Recorder") as timed:
        await made.ctl.text("queue", "add", *[write_tone(made.folder, 48000)] * 2)
        await made.ctl.text("queue", "repeat", "all")
        controller = await RecordingClient().connect(made.server.url)
        told: list[object] = []
        controller.client.add_group_update_listener(told.append)
        await asyncio.sleep(1)
        assert made.ctl.bus.process
        made.ctl.bus.process.send_signal(signal.SIGSTOP)
        try:
            timed.read()
            for command in [MediaCommand.PLAY, MediaCommand.NEXT, MediaCommand.PAUSE] * 1200:
                await controller.client.send_group_command(command)
                await asyncio.sleep(0.003)
            figures = timed.read()
        finally:
            made.ctl.bus.process.send_signal(signal.SIGCONT)
        assert len(told) > 1000, "the commands were not obeyed"
        await controller.close()
        return figures


async def stalls(args: argparse.Namespace) -> Figures:
    figures = {}
    for first, second, overlap_s in CROSSFADES:
        name = f"{first / 1000:g} to {second / 1000:g} kHz"
        figures[name] = await crossfade(first, second, overlap_s)
    return figures | {"frozen bus": await frozen_bus()} | await replies(args)
