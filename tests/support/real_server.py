"""aiosendspin, of whichever release is on the path, with a crystal of its own."""

import asyncio
import os
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any

# Older releases import it after they have set the first chunk's time, and are then late with that.
import av  # noqa: F401
from aiohttp import web
from aiosendspin.models.types import AudioCodec
from aiosendspin.server import AudioFormat, SendspinServer

from support import tape
from support.daemon import until
from support.room import ROOT, Room

STEP_S = 0.1  # of audio in each commit


class ServerClock:
    """Runs fast, from an epoch far from this machine's."""

    PPM = 25
    EPOCH_US = 987_654_321_000

    def now_us(self) -> int:
        return self.EPOCH_US + round(time.monotonic_ns() * (1 + self.PPM * 1e-6) / 1000)

    def to_monotonic(self, server_us: int) -> float:
        return (server_us - self.EPOCH_US) / (1e6 + self.PPM)


def run_with_release(release: str, *words: str | Path) -> subprocess.CompletedProcess[str]:
    """Runs a module, and its arguments, with that release of aiosendspin on the path."""
    path = f"{Path(sys.prefix) / 'servers' / release}:{ROOT / 'tests'}"
    env = os.environ | {"PYTHONPATH": path}
    return subprocess.run([sys.executable, "-m", *words], env=env, capture_output=True, text=True)


async def serve(handler: Any, host: str, port: int) -> tuple[web.AppRunner, int]:
    app = web.Application()
    app.router.add_get("/sendspin", handler)
    runner = web.AppRunner(app, shutdown_timeout=0.2)
    await runner.setup()
    await web.TCPSite(runner, host, port).start()
    return runner, runner.addresses[0][1]


class RealServer:
    def __init__(self, name: str = "Hall", *, strict: bool = True) -> None:
        """`strict` refuses plaintext and every departure from the protocol."""
        self.clock, loop = ServerClock(), asyncio.get_running_loop()
        self.runner: web.AppRunner | None = None
        make: Any = SendspinServer
        if not find_spec("aiosendspin.noise"):
            self.server: Any = make(loop, name, name, clock=self.clock)
            return
        from aiosendspin.noise import Identity, InMemoryServerPairingStore

        self.server = make(
            loop,
            Identity.generate(),
            name,
            pairing_store=InMemoryServerPairingStore(),
            clock=self.clock,
            allow_unencrypted=not strict,
            allow_noncompliant_clients=not strict,
        )

    async def listen(self, host: str = "127.0.0.1", port: int = 0) -> str:
        """Returns the URL."""
        self.runner, self.port = await serve(self.server.on_client_connect, host, port)
        return f"ws://{f'[{host}]' if ':' in host else host}:{self.port}/sendspin"

    async def close(self) -> None:
        await self.server.close()
        if self.runner:
            await self.runner.cleanup()

    def find(self, room: Room) -> Any:
        return next((c for c in self.server.connected_clients if c.name == room.name), None)

    async def admit(self, room: Room) -> Any:
        """Waits for a room, approves it, and returns its client once it has told its state."""
        client = await until(lambda: self.find(room))
        if not client.role("player@v1"):
            await self.server.trust_unpaired(client.client_id)
        role = await until(lambda: client.role("player@v1"))
        await until(lambda: role.state_supported_commands)
        return client

    async def play(self, client: Any, seconds: float, wanted: str = "flac:48000:24") -> float:
        """Sends the probe to a client's group. Returns when its first frame is due."""
        codec, rate, bits = wanted.split(":")
        source = AudioFormat(int(rate), int(bits), 2)  # type: ignore[arg-type, unused-ignore]
        for member in client.group.clients:
            assert member.role("player@v1").set_preferred_format(source, AudioCodec(codec))
        self.source, self.steps_sent = source, 0
        self.pcm = await asyncio.to_thread(tape.probe_pcm, int(rate), int(bits))
        self.stream = client.group.start_stream()
        self.start_us = await self._send_step(None)
        await self.play_on(seconds - STEP_S)
        return self.clock.to_monotonic(self.start_us)

    async def keep_playing(self, ahead_s: float) -> None:
        while True:
            await self.play_on(STEP_S)
            await self.stream.sleep_to_limit_buffer(int(ahead_s * 1e6))

    async def play_on(self, seconds: float) -> None:
        """Sends more of the probe, on the timeline that aiosendspin chose for its start.

        Left to itself, aiosendspin makes all that follows later whenever a busy machine holds it
        up for longer than a step. What play() returned would then be wrong.
        """
        for _ in range(round(seconds / STEP_S)):
            await self._send_step(self.start_us + round(self.steps_sent * STEP_S * 1e6))

    async def _send_step(self, at_us: int | None) -> int:
        size = len(self.pcm) // round(tape.PERIOD_S / STEP_S)
        first = self.steps_sent * size % len(self.pcm)
        self.stream.prepare_audio(self.pcm[first : first + size], self.source)
        start_us: int = await self.stream.commit_audio(play_start_us=at_us)
        self.steps_sent += 1
        await asyncio.sleep(0)
        return start_us
