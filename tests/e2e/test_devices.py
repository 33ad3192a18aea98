"""Cards that take little, are missing, or come with no real-time rights."""

import asyncio
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from support.room import sleep_until, until

MMAP, COPY = "MMAP_INTERLEAVED", "RW_INTERLEAVED"


@pytest.mark.parametrize(
    ("card", "flags", "expected"),
    [
        ({"bits": 16}, (), ("S16_LE", MMAP, 44100)),
        ({"bits": 24}, (), ("S24_3LE", MMAP, 44100)),
        ({"bits": 32}, (), ("S32_LE", MMAP, 44100)),
        ({"bits": 40}, (), ("S24_LE", MMAP, 44100)),
        ({"bits": 48}, (), ("FLOAT_LE", MMAP, 44100)),
        ({"rate": 48000}, (), ("S32_LE", MMAP, 48000)),
        ({"mmap": 0}, (), ("S32_LE", COPY, 44100)),
        ({}, ("--no-mmap",), ("S32_LE", COPY, 44100)),
        ({"period": 16384, "granule": 2048}, (), ("S32_LE", MMAP, 44100)),
    ],
)
async def test_any_card_gets_correct_samples(rooms, script, card, flags, expected):
    room = rooms(**card).start(*flags)
    await script.connect(await room.url())
    due = await script.play(3, rate=44100)
    heard = await room.check_in_sync(due, 0, 2)
    run = room.runs()[-1]
    assert (run["format"], run["access"], run["rate"]) == expected
    assert room.levels(due + 0.1, due + 2) == pytest.approx(1, rel=0.01)
    assert np.median(heard.thdn_db) < -65


async def test_the_name_reaches_alsa_unchanged_and_plug_does_not_convert(rooms, script):
    room = rooms(bits=16, rate=48000)
    with (room.home / "alsa.conf").open("a") as conf:
        conf.write("pcm.wrap { @args [ CARD ] @args.CARD.type string type plug slave.pcm $CARD }\n")
    room.start("--output", "alsa:wrap:CARD=default")
    await script.connect(await room.url())
    await room.check_in_sync(await script.play(3, rate=44100), 0, 2)
    assert (await room.status())["device"].startswith("48000 Hz S16_LE")


async def test_a_card_that_is_missing_and_then_lost_is_waited_for(rooms, script, tmp_path):
    (unplugged := tmp_path / "unplugged").touch()
    room = rooms(unplug=unplugged).start()
    await script.connect(await room.url())
    due = await script.play(14)
    assert "cannot open" in (await room.status())["device_problem"]
    unplugged.unlink()
    await room.check_in_sync(due, 3, 4)
    unplugged.touch()
    await sleep_until(due + 6)
    unplugged.unlink()
    await room.check_in_sync(due, 10, 12)
    assert room.log.count("warning: alsa:default") <= 3


async def test_an_idle_card_is_released_and_taken_again(room, script):
    await until(lambda: room.runs())
    await asyncio.sleep(12)
    assert (await room.status())["device"] == ""
    await room.check_in_sync(await script.play(3), 0, 2)
    assert len(room.runs()) == 2


def audio_policy(room):
    tasks = Path(f"/proc/{room.process.pid}/task").iterdir()
    (audio,) = (task for task in tasks if (task / "comm").read_text() == "audio\n")
    return os.sched_getscheduler(int(audio.name))


async def test_the_audio_thread_is_real_time_where_that_is_allowed(room, script):
    allowed = subprocess.run(["chrt", "-f", "1", "true"], capture_output=True).returncode == 0
    await room.check_in_sync(await script.play(2), 0, 1)
    status = await room.status()
    assert audio_policy(room) == (os.SCHED_FIFO if allowed else os.SCHED_OTHER)
    assert status["realtime"] == allowed
    locked = "VmLck:\t       0 kB" not in Path(f"/proc/{room.process.pid}/status").read_text()
    assert status["memory_locked"] == locked


async def test_without_real_time_it_warns_once_and_plays(rooms, script):
    powerless = ("prlimit", "--rtprio=0", "--memlock=0", "setpriv", "--bounding-set=-all")
    room = rooms().start(under=powerless)
    await script.connect(await room.url())
    await room.check_in_sync(await script.play(3, rate=44100), 0, 2)
    assert len(room.runs()) == 2
    assert audio_policy(room) == os.SCHED_OTHER
    assert room.log.count("was refused") == 1
    assert "real-time priority was refused" in room.log
