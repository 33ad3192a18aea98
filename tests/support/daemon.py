"""What the tests do with either daemon, once it has been started."""

import asyncio
import re
import signal
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from support import usage


async def until[T](condition: Callable[[], T | None], timeout_s: float = 20) -> T:
    """Waits for `condition` to return something true, and returns that."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"still false after {timeout_s} s")
        await asyncio.sleep(0.02)
    return result


class Daemon:
    """It logs to the file `log` in its home."""

    def __init__(self, home: Path) -> None:
        self.home = home
        self.process: subprocess.Popen[bytes] | None = None

    async def stop(self) -> None:
        """Also checks that it was still running, and leaves cleanly."""
        if not self.process:
            return
        process, self.process = self.process, None
        alive = process.poll() is None
        process.terminate()
        try:
            code = await asyncio.to_thread(process.wait, 10)
        finally:
            process.kill()
        assert alive, f"it had exited with {code}"
        assert code == 0

    def kill(self) -> None:
        assert self.process
        self.process.kill()
        self.process.wait()
        self.process = None

    def signal(self, number: int) -> None:
        assert self.process
        self.process.send_signal(number)

    async def freeze_while_asleep(self) -> None:
        """SIGSTOP, but never in the middle of the control thread's work."""
        assert self.process
        proc = Path(f"/proc/{self.process.pid}")
        while True:
            waits_in = (proc / "syscall").read_text()  # or "running"
            self.signal(signal.SIGSTOP)
            await until(lambda: "State:\tT" in (proc / "status").read_text())
            if waits_in == (proc / "syscall").read_text() != "running\n":
                return
            self.signal(signal.SIGCONT)
            await asyncio.sleep(0.02)

    def own_mb(self) -> float:
        assert self.process
        return usage.own_mb(self.process.pid)

    @property
    def log(self) -> str:
        return (self.home / "log").read_text()

    async def logged(self, pattern: str, timeout_s: float = 20) -> re.Match[str]:
        return await until(lambda: re.search(pattern, self.log), timeout_s)
