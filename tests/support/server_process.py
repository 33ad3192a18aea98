"""A running sendspind-server, and files for it to play."""

import os
import subprocess
from pathlib import Path
from typing import Any

import numpy as np

from support import tape
from support.ctl import Ctl
from support.daemon import Daemon
from support.room import DAEMONS

SERVER = DAEMONS / "sendspind-server"


def noise(seconds: float, rate: int = 48000, seed: int = 1, level: float = 0.4) -> np.ndarray:
    """16-bit stereo, left-aligned in 32 bits as on a tape."""
    samples = np.random.default_rng(seed).uniform(-level, level, (round(seconds * rate), 2))
    return np.round(samples * 2**15).astype("<i4") << 16


def write(path: Path, frames: np.ndarray, *options: str, rate: int = 48000) -> Path:
    """Encodes by the file's extension. `options` are ffmpeg's."""
    path.parent.mkdir(parents=True, exist_ok=True)
    source = f"ffmpeg -v error -f s32le -ar {rate} -ac {frames.shape[1]} -i -".split()
    subprocess.run([*source, *options, path], input=frames.astype("<i4").tobytes(), check=True)
    return path


def tagged(path: Path, frames: np.ndarray, *options: str, **tags: object) -> Path:
    metadata = [word for key, value in tags.items() for word in ("-metadata", f"{key}={value}")]
    return write(path, frames, *options, *metadata)


def run(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


def write_probe(folder: Path, periods: int, rate: int = 48000) -> Path:
    return write(folder / "probe.flac", np.tile(tape.probe(rate), (periods, 1)) * 2**31, rate=rate)


def decode(source: Path | bytes) -> np.ndarray:
    """From its very start, by the ffmpeg command."""
    name, data = ("-", source) if isinstance(source, bytes) else (str(source), b"")
    command = ["ffmpeg", "-v", "error", "-i", name, "-f", "s32le", "-"]
    done = subprocess.run(command, input=data, capture_output=True, check=True)
    return np.frombuffer(done.stdout, "<i4").reshape(-1, 2)


class ServerProcess(Daemon):
    def __init__(self, home: Path, ctl: Ctl | None = None) -> None:
        super().__init__(home)
        self.bus = ctl.bus if ctl else None
        self.config = home / "config/sendspind/sendspind-server.conf"
        self.config.parent.mkdir(parents=True)
        self.config.touch()

    async def start(
        self, *flags: Any, mdns: bool = False, under: tuple[str, ...] = ()
    ) -> "ServerProcess":
        """After a restart it has the same port. `mdns`: only on a hosts.Host."""
        usual = ["--name", "House", "--state-dir", str(self.home / "state")]
        usual += ["--bus", self.bus.kind if self.bus else "none"]
        usual += [] if mdns else ["--no-mdns", "--port", str(getattr(self, "port", 0))]
        env = {"PATH": os.environ["PATH"], "XDG_CONFIG_HOME": f"{self.home}/config"}
        env |= self.bus.env if self.bus else {}
        if mdns:
            env.pop("DBUS_SYSTEM_BUS_ADDRESS", None)  # Avahi is on the host's own
        with (self.home / "log").open("w") as log:
            self.process = subprocess.Popen(
                [*under, SERVER, *usual, *map(str, flags)],
                env=env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self.port = int((await self.logged(r"listening on ws://.*:(\d+)/"))[1])
        self.url = f"ws://127.0.0.1:{self.port}/sendspin"
        await self.logged("joined the" if self.bus else "has the id")
        return self
