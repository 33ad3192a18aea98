"""Each group of sendspind-server has its own music."""

import asyncio
import shutil
import subprocess

import numpy as np
import pytest
from aiosendspin.models.types import MediaCommand

from support import tape
from support.daemon import until
from support.room import ROOT
from support.server_process import noise, write


@pytest.fixture
async def two_groups(our_server, recorders, ctl, tmp_path):
    """The player a hears the song 1 in the main group, and b the song 2 in Patio."""
    songs = [
        write(tmp_path / f"{seed}.flac", noise(40, seed=seed), "-metadata", f"title={seed}")
        for seed in (1, 2)
    ]
    await our_server.start(songs[0], "--player", "a", "--player", "b")
    b = await recorders("b", initial_volume=40).connect(our_server.url)
    await ctl.text("queue", "stop")
    await ctl.players(b="ready")
    await ctl.text("server", "group", "b", "Patio")
    a = await recorders("a", initial_volume=70).connect(our_server.url)
    await ctl.players(a="ready")
    b.chunks.clear()
    await ctl.text("queue", "--group", "Patio", "add", str(songs[1]))
    await ctl.text("queue", "--group", "Patio", "play")
    await ctl.text("queue", "play")
    await a.first(1)
    await b.first(1)
    return a, b


async def states(ctl):
    return {one["name"]: one["state"] for one in (await ctl.json("server", "groups"))["groups"]}


async def test_groups_play_at_once_each_with_its_own_place_and_volume(two_groups, our_server, ctl):
    a, b = two_groups
    assert np.array_equal(await a.first(48000), noise(1, seed=1))
    assert np.array_equal(await b.first(48000), noise(1, seed=2))
    await ctl.text("server", "volume", "15", "--group", "Patio")
    await until(lambda: (a.volume, b.volume) == (70, 15))
    await b.client.send_group_command(MediaCommand.PAUSE)
    await until(lambda: b.group.playback_state.value == "stopped")
    await ctl.text("queue", "seek", "30", "--group", "Patio")
    assert await states(ctl) == {"House": "playing", "Patio": "paused"}
    assert (await ctl.json("server"))["track"]["title"] == "1"
    assert abs(a.gaps_us()).max() <= 1
    assert "Attic" in await ctl.fails(7, "queue", "--group", "Attic")

    our_server.kill()
    await our_server.start()
    assert await states(ctl) == {"House": "playing", "Patio": "paused"}
    assert await ctl.text("queue", "seek", "--group", "Patio") == "0:30"


async def test_a_player_moves_within_its_lead_and_the_others_hear_nothing_of_it(two_groups, ctl):
    a, b = two_groups
    await asyncio.sleep(1.5)
    await ctl.text("server", "group", "b")
    await until(lambda: b.metadata.title == "1" and b.chunks)
    first = b.chunks[0]
    assert first.ahead_us < 250_000 + 60_000, "its lead, and one chunk"
    assert [one.data for one in a.chunks if one.due_us == first.due_us] == [first.data]
    assert a.ends == 0
    assert np.array_equal(a.frames()[:96000], noise(2, seed=1))
    assert abs(a.gaps_us()).max() <= 1


async def test_each_group_is_an_mpris_player(two_groups, ctl):
    async def playerctl(*words):
        return await asyncio.to_thread(
            subprocess.check_output, ["playerctl", *words], env=ctl.env, text=True
        )

    patio = "sendspind_server.group_Patio"
    assert sorted((await playerctl("-l")).split()) == [patio, "sendspind_server.main"]
    assert await playerctl("-p", patio, "metadata", "title") == "2\n"
    await playerctl("-p", patio, "pause")
    await playerctl("-p", patio, "volume", "0.25")
    await until(lambda: two_groups[1].volume == 25)
    assert await states(ctl) == {"House": "playing", "Patio": "paused"}


async def test_an_edit_of_audio_that_was_sent_leaves_no_gap(our_server, rooms, ctl, tmp_path):
    samples = np.round(tape.probe(48000) * 2**23).astype("<i4") << 8
    parts = [samples[: 6 * 48000], noise(9), samples[6 * 48000 : 12 * 48000]]
    files = [write(tmp_path / f"{i}.flac", part) for i, part in enumerate(parts)]
    await our_server.start(*files, "--player", "room")
    room = rooms().start("--server", our_server.url, "--sync", "free")
    await ctl.waits(lambda now: now["position_ms"] > 3000, "server")
    assert (await ctl.players())["room"]["buffered_ms"] > 3100
    await ctl.text("queue", "remove", "2")
    await ctl.waits(lambda now: now["state"] == "stopped", "server")
    assert np.array_equal(tape.sound_of(list(tape.runs(room.tape))[-1][1]), samples[: 12 * 48000])


async def test_the_released_state_goes_on_in_its_group(our_server, ctl):
    shutil.copytree(ROOT / "tests/state-1/server", our_server.home / "state")
    for _ in range(2):
        await our_server.start()
        status = await ctl.json("server")
        assert (status["group"], status["state"], status["current"]) == ("Garden", "paused", 7)
        assert (status["repeat"], status["shuffle"], status["position_ms"]) == ("all", True, 1750)
        assert [one["id"] for one in (await ctl.json("queue"))["passages"]] == [7, 4]
        await our_server.stop()
