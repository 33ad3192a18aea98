"""sendspinctl, run as a person or a script would run it."""

import asyncio
import json
import os
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

from support.bus import Bus
from support.daemon import until
from support.room import BUILD, Room

CTL = Path(os.environ.get("SENDSPIND_CTL", BUILD / "src/apps/sendspinctl"))


class Background:
    """A command that keeps running."""

    def __init__(self, command: list[str], env: dict[str, str], output: Path) -> None:
        self.output = output
        with output.open("w") as file:
            self.process = subprocess.Popen(
                command, env=env, stdin=subprocess.PIPE, stdout=file, stderr=subprocess.PIPE
            )

    def type(self, line: str) -> None:
        assert self.process.stdin
        self.process.stdin.write(line.encode() + b"\n")
        self.process.stdin.flush()

    @property
    def text(self) -> str:
        return self.output.read_text()

    def events(self, kind: str) -> list[Any]:
        whole_lines = self.text.split("\n")[:-1]
        return [event for event in map(json.loads, whole_lines) if event["event"] == kind]

    async def event(self, kind: str, index: int = 0) -> Any:
        return (await until(lambda: self.events(kind)[index:]))[0]

    async def ended(self) -> tuple[int, str]:
        """The exit code and standard error."""
        _, errors = await asyncio.to_thread(self.process.communicate, timeout=20)
        return self.process.returncode, errors.decode()


class Ctl:
    def __init__(self, bus: Bus, folder: Path) -> None:
        self.bus, self.folder = bus, folder
        self.env = {"PATH": os.environ["PATH"], "LC_ALL": "C.UTF-8"} | bus.env
        self.started: list[Background] = []

    def close(self) -> None:
        for one in self.started:
            one.process.kill()
            one.process.wait()
        if (self.folder / "tmux").exists():
            self.tmux("kill-server")

    async def run(self, *words: str, **options: Any) -> subprocess.CompletedProcess[str]:
        """`options` are Popen's."""
        command = [str(CTL), *words]
        options.update(env=self.env, capture_output=True, text=True)
        options.setdefault("input", "")
        return await asyncio.to_thread(subprocess.run, command, **options)

    async def text(self, *words: str, **options: Any) -> str:
        result = await self.run(*words, **options)
        assert (result.returncode, result.stderr) == (0, ""), result
        return result.stdout.removesuffix("\n")

    async def json(self, *words: str, **options: Any) -> Any:
        text = await self.text("--json", *words, **options)
        assert "\n" not in text
        return json.loads(text)

    async def fails(self, code: int, *words: str, **options: Any) -> str:
        """Returns the complaint."""
        result = await self.run(*words, **options)
        assert (result.returncode, result.stdout) == (code, ""), result
        assert result.stderr.startswith("sendspinctl: "), result
        assert result.stderr.count("\n") == 1, result
        return result.stderr

    async def sees(self, *flags: str, **wanted: Any) -> Any:
        """Waits for a status with these values, and returns it."""
        for _ in range(400):
            result = await self.run("--json", "status", *flags)
            status = json.loads(result.stdout or "{}")
            if status and wanted.items() <= status.items():
                return status
            await asyncio.sleep(0.05)
        raise TimeoutError(f"wanted {wanted}, and the last was {result}")

    async def waits(self, check: Callable[[Any], Any], *words: str) -> Any:
        """Runs a command until `check` likes its JSON, and returns that."""
        for _ in range(400):
            if check(found := await self.json(*words)):
                return found
            await asyncio.sleep(0.05)
        raise TimeoutError(f"the last was {found}")

    async def players(self, **wanted: str) -> Any:
        """Waits for the server's players, by name, to be in these states. Returns them all."""

        def by_name(found: Any) -> Any:
            return {one["name"]: one for one in found["players"]}

        def check(found: Any) -> bool:
            return wanted.items() <= {k: v["state"] for k, v in by_name(found).items()}.items()

        return by_name(await self.waits(check, "server", "players"))

    async def findings(self) -> dict[str, Any]:
        """Doctor's, by check."""
        done = await self.run("--json", "doctor")
        report = json.loads(done.stdout)
        found = {one.pop("check"): one for one in report["checks"]}
        failed = [name for name, one in found.items() if one["verdict"] == "failed"]
        assert (done.returncode, report["healthy"]) == ((1, False) if failed else (0, True))
        assert all(bool(one["remedy"]) == (one["verdict"] != "ok") for one in found.values())
        return found

    async def join(self, room: Room, *flags: str, instance: str = "", **options: Any) -> Room:
        """Starts a room on the bus, and waits until it is there."""
        flags += ("--instance", instance) if instance else ()
        env: dict[str, Any] = self.bus.env
        room.start("--bus", self.bus.kind, *flags, **env, **options)
        await self.sees("--bus", self.bus.kind, "--instance", instance)
        return room

    def start(self, *words: str) -> Background:
        output = self.folder / f"output-{len(self.started)}"
        self.started.append(Background([str(CTL), *words], self.env, output))
        return self.started[-1]

    def tmux(self, *words: str) -> str:
        command = ["tmux", "-u", "-f", "/dev/null", "-S", str(self.folder / "tmux"), *words]
        return subprocess.check_output(command, env=self.env, text=True, cwd=self.folder)

    def open_terminal(self, script: str, columns: int = 80, lines: int = 24) -> None:
        """Runs a shell script in a terminal, which then shows its exit code."""
        script = f'PATH={CTL.parent}:$PATH; {script}; echo "exit $?"; exec cat'
        self.tmux("new-session", "-d", "-x", str(columns), "-y", str(lines), "sh", "-c", script)

    async def on_screen(self, *texts: str) -> str:
        """Waits for the terminal to show all of `texts` at once, and returns what it shows."""
        for _ in range(400):
            screen = await asyncio.to_thread(self.tmux, "capture-pane", "-p")
            if all(text in screen for text in texts):
                return screen
            await asyncio.sleep(0.05)
        raise TimeoutError(f"wanted {texts} in:\n{screen}")
