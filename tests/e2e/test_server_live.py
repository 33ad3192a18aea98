"""The live inputs of sendspind-server: FIFOs, and the line-ins of rooms."""

import asyncio
import os
import subprocess

import numpy as np
import pytest

from support import tape
from support.daemon import until
from support.fifo_writer import write_paced
from support.jack import RATE, Jack
from support.server_process import noise, write


@pytest.fixture
def fifo(tmp_path):
    return tmp_path / "not yet made/radio"


@pytest.fixture
def listen(our_server, recorders, ctl, fifo):
    async def start(*flags, state="ready"):
        usual = ["--live", f"Radio={fifo}", "--live-idle", "1", "--player", "Recorder"]
        await our_server.start(*usual, *flags)
        recorder = await recorders().connect(our_server.url)
        await ctl.players(Recorder=state)
        return recorder

    return start


async def pour(fifo, frames):
    """As fast as it is read."""
    await asyncio.to_thread(fifo.write_bytes, (frames >> 16).astype("<i2").tobytes())


async def input_is(ctl, state):
    return await ctl.waits(lambda now: [one["state"] for one in now["inputs"]] == [state], "live")


async def test_every_writer_plays_unchanged_and_the_stream_ends_between(listen, ctl, fifo):
    recorder = await listen()
    for seed in (1, 2, 3):
        if seed == 3:
            fifo.unlink()
            await until(fifo.exists)
        await pour(fifo, whole := noise(2.5, seed=seed))
        await until(lambda: recorder.ends == seed)  # noqa: B023
        assert np.array_equal(tape.sound_of(recorder.frames()), whole)
        await input_is(ctl, "idle")
        recorder.chunks.clear()


async def test_a_fifo_given_as_a_path_plays_each_of_three_writers(hear, ctl, tmp_path):
    os.mkfifo(fifo := tmp_path / "tape")
    recorder = await hear(fifo, "--live-idle", "1")
    await ctl.players(Recorder="ready")
    (listed,) = (await ctl.json("live"))["inputs"]
    assert (listed["name"], listed["takes_over"]) == ("tape", ["House"])
    for seed in (1, 2, 3):
        await pour(fifo, whole := noise(0.2, seed=seed))
        await until(lambda: recorder.ends == seed)  # noqa: B023
        assert np.array_equal(tape.sound_of(recorder.frames()), whole)
        recorder.chunks.clear()
    refused = await ctl.run("queue", "add", fifo)
    assert (refused.returncode, "live input" in refused.stderr) == (7, True)


async def test_a_writer_of_silence_is_idle_and_its_chime_is_played(listen, ctl, fifo):
    # The writer is a thread of this test, and a busy machine makes it later than the usual reserve.
    reserve_ms = 300
    recorder = await listen("--live-buffer", str(reserve_ms))
    chime, silence = noise(0.7), noise(1.5, level=0)
    frames = np.concatenate([silence, chime, silence, silence, silence])
    writing = asyncio.create_task(asyncio.to_thread(write_paced, fifo, frames))
    await until(lambda: recorder.ends)
    assert not writing.done()
    assert np.array_equal(tape.sound_of(recorder.frames()), chime)
    assert len(recorder.frames()) < (2400 + reserve_ms) * 48
    await writing


async def test_from_the_writer_to_the_card_takes_under_half_a_second(our_server, rooms, ctl, fifo):
    await our_server.start("--live", f"Radio={fifo}", "--player", "room")
    room = rooms().start("--server", our_server.url, default_buffer=True)
    await ctl.players(room="ready")
    await asyncio.sleep(1)
    frames = (tape.probe(48000)[: 3 * 48000] * 2**31).astype("<i4")
    began = await asyncio.to_thread(write_paced, fifo, frames)
    heard = await room.heard_for(2)
    assert (heard.position[0] + 0.01) % tape.PERIOD_S < 0.13
    assert heard.late_us(began)[0] < 500_000


@pytest.mark.parametrize("takes_over", [False, True])
async def test_an_input_interrupts_the_queue_only_if_it_may_and_gives_it_back(
    listen, ctl, fifo, tmp_path, takes_over
):
    song = write(tmp_path / "song.flac", noise(60))
    recorder = await listen(song, *["--live-takeover", "Radio"] * takes_over, state="playing")
    await ctl.waits(lambda now: now["position_ms"] > 1000, "server")
    pouring = asyncio.create_task(pour(fifo, noise(4, seed=2)))
    await input_is(ctl, "playing" if takes_over else "sounding")
    await until(lambda: recorder.metadata.title == ("Radio" if takes_over else "song"))
    await pouring
    await input_is(ctl, "idle")
    status = await ctl.waits(lambda now: now["state"] == "playing", "server")
    assert (status["position_ms"] < 4000) == takes_over
    await until(lambda: recorder.metadata.title == "song")


