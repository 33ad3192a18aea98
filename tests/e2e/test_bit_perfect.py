"""What reaches the card, bit for bit, and what the status says of it."""

import asyncio
import time

import numpy as np
import pytest

from support import tape
from support.room import sleep_until
from support.tape import frames_of, sound_of


@pytest.mark.parametrize(
    ("wanted", "card_bits"),
    [
        ("flac:44100:16", 16),
        ("pcm:48000:16", 32),
        ("flac:88200:24", 24),
        ("pcm:96000:24", 40),
        ("flac:176400:16", 48),
        ("flac:192000:24", 32),
        ("pcm:192000:24", 48),
    ],
)
async def test_free_delivers_the_real_servers_samples(rooms, server, wanted, card_bits):
    room = rooms(bits=card_bits, ppm=200).start("--sync", "free", "--server", await server.listen())
    due = await server.play(await server.admit(room), 3, wanted)
    await sleep_until(due + 1.5)
    status = await room.status()
    await sleep_until(due + 3.5)

    _, rate, bits = wanted.split(":")
    run, frames = list(tape.runs(room.tape))[-1]
    heard, sent = sound_of(frames), frames_of(server.pcm, int(bits))
    assert run["rate"] == int(rate)
    assert len(heard) > 2.8 * int(rate), "the server holds back its last chunk, and no more"
    assert np.array_equal(heard, sent[: len(heard)])
    assert status["bit_perfect"]
    steps = dict(step.split(": ") for step in status["signal_path"])
    assert (steps["resampling"], steps["gain"], steps["dither"]) == ("none",) * 3
    assert steps["device"] == f"{rate} Hz {run['format']}"


async def test_free_takes_the_card_to_a_new_rate_and_loses_no_frame(rooms, script):
    room = rooms().start("--sync", "free")
    await script.connect(await room.url())
    await asyncio.to_thread(tape.probe_pcm, 96000, 24)
    due = await script.play(2)
    await script.start(96000)
    await script.probe(due, 2, 4)
    await sleep_until(due + 1)
    assert (await room.status())["signal_path"][0] == "codec: pcm, 48000 Hz, 24 bits, stereo"
    await sleep_until(due + 5)
    (_, first), (_, second) = tape.runs(room.tape)
    assert np.array_equal(sound_of(first), frames_of(tape.probe_pcm(48000, 24), 24)[:96000])
    assert np.array_equal(sound_of(second), frames_of(tape.probe_pcm(96000, 24), 24)[192000:384000])


@pytest.mark.parametrize(
    ("card", "flags", "step"),
    [
        ({}, ("--sync", "resample"), "resampling: continuous"),
        ({}, ("--sync", "slip"), "resampling: single frames slipped"),
        ({}, ("--initial-volume", "99"), "gain: -0.1 dB in software"),
        ({}, ("--channels", "mono"), "channels: mono, mono"),
        ({"bits": 16}, (), "dither: TPDF, to 16 bits"),
        ({"rate": 96000}, (), "resampling: soxr, to 96000 Hz"),
        ({}, ("--output", "alsa:halved"), "then: Route conversion PCM"),
    ],
)
async def test_whatever_changes_a_sample_is_named(rooms, script, card, flags, step):
    room = rooms(**card)
    with (room.home / "alsa.conf").open("a") as conf:
        conf.write("pcm.halved { type route slave.pcm default ttable { 0.0 0.5 1.1 0.5 } }\n")
    await script.connect(await room.start("--sync", "free", *flags).url())
    await sleep_until(await script.play(4) + 1)
    status = await room.status()
    assert not status["bit_perfect"]
    assert any(one.startswith(step) for one in status["signal_path"]), status["signal_path"]


async def test_slip_keeps_time(rooms, script):
    room = rooms(ppm=400).start("--sync", "slip")
    await script.connect(await room.url())
    await room.check_in_sync(await script.play(8), 0, 6)
    assert (await room.status())["slips"] > 60


@pytest.mark.parametrize("sync", ["resample", "slip", "free"])
async def test_digital_silence_stays_silent(rooms, script, sync):
    room = rooms(bits=16).start("--sync", sync, "--initial-volume", "50")
    await script.connect(await room.url())
    await script.heard("client/state")
    await script.start()
    due = time.monotonic() + 1
    for index in range(50):
        await script.chunk(due + index / 50, bytes(960 * 6))
    await sleep_until(due + 1.3)
    assert (await room.status())["frames_played"] == 48000
    assert not any(frames.any() for _, frames in tape.runs(room.tape))


@pytest.mark.parametrize(
    ("channels", "layout"),
    [("swapped", "RL"), ("left", "LL"), ("right", "RR"), ("-,-,right,left", "--RL--")],
)
async def test_channels_go_where_they_are_told(rooms, script, channels, layout):
    room = rooms(channels=len(layout)).start("--sync", "free", f"--channels={channels}")
    await script.connect(await room.url())
    await sleep_until(await script.play(1) + 1.4)
    left, right = frames_of(tape.probe_pcm(48000, 24), 24)[:48000].T
    expected = np.stack([{"L": left, "R": right, "-": 0 * left}[one] for one in layout], axis=1)
    assert np.array_equal(sound_of(next(tape.runs(room.tape))[1]), sound_of(expected))


async def test_a_card_with_too_few_channels_is_refused(rooms):
    status = await rooms().start("--channels=-,-,left,right").status()
    assert "it has 2 channels, and the setting channels names 4" in status["silence_reason"]
