"""The players that are compared, and what a running one costs."""

import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from support import usage
from support.room import BUILD, Room

PEERS = BUILD / "peers"


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    wakeups: dict[str, int]  # by thread
    own_mb: float

    @classmethod
    def of(cls, pid: int) -> "Cost":
        """Since the process began."""
        threads = list(Path(f"/proc/{pid}/task").iterdir())
        return cls(
            time.clock_gettime(~pid << 3 | 2),  # as clock_getcpuclockid(); it counts ended threads
            {one.name: usage.status_number(one, "voluntary_ctxt_switches") for one in threads},
            usage.own_mb(pid),
        )


class Meter:
    """The mean cost of some processes, from now until read()."""

    def __init__(self, pids: list[int]) -> None:
        self.pids, self.began = pids, time.monotonic()
        self.before = [Cost.of(pid) for pid in pids]

    def read(self) -> dict[str, float]:
        after, share = [Cost.of(pid) for pid in self.pids], 1 / len(self.pids)
        pairs = list(zip(self.before, after, strict=True))
        rate = share / (time.monotonic() - self.began)
        return {
            "cpu_pct": 100 * rate * sum(b.cpu_s - a.cpu_s for a, b in pairs),
            "wakeups_s": rate
            * sum(n - a.wakeups.get(tid, 0) for a, b in pairs for tid, n in b.wakeups.items()),
            "own_mb": max(cost.own_mb for cost in after),
        }


def start_ours(room: Room, url: str, wanted: str, *flags: str) -> None:
    room.start("--server", url, "--format", f"{wanted}:2", *flags, default_buffer=True)


def start_peer(room: Room, *command: str | Path) -> None:
    env = {"HOME": str(room.home), "ALSA_CONFIG_PATH": f"{room.home}/alsa.conf"}
    with (room.home / "log").open("w") as log:
        room.process = subprocess.Popen(
            command, env=env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )


def start_python(room: Room, url: str, wanted: str, release: str = "9.0.0") -> None:
    flags = f"--url {url} --name {room.name} --audio-device default --audio-format {wanted}:2"
    flags += f" --settings-dir {room.home} --disable-mpris --hardware-volume false"
    start_peer(room, BUILD / f"venv/python-player-{release}/bin/sendspin", "daemon", *flags.split())


def start_snapclient(room: Room) -> None:
    flags = f"--host 127.0.0.1 --hostID {room.name} --player alsa --soundcard default"
    start_peer(room, PEERS / "usr/bin/snapclient", *flags.split())


def start_snapserver(host: Room, pcm: bytes, wanted: str) -> None:
    """Snapcast has a protocol of its own, so its clients need its server. It loops `pcm`."""
    codec, rate, bits = wanted.split(":")
    (host.home / "probe").write_bytes(pcm)
    source = f"file://{host.home}/probe?name=probe&codec={codec}&sampleformat={rate}:{bits}:2"
    flags = f"--config /dev/null --server.datadir {host.home} --stream.source {source}"
    start_peer(host, PEERS / "usr/bin/snapserver", *flags.split(), "--http.enabled", "false")