async def test_an_input_plays_in_the_groups_that_are_stored_for_it(
    listen, our_server, recorders, ctl, fifo
):
    first = await listen("--player", "b")
    second = await recorders("b").connect(our_server.url)
    await ctl.players(b="ready")
    await ctl.text("server", "group", "b", "Patio")
    await ctl.text("live", "play", "radio", "--group", "Patio", "--take-over")
    await pour(fifo, noise(2))
    await until(lambda: first.ends and second.ends)
    assert [(one.due_us, one.data) for one in first.chunks] == [
        (one.due_us, one.data) for one in second.chunks
    ]
    await ctl.text("live", "stop", "Radio")
    assert "Tape" in await ctl.fails(7, "live", "play", "Tape")
    await our_server.stop()
    await our_server.start("--live", f"Radio={fifo}")
    (listed,) = (await ctl.json("live"))["inputs"]
    assert (listed["groups"], listed["takes_over"]) == (["Patio"], ["Patio"])


async def test_a_rooms_line_in_plays_in_another(our_server, rooms, ctl):
    await our_server.start("--player", "deck", "--player", "den")
    deck = rooms("deck")
    jack = Jack(deck.home, plays=tape.probe(RATE))
    await ctl.join(deck, "--server", our_server.url, "--input", "jack", "--output", "none")
    den = rooms("den").start("--server", our_server.url, default_buffer=True)
    await ctl.players(den="ready")
    assert "paired" in (await input_is(ctl, "idle"))["inputs"][0]["problem"]
    await ctl.text("server", "pair", "deck", "token", input=await ctl.text("pair", "token"))
    await ctl.text("live", "play", "deck")
    heard = await den.heard_for(3)
    assert 0 < heard.late_us(jack.at(0))[0] < 500_000
    await ctl.text("live", "stop", "deck")
    await ctl.players(den="ready")
    await ctl.sees(input_format="")


async def test_a_path_that_is_no_fifo_is_left_alone_and_named(our_server, ctl, tmp_path):
    (tmp_path / "notes").write_text("mine")
    await our_server.start("--live", f"Radio={tmp_path}/notes")
    assert "it is not a FIFO" in await ctl.text("live")
    assert (tmp_path / "notes").read_text() == "mine"


async def test_one_input_follows_another_at_once(listen, ctl, fifo, tmp_path):
    recorder = await listen("--live", f"Tape={tmp_path}/tape", "--live-idle", "30")
    await pour(fifo, noise(0.3))
    await asyncio.sleep(1.5)
    await pour(tmp_path / "tape", noise(0.3))
    await until(lambda: recorder.metadata.title == "Tape")


async def test_a_queue_comes_back_after_a_pause_of_the_input(listen, ctl, fifo, probe):
    await listen(probe, state="playing")
    await ctl.text("live", "play", "Radio")
    assert (await ctl.json("server"))["state"] == "playing"
    await ctl.text("live", "play", "Radio", "--take-over")
    pouring = asyncio.create_task(pour(fifo, noise(4)))
    await input_is(ctl, "playing")
    await ctl.text("queue", "pause")
    await ctl.text("queue", "play")
    await pouring
    await ctl.waits(lambda now: (now["state"], now["live_input"]) == ("playing", ""), "server")


async def test_play_from_a_remote_control_leaves_an_input_playing(listen, ctl, fifo, probe):
    await listen(probe, "--live-takeover", "Radio", state="playing")
    pouring = asyncio.create_task(pour(fifo, noise(4)))
    await input_is(ctl, "playing")
    await asyncio.to_thread(subprocess.run, ["playerctl", "play"], env=ctl.env, check=True)
    assert (await ctl.json("server"))["live_input"] == "Radio"
    await pouring


async def test_a_group_lasts_while_an_input_is_routed_to_it(listen, ctl):
    await listen()
    await ctl.text("server", "group", "Recorder", "Patio")
    await ctl.text("live", "play", "Radio", "--group", "Patio")
    await ctl.text("server", "group", "Recorder")
    await ctl.text("live", "stop", "Radio", "--group", "Patio")
    await ctl.waits(lambda now: len(now["groups"]) == 1, "server", "groups")
