"""A share that stops answering: a real FUSE mount, whose process is stopped."""

import asyncio
import signal
import subprocess
from pathlib import Path

import aiohttp
import pytest

from support.daemon import until
from support.server_process import noise, tagged


@pytest.fixture
async def share(tmp_path):
    """Only programs that run under `share.within` see it."""
    for name in ("remote", "share"):
        (tmp_path / name).mkdir()
    # With locks it wants to hear of each close, as real shares do, and that too can hang.
    options = ["-f", "--multithreaded", "--enable-lock-forwarding"]
    mount = ["unshare", "--mount", "bindfs", *options, tmp_path / "remote", tmp_path / "share"]
    process = subprocess.Popen(mount)
    process.within = ("nsenter", "--target", str(process.pid), "--mount")
    await until(lambda: f"{tmp_path}/share" in Path(f"/proc/{process.pid}/mounts").read_text())
    yield process
    process.kill()
    process.wait()


async def test_only_what_lies_on_a_dead_share_waits(share, our_server, ctl, rooms, tmp_path):
    for number in range(6):
        tagged(tmp_path / f"remote/{number}.wav", noise(60), title=f"Far {number}")
    local = tagged(tmp_path / "local/a.flac", noise(60), title="Near")
    folders = ("--music", tmp_path / "share", "--music", tmp_path / "local")
    room = await ctl.join(rooms())
    await our_server.start(*folders, "--web", "0", "--player", await room.url(), under=share.within)
    await ctl.players(room="ready")
    await ctl.text("server", "group", "room", "Up")
    up = ("queue", "--group", "Up")
    await ctl.text(*up, "add", str(tmp_path / "share"))
    await ctl.text(*up, "play")
    await ctl.waits(lambda now: now["track"].get("title") == "Far 0", "status")
    base, token = (await ctl.json("server", "web"))["url"].split("/#token=")

    async with aiohttp.ClientSession(base, headers={"Authorization": f"Bearer {token}"}) as web:

        async def get(path, **query):
            async with web.get(path, params=query) as response:
                return await response.json() if response.status != 204 else None

        far = (await get("/library/search", q="far"))["items"][5]["track"]
        near = (await get("/library/search", q="near"))["items"][0]["track"]
        share.send_signal(signal.SIGSTOP)
        covers = [asyncio.create_task(get("/cover", track=far)) for _ in range(20)]
        adding = ctl.start(*up, "add", str(tmp_path / "share"))
        await web.post("/library/rescan")
        for _ in range(4):
            await ctl.text(*up, "next")

        await ctl.text(*up, "add", str(local), "--replace")
        await ctl.waits(lambda now: now["track"].get("title") == "Near", "status")
        await ctl.sees(silence_reason="")
        assert await get("/cover", track=near) is None
        tagged(tmp_path / "local/b.flac", noise(1), title="Newer")
        await ctl.waits(lambda found: found["tracks"], "server", "search", "newer")

        await ctl.text(*up, "clear")
        await ctl.text("server", "group", "room", "House")
        assert len((await get("/state"))["groups"]) == 1
        assert adding.process.poll() is None
        assert not any(cover.done() for cover in covers)
        for cover in covers:
            cover.cancel()

    our_server.signal(signal.SIGTERM)
    assert await asyncio.to_thread(our_server.process.wait, 2) == 0
    await our_server.start(*folders, under=share.within)
