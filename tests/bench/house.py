"""What sendspind-server costs in a whole house, how soon it answers, and how late live audio is."""

import argparse
import asyncio
import os
import tempfile
import threading
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import aiohttp
import numpy as np

from bench import players
from bench.players import Meter
from bench.stage import SETTLE_S, Figures
from support import tape
from support.bus import Bus
from support.ctl import Ctl
from support.fifo_writer import write_paced
from support.room import Room
from support.server_process import ServerProcess, noise, write, write_probe


class House:
    def __init__(self, folder: Path) -> None:
        self.folder, self.ctl = folder, Ctl(Bus(folder).start(), folder)
        self.server = ServerProcess(folder / "server", self.ctl)
        self.rooms: list[Room] = []

    async def add_room(self, *flags: str, **card: Any) -> Room:
        self.rooms.append(room := Room(self.folder / f"r{len(self.rooms)}", **card))
        players.start_ours(room, self.server.url, "flac:48000:24", *flags)
        await self.ctl.players(**{room.name: "connected"})
        await self.ctl.text("server", "approve", room.name)
        return room


@asynccontextmanager
async def house() -> AsyncIterator[House]:
    with tempfile.TemporaryDirectory() as folder:
        made = House(Path(folder))
        try:
            yield made
        finally:
            for daemon in (*made.rooms, made.server):
                await daemon.stop()
            made.ctl.bus.stop()


async def groups(args: argparse.Namespace) -> Figures:
    async with house() as made:
        await made.server.start()
        for number in range(30):
            room = await made.add_room(tape=None)
            await made.ctl.text("server", "group", room.name, f"g{number // 3}")
        for number in range(10):
            music = noise(args.seconds + 30, seed=number, level=0.1)
            path = write(made.folder / f"{number}.flac", music)
            await made.ctl.text("queue", f"--group=g{number}", "add", *[str(path)] * 5)
        for number in range(10):
            await made.ctl.text("queue", f"--group=g{number}", "play")
        await asyncio.sleep(SETTLE_S)
        assert made.server.process
        meter = Meter([made.server.process.pid])
        await asyncio.sleep(args.seconds - SETTLE_S)
        figures = meter.read()
        for room in made.rooms:
            assert (await room.status())["frames_played"] > (args.seconds - 5) * 48000
        return {"10 groups of 3 rooms": figures}


async def time_replies(url: str, delays_ms: list[float]) -> None:
    """Asks nearly as often as the server allows, which is 500 times a second.

    The server stamps the arrival with the kernel's time, but not if that is over 100 ms ago. So a
    longer delay is taken from the round trip."""
    async with aiohttp.ClientSession() as session, session.ws_connect(url) as socket:
        hello = {"client_id": "timer", "name": "timer", "version": 1, "supported_roles": []}
        await socket.send_json({"type": "client/hello", "payload": hello})
        while True:
            asked = time.monotonic()
            await socket.send_json({"type": "client/time", "payload": {"client_transmitted": 0}})
            while (reply := await socket.receive_json())["type"] != "server/time":
                pass
            times = reply["payload"]
            round_trip_ms = 1000 * (time.monotonic() - asked)
            stamped_ms = (times["server_transmitted"] - times["server_received"]) / 1000
            delays_ms.append(round_trip_ms if round_trip_ms > 100 else stamped_ms)
            await asyncio.sleep(0.002)


class Replies:
    """Asks from a thread with priority, on a core that the server's control thread does not use.
    On the same core it could not ask while the server is busy, and would see no stall."""

    def __init__(self, url: str, core: int) -> None:
        self.delays_ms: list[float] = []
        self.stopping = False
        self.thread = threading.Thread(target=lambda: asyncio.run(self._ask(url, core)))
        self.thread.start()

    async def _ask(self, url: str, core: int) -> None:
        os.sched_setaffinity(0, {core})
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
        asking = asyncio.create_task(time_replies(url, self.delays_ms))
        while not self.stopping and not asking.done():
            await asyncio.sleep(0.1)

    def read(self) -> dict[str, float]:
        """Since the last read."""
        figures = {
            "median_ms": float(np.median(self.delays_ms)),
            "p99_ms": float(np.percentile(self.delays_ms, 99)),
            "worst_ms": max(self.delays_ms),
        }
        self.delays_ms.clear()
        return figures


@asynccontextmanager
async def timed_server(made: House, *flags: str) -> AsyncIterator[Replies]:
    """Starts the server and a room, and keeps asking for the time.

    The server's control thread gets priority, so that the figures are of its own work."""
    ours, *others = os.sched_getaffinity(0)
    pinned = "taskset", "--cpu-list", ",".join(map(str, others))
    priority = "chrt", "--fifo", "--reset-on-fork", "1"
    await made.server.start("--allow-plaintext", *flags, under=pinned + priority)
    await made.add_room(tape=None)
    timed = Replies(made.server.url, ours)
    try:
        await asyncio.sleep(1)
        yield timed
        assert timed.thread.is_alive(), "the server stopped answering"
    finally:
        timed.stopping = True
        timed.thread.join()


async def replies(_: argparse.Namespace) -> Figures:
    """While a room plays, and the longest queue is made, listed and edited."""
    figures = {}
    async with house() as made, timed_server(made) as timed:
        probe, playlist = write_probe(made.folder, 6), made.folder / "long.m3u"
        playlist.write_text(f"{probe}\n" * 99_999)
        await made.ctl.text("queue", "add", str(probe))
        timed.read()
        edits = ["repeat all", "shuffle on", "move 90000 2", "shuffle off", "repeat off", "next"]
        for name, commands in {
            "stopped": ["seek"] * 20,
            "playing": ["play", *["seek"] * 19],
            "adding 99,999": [f"add {playlist}"],
            "listing": ["list"],
            "editing": edits * 3,
            "removing": [f"remove {number}" for number in range(10, 100_000, 10_000)],
            "clearing": ["clear"],
        }.items():
            for command in commands:
                await made.ctl.text("queue", *command.split())
                await asyncio.sleep(0.3)
            figures[name] = timed.read() | {"own_mb": made.server.own_mb()}
    return figures


async def live(args: argparse.Namespace) -> Figures:
    figures = {}
    lowest = ("--live-buffer", "20"), ("--device-buffer", "20")
    for name, (server_flags, room_flags) in {"default": ((), ()), "lowest": lowest}.items():
        async with house() as made:
            await made.server.start("--live", f"Radio={made.folder}/fifo", *server_flags)
            room = await made.add_room(*room_flags)
            await asyncio.sleep(3)
            periods = max(1, round(args.seconds / tape.PERIOD_S))
            frames = (np.tile(tape.probe(48000), (periods, 1)) * 2**31).astype("<i4")
            began = await asyncio.to_thread(write_paced, made.folder / "fifo", frames)
            heard = tape.listen(room.tape).between(began, time.monotonic() - 0.5)
            late_ms = heard.late_us(began) / 1000
            figures[name] = {
                "first_ms": late_ms[0],
                "last_ms": late_ms[-1],
                "worst_ms": late_ms.max(),
                "windows_lost": round(np.ptp(heard.at) / tape.WINDOW_S) + 1 - len(heard.at),
            }
    return figures
