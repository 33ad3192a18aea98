"""Other people's players, of every generation of the protocol, play from sendspind-server."""

import asyncio
import contextlib
import os
import subprocess
import time

import numpy as np
import pytest

from bench.players import start_python
from support import tape
from support.daemon import until
from support.fifo_writer import write_paced
from support.room import BUILD, ROOT
from support.server_process import noise, write


@contextlib.contextmanager
def python_player(room, url, release):
    start_python(room, url, "flac:48000:24", release)
    process, room.process = room.process, None
    # It has no real-time priority, and throws its whole buffer away if other tests starve it.
    os.setpriority(os.PRIO_PROCESS, process.pid, -15)
    try:
        yield
    finally:
        process.kill()
        process.wait()


async def goes_on_from(room, place):
    """Waits until the room plays the probe as if it had begun there just now."""
    origin = time.monotonic() - place
    for _ in range(8):
        heard = await room.heard_for(0)
        if abs(heard.late_us(origin)[-1]) < 1.5e6:
            return
    raise TimeoutError(f"it is {heard.late_us(origin)[-1] / 1e6:.1f} s off")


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
        place = round(heard.position[-1] + tape.PERIOD_S / 2)
        await ctl.text("queue", "seek", str(place))
        await goes_on_from(room, place)
        assert "disconnected" not in our_server.log


@pytest.mark.parametrize("release", ["7.5.0", "9.0.0"])
async def test_the_python_player_goes_from_a_live_input_to_the_queue(
    our_server, rooms, ctl, probe, tmp_path, release
):
    fifo = tmp_path / "fifo"
    await our_server.start("--allow-plaintext", "--player", "python", "--live", f"Radio={fifo}")
    room = rooms("python")
    with python_player(room, our_server.url, release):
        await ctl.players(python="ready")
        await ctl.text("server", "volume", "100")
        await ctl.text("queue", "add", probe)
        frames = (tape.probe(48000)[: 8 * 48000] * 2**31).astype("<i4")
        writing = asyncio.create_task(asyncio.to_thread(write_paced, fifo, frames))
        await room.heard_for(3)
        await ctl.text("queue", "play")
        await goes_on_from(room, 0)
        await writing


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
