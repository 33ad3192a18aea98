"""Talks to a room on a private bus, with the tools that its users have."""

import asyncio
import json
import subprocess
from pathlib import Path
from typing import Any

from support.bus import Bus

NAME, PATH = "org.sendspind.Player", "/org/sendspind/Player"
PLAYER, PAIRING = "org.sendspind.Player1", "org.sendspind.Pairing1"
PROPERTIES = "org.freedesktop.DBus.Properties"


def plain(value: Any) -> Any:
    """busctl's JSON, without the types of its variants."""
    if isinstance(value, dict):
        if value.keys() == {"type", "data"}:
            return plain(value["data"])
        return {key: plain(inner) for key, inner in value.items()}
    return [plain(inner) for inner in value] if isinstance(value, list) else value


def members(interface: Any) -> list[Any]:
    """An XML interface, in a form that can be compared."""

    def shape(element: Any) -> Any:
        return element.tag, sorted(element.attrib.items()), [shape(child) for child in element]

    return sorted(shape(member) for member in interface)


async def run(*command: str, **env: str) -> subprocess.CompletedProcess[str]:
    def blocking() -> subprocess.CompletedProcess[str]:
        full = {"PATH": "/usr/bin:/bin", "LANG": "C.UTF-8"} | env
        return subprocess.run(command, env=full, capture_output=True, text=True, timeout=30)

    return await asyncio.to_thread(blocking)


class BusClient:
    def __init__(self, bus: Bus, name: str = NAME, under: tuple[str, ...] = ()) -> None:
        self.bus, self.name, self.under = bus, name, under
        self.monitor: subprocess.Popen[bytes] | None = None

    async def busctl(self, *words: str) -> str:
        done = await run(*self.under, "busctl", f"--address={self.bus.address}", *words)
        assert done.returncode == 0, done.stderr
        return done.stdout

    async def call(self, member: str, *arguments: Any, interface: str = PLAYER) -> Any:
        """`arguments` begin with their signature. Returns the one result, if there is one."""
        words = [str(word).lower() if isinstance(word, bool) else str(word) for word in arguments]
        reply = await self.busctl(
            "--json=short", "--", "call", self.name, PATH, interface, member, *words
        )
        return plain(json.loads(reply))[0] if reply else None

    async def pairing(self, member: str, *arguments: Any) -> Any:
        return await self.call(member, *arguments, interface=PAIRING)

    async def properties(self) -> Any:
        return await self.call("GetAll", "s", PLAYER, interface=PROPERTIES)

    async def set(self, name: str, signature: str, value: Any) -> None:
        await self.call("Set", "ssv", PLAYER, name, signature, value, interface=PROPERTIES)

    async def becomes(self, **wanted: Any) -> Any:
        """Waits for properties to have these values, and returns them all."""
        for _ in range(200):
            now = await self.properties()
            if all(now[name] == value for name, value in wanted.items()):
                break
            await asyncio.sleep(0.1)
        assert {name: now[name] for name in wanted} == wanted
        return now

    async def error(self, member: str, *arguments: str, path: str = PATH) -> str:
        """The name of the error that a call gives, or "". Arguments are as dbus-send takes them."""
        where = (f"--bus={self.bus.address}", f"--dest={self.name}", path)
        done = await run(*self.under, "dbus-send", "--print-reply", *where, member, *arguments)
        return done.stderr.split()[1].rstrip(":") if done.returncode else ""

    async def listen(self, file: Path) -> None:
        """Starts recording signals."""
        self.recording = file
        command = ["busctl", f"--address={self.bus.address}", "--json=short", "monitor"]
        with file.open("w") as out:
            self.monitor = subprocess.Popen(command, stdout=out, stderr=out)
        while not self.signals("NameOwnerChanged"):  # as each new client causes
            await self.busctl("list")

    def signals(self, member: str) -> list[Any]:
        lines = self.recording.read_text().split("\n")[:-1]
        messages = (json.loads(line) for line in lines if line.startswith('{"type":"signal"'))
        return [plain(one["payload"]) for one in messages if one["member"] == member]

    def announced(self, interface: str = PLAYER) -> dict[str, Any]:
        """The last announced value of each property."""
        changes = (one[1] for one in self.signals("PropertiesChanged") if one[0] == interface)
        return {name: value for change in changes for name, value in change.items()}

    def close(self) -> None:
        if self.monitor:
            self.monitor.terminate()
            self.monitor.wait()
