"""Other people's players, of every generation of the protocol, play from sendspind-server."""

import asyncio
import contextlib
import subprocess

import numpy as np
import pytest

from bench.players import start_python
from support import tape
from support.daemon import until
from support.room import BUILD, ROOT
from support.server_process import noise, write


@contextlib.contextmanager
def python_player(room, url, release):
    start_python(room, url, "flac:48000:24", release)
    process, room.process = room.process, None
    try:
        yield
    finally:
        process.kill()
        process.wait()


@pytest.mark.parametrize("release", ["5.9.0", "7.5.0", "8.0.0", "9.0.0"])
async def test_the_python_player_plays_once_it_is_approved(our_server, rooms, ctl, probe, release):
    await our_server.start(probe, *["--allow-plaintext"] * (release < "8"))
    room = rooms("python")
    with python_player(room, our_server.url, release):
        assert "not approved" in (await ctl.players(python="connected"))["python"]["problem"]
        await ctl.text("server", "approve", "python")
        await ctl.players(python="playing")
        await ctl.text("server", "volume", "100")
        await ctl.waits(lambda now: now["volume"] == 100, "server", "volume")
        heard = await room.heard_for(4)
        assert np.ptp(heard.late_us(heard.at[-1] - heard.position[-1])[-20:]) < 20000
        await ctl.text("queue", "seek", "12")
        await until(lambda: 12 < tape.listen(room.tape).position[-1] < 16, 6)
        assert "disconnected" not in our_server.log


async def test_a_plaintext_player_is_listed_with_the_flag_that_it_needs(our_server, rooms, ctl):
    await our_server.start("--player", "python")
    with python_player(rooms("python"), our_server.url, "7.5.0"):
        listed = (await ctl.players(python="offline"))["python"]
        assert (listed["trust"], "--allow-plaintext" in listed["problem"]) == ("unapproved", True)
        assert "--allow-plaintext" in await ctl.fails(6, "server", "approve", "python")


async def test_sendspin_js_gets_the_files_samples(our_server, tmp_path):
    modules, whole = BUILD / "node/node_modules", noise(3)
    bundle = [modules / ".bin/esbuild", ROOT / "tests/support/js_player.mjs", "--bundle"]
    await asyncio.to_thread(
        subprocess.run,
        ["env", f"NODE_PATH={modules}", *bundle, "--platform=node", f"--outfile={tmp_path}/p.js"],
        check=True,
    )
    song = write(tmp_path / "a.flac", whole, "-sample_fmt", "s16")
    await our_server.start(song, "--allow-plaintext", "--player", "js")
    with (heard := tmp_path / "heard").open("wb") as out:
        node = await asyncio.create_subprocess_exec(
            "node", tmp_path / "p.js", our_server.url, stdout=out
        )
    try:
        await until(lambda: heard.stat().st_size >= 4 * len(whole))
    finally:
        node.kill()
        await node.wait()
    assert np.array_equal(np.fromfile(heard, "<f4") * 2.0**31, whole[:, 0])
