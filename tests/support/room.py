"""One running player on a virtual sound card."""

import asyncio
import json
import os
import re
import signal
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from support import tape
from support.daemon import Daemon, until

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("SENDSPIND_BUILD", ROOT / "build"))
DAEMONS = Path(os.environ.get("SENDSPIND_DAEMONS", BUILD / "src/apps"))
PLAYER = DAEMONS / "sendspind"


async def sleep_until(monotonic_s: float) -> None:
    await asyncio.sleep(monotonic_s - time.monotonic())


class Room(Daemon):
    def __init__(self, home: Path, **card: Any) -> None:
        """`card` holds vdac.c's settings; None leaves one out."""
        super().__init__(home)
        self.name, self.tape = home.name, home / "tape"
        self.tape.mkdir(parents=True, exist_ok=True)
        # Empty, so that this machine's own in /etc is not read.
        self.config = home / "config/sendspind/sendspind.conf"
        self.config.parent.mkdir(parents=True, exist_ok=True)
        self.config.touch()
        fields = " ".join(
            f'{key} "{value}"' if isinstance(value, Path) else f"{key} {value}"
            for key, value in ({"ppm": 80, "tape": self.tape} | card).items()
            if value is not None
        )
        (home / "alsa.conf").write_text(
            f'pcm_type.vdac {{ lib "{BUILD}/tests/vdac.so" }}\n'
            f"pcm.default {{ type vdac {fields} hint.description default }}\n"
        )

    def start(
        self,
        *flags: str,
        loud: bool = True,
        mdns: bool = False,
        named: bool = True,
        default_buffer: bool = False,
        under: tuple[str, ...] = (),
        **env: str,
    ) -> "Room":
        """Later flags win. The long device buffer keeps a busy machine from causing underruns.
        `mdns` leaves the port and discovery at their defaults: use it only on a hosts.Host."""
        usual = ["--state-dir", str(self.home / "state")]
        usual += ["--name", self.name] if named else []
        usual += ["--bus", "none"]
        usual += [] if default_buffer else ["--device-buffer", "300"]
        usual += [] if mdns else ["--port", "0", "--no-mdns"]
        usual += ["--initial-volume", "100"] if loud else []
        with (self.home / "log").open("w") as log:
            self.process = subprocess.Popen(
                [*under, PLAYER, *usual, *flags],
                env={
                    "PATH": os.environ["PATH"],
                    "ALSA_CONFIG_PATH": f"{self.home}/alsa.conf",
                    "XDG_CONFIG_HOME": f"{self.home}/config",
                    "XDG_RUNTIME_DIR": f"{self.home}/run",
                }
                | env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        return self

    async def port(self) -> int:
        return int((await self.logged(r"listening on ws://.*:(\d+)/"))[1])

    async def url(self) -> str:
        return f"ws://127.0.0.1:{await self.port()}/sendspin"

    async def status(self) -> Any:
        def reports() -> list[str]:
            return re.findall(r"^status: (.*)\n", self.log, re.MULTILINE)

        await self.logged("has the id")
        known = len(reports())
        self.signal(signal.SIGUSR1)
        return json.loads((await until(lambda: reports()[known:]))[0])

    async def until_status(self, condition: Callable[[Any], bool]) -> None:
        async with asyncio.timeout(20):
            while not condition(await self.status()):
                await asyncio.sleep(0.1)

    async def reports(self, key: str, text: str) -> None:
        """Waits until that field of the status contains `text`."""
        await self.until_status(lambda status: text in status[key])

    async def released(self) -> None:
        """Waits until it has no device open."""
        await self.until_status(lambda status: not status["device"])

    def runs(self) -> list[dict[str, Any]]:
        """How the card was set up, each time that it started."""
        return [run for run, _ in tape.runs(self.tape)]

    def levels(self, start: float, end: float) -> np.ndarray:
        """The probe tone's amplitude in each 10 ms between two times, with 1 for unchanged."""
        found: list[float] = []
        for run, frames in tape.runs(self.tape):
            at = run["first_frame_ns"] / 1e9 + np.arange(len(frames)) / run["true_rate"]
            tone, size = frames[(at >= start) & (at < end), 1] / 2.0**30, run["rate"] // 100
            windows = tone[: len(tone) // size * size].reshape(-1, size)
            found.extend(np.sqrt(2 * np.mean(windows**2, axis=1)))
        assert found, "the card was not running"
        return np.array(found)

    async def check_in_sync(
        self, due: float, start: float, end: float, *, server_ppm: float = 0, early_s: float = 0
    ) -> tape.Heard:
        """Checks that from `start` to `end` seconds into a probe that was due at `due`, all of it
        was heard, within the protocol's millisecond. Finer figures are for the simulation."""
        await sleep_until(due + end + 0.3)
        heard = (await asyncio.to_thread(tape.listen, self.tape)).between(due + start, due + end)
        windows = round((end - start) / tape.WINDOW_S)
        assert len(heard.at) >= windows - 1, f"heard only at {(heard.at - due).round(1)} s"
        late_us = heard.late_us(due - early_s, server_ppm)
        assert abs(late_us).max() < 1000, f"late by {late_us.round()} µs"
        return heard

    async def heard_for(self, seconds: float) -> tape.Heard:
        """What the tape has of the probe, once there is that much."""
        for _ in range(40):
            await asyncio.sleep(1)
            heard = await asyncio.to_thread(tape.listen, self.tape)
            if len(heard.at) >= seconds / tape.WINDOW_S:
                return heard
        raise TimeoutError(self.log)
