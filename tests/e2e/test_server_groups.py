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


async def test_namesakes_are_listed_with_ids_that_reach_them(our_server, recorders, ctl, probe):
    await our_server.start(probe)
    twins = [await recorders("pi").connect(our_server.url) for _ in range(2)]
    ids = [one.client.identity.peer_id[:8] for one in twins]
    await ctl.waits(lambda now: len(now["players"]) == 2, "server", "players")
    for id_, twin in zip(ids, twins, strict=True):
        await ctl.text("server", "approve", "--", id_)
        await twin.first(1)
        await twin.client.send_leave()
    await ctl.waits(lambda now: len(now["groups"]) == 3, "server", "groups")
    groups, players = await ctl.text("server", "groups"), await ctl.text("server", "players")
    for id_ in ids:
        assert (groups.count(f"pi ({id_})"), players.count(f"pi ({id_})")) == (2, 1)
    assert "2 groups are named" in await ctl.fails(2, "queue", "--group", "pi")
    assert "2 players are named" in await ctl.fails(2, "server", "delay", "pi")

    await ctl.text("queue", "transfer", "--", ids[1])
    shown = [await ctl.json("server", f"--group={id_}") for id_ in ids]
    assert [(one["name"], one["queue_length"]) for one in shown] == [("House", 0), ("House", 1)]
    await ctl.text("server", "volume", "--group=main", "--", "15", ids[1])
    await until(lambda: twins[1].volume == 15)
    assert await ctl.text("server", "target", "--", ids[1]) == f"pi ({ids[1]})"


async def test_a_cleared_group_that_has_no_player_is_brought_back_as_told(two_groups, ctl):
    await ctl.text("server", "group", "b")
    told = await ctl.text("queue", "clear", "--group", "Patio")
    await ctl.waits(lambda now: len(now["groups"]) == 1, "server", "groups")
    await ctl.text(*told.split("`")[1].split()[1:])
    assert (await ctl.json("server", "--group", "Patio"))["queue_length"] == 1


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
