"""What sendspind-server sends, sample for sample, as aiosendspin's client receives it."""

import asyncio

import av
import numpy as np
import pytest
from scipy.signal import correlate

from support import tape
from support.daemon import until
from support.server_process import decode, noise, write

CURVES = {
    "linear": lambda t: t,
    "logarithmic": lambda t: np.log(100 * t + 1) / np.log(101),
    "exponential": lambda t: t**2,
    "s-curve": lambda t: (1 - np.cos(np.pi * t)) / 2,
    "equal-power": lambda t: np.sin(np.pi * t / 2),
}
KINDS = {
    "a.flac": (),
    "a.wav": (),
    "a.aiff": (),
    "alac.m4a": ("-c:a", "alac"),
    "vbr.mp3": ("-q:a", "4"),
    "aac.m4a": (),
    "a.ogg": (),
    "a.opus": (),
}


def faded(frames, rise, fall, rising, falling):
    """With a fade-in over the first `rise` frames, and a fade-out over the last `fall`."""
    gain = np.ones(len(frames))
    gain[:rise] *= CURVES[rising](np.arange(rise) / max(rise, 1))
    gain[len(gain) - fall :] *= CURVES[falling](1 - np.arange(fall) / max(fall, 1))
    return frames * gain[:, None]


def overlaid(first, second, overlap):
    mix = np.concatenate([first, np.zeros((len(second) - overlap, 2))])
    mix[len(first) - overlap :] += second
    return mix


def varied(seconds):
    """Noise that comes and goes, so that a variable bit rate does vary."""
    frames = noise(seconds)
    return frames * (np.sin(np.arange(len(frames)) / 20000) > 0)[:, None] + (frames >> 22 << 16)


@pytest.mark.parametrize("form", ["flac:44100:16", "flac:96000:24", "pcm:48000:24"])
async def test_files_arrive_bit_for_bit_and_without_a_gap(hear, tmp_path, form):
    rate, bits = map(int, form.split(":")[1:])
    whole = noise(2.5, rate) + (noise(2.5, rate, seed=2) >> 24 << 8) * (bits == 24)
    parts = np.split(whole, [30011, 30050])
    for name, part in zip(["2.flac", "10.flac", "cd 2/1.flac"], parts, strict=True):
        write(
            tmp_path / "music" / name,
            part,
            "-sample_fmt",
            "s16" if bits == 16 else "s32",
            rate=rate,
        )
    recorder = await hear(tmp_path / "music", formats=[form])
    assert np.array_equal(await recorder.all_of_it(), whole)
    if form.startswith("pcm"):
        assert abs(recorder.gaps_us()).max() <= 1


@pytest.mark.parametrize("name", KINDS)
async def test_an_encoders_padding_is_trimmed(hear, tmp_path, name):
    original = noise(1.2505)  # an edit list has only whole milliseconds
    path = write(tmp_path / name, original, *KINDS[name])
    heard = await (await hear(path, path)).all_of_it()
    assert len(heard) == 2 * len(original)
    for half in np.split(heard, 2):
        assert np.argmax(correlate(half[:, 0] / 2**31, original[:, 0] / 2**31)) == len(half) - 1


@pytest.mark.parametrize("name", KINDS)
async def test_starts_ends_and_seeks_land_on_the_frame(hear, ctl, tmp_path, name):
    path = await asyncio.to_thread(write, tmp_path / name, varied(30), *KINDS[name])
    whole, recorder = await asyncio.to_thread(decode, path), await hear()
    whole = whole >> 8 << 8  # what a lossy codec gives is kept to 24 bits
    first, last = 17 * 48000 + 12345, 18 * 48000 + 1
    await ctl.text(
        "queue", "add", path, f"--start={first / 48000:.9f}", f"--end={last / 48000:.9f}"
    )
    await ctl.text("queue", "play")
    assert np.array_equal(await recorder.all_of_it(), whole[first:last])

    await ctl.text("queue", "add", path)
    await ctl.text("queue", "play", "2")
    await ctl.waits(lambda now: now["position_ms"] > 0, "server")
    for ms in (23456, 7):
        recorder.chunks.clear()
        await ctl.text("queue", "seek", str(ms / 1000))
        await ctl.waits(lambda now, ms=ms: ms < now["position_ms"] < ms + 4000, "server")
        heard, wanted = await recorder.first(48000), whole[ms * 48 :][:48000]
        if name == "aac.m4a" and ms > 20000:  # its decoder makes up noise, anew after a seek
            assert np.argmax(correlate(heard[:, 0] / 2**31, wanted[:, 0] / 2**31)) == 48000 - 1
        else:
            assert np.array_equal(heard, wanted)


@pytest.mark.parametrize("curve", CURVES)
async def test_a_crossfade_is_the_sum_of_two_curves(hear, tmp_path, curve):
    a, b, c = (noise(length, seed=seed) for seed, length in enumerate([1.5, 1.3, 1.1]))
    paths = [write(tmp_path / f"{i}.flac", part) for i, part in enumerate([a, b, c])]
    recorder = await hear(*paths, "--crossfade", "0.5", "--curve", curve)
    n = 24000
    wanted = overlaid(faded(a, 0, n, curve, curve), faded(b, n, n, curve, curve), n)
    wanted = overlaid(wanted, faded(c, n, 0, curve, curve), n)
    np.testing.assert_allclose(await recorder.all_of_it(), wanted, rtol=0, atol=2)


async def test_each_passage_has_its_own_points(hear, ctl, tmp_path):
    a, b, recorder = noise(3, seed=1), noise(3, seed=2), await hear("--crossfade", "2")
    timing = "--start 0.5 --fade-in 0.75 --lead-out 2 --fade-out 1.5 --end 2.5"
    curves = "--fade-in-curve s-curve --fade-out-curve exponential"
    await ctl.text(
        "queue",
        "add",
        write(tmp_path / "a.wav", a, "-c:a", "pcm_s24le"),
        *f"{timing} {curves}".split(),
    )
    timing = "--start 1 --lead-in 1.3 --fade-in 1.1 --fade-in-curve logarithmic --fade-out 2.9"
    await ctl.text("queue", "add", write(tmp_path / "b.flac", b), *timing.split())
    await ctl.text("queue", "play")
    first = faded(a[24000:120000], 12000, 48000, "s-curve", "exponential")
    second = faded(b[48000:], 4800, 4800, "logarithmic", "equal-power")
    np.testing.assert_allclose(
        await recorder.all_of_it(), overlaid(first, second, 14400), rtol=0, atol=2
    )


async def test_a_sum_that_would_clip_is_limited_and_told_once(hear, our_server, tmp_path):
    loud = np.full((72000, 2), 0.9 * 2**31).astype("<i4")
    paths = [write(tmp_path / name, loud) for name in ("first.flac", "second.flac")]
    heard = await (await hear(*paths, "--crossfade", "0.5")).all_of_it() / 2**31
    assert heard.min() > 0.85, "it wrapped, or pumped"
    assert heard.max() > 0.999
    (warning,) = [line for line in our_server.log.splitlines() if "would clip" in line]
    assert 'first.flac" from 1.000 s (equal-power) with a fade of 0.500 s' in warning
    assert 'second.flac" from 0.000 s (equal-power) with a fade of 0.500 s' in warning


async def test_rates_change_without_a_gap_and_are_converted_cleanly(
    hear, our_server, recorders, tmp_path
):
    paths = [
        write(tmp_path / f"{rate}.flac", tape.probe(rate)[: 3 * rate] * 2**31, rate=rate)
        for rate in (44100, 48000)
    ]
    await our_server.start("--player", "Recorder", "--player", "Fixed", *paths)
    fixed = recorders("Fixed")
    recorder = recorders("Recorder", "pcm:48000:32", "pcm:44100:32")
    await asyncio.gather(recorder.connect(our_server.url), fixed.connect(our_server.url))
    converted = await fixed.all_of_it() / 2**31
    await until(lambda: recorder.ends)
    assert {chunk.form.pcm_format.sample_rate for chunk in recorder.chunks} == {44100, 48000}
    assert max(abs(recorder.gaps_us()).max(), abs(fixed.gaps_us()).max()) <= 1
    error = converted[-240000:-150000] - tape.probe(48000)[48000:138000]
    assert 20 * np.log10(error.std()) < -120


async def test_opus_is_stamped_for_when_it_is_heard(hear, our_server, recorders, ctl, tmp_path):
    original = tape.probe(48000)[:96000] * 2**31
    recorder = await hear("--player", "Opus", write(tmp_path / "a.flac", original))
    await ctl.text("queue", "stop")
    opus = await recorders("Opus", "opus:48000:16").connect(our_server.url)
    await ctl.players(Recorder="ready", Opus="ready")
    recorder.chunks.clear()
    await ctl.text("queue", "play")
    await until(lambda: opus.ends)
    decoder = av.CodecContext.create("libopus", "r")
    decoder.layout, decoder.sample_rate = "stereo", 48000
    blocks = [block for one in opus.chunks for block in decoder.decode(av.Packet(one.data))]
    left = np.concatenate([block.to_ndarray().reshape(-1, 2)[:, 0] for block in blocks])
    lag = np.argmax(correlate(left / 1.0, original[:, 0])) - (len(original) - 1)
    assert opus.chunks[0].due_us + lag / 0.048 == pytest.approx(recorder.chunks[0].due_us, abs=21)


async def test_mono_and_surround_become_stereo(hear, tmp_path):
    mono = noise(0.5)[:, :1]
    centre = np.hstack([0 * mono, 0 * mono, mono, 0 * mono, 0 * mono, 0 * mono])
    recorder = await hear(write(tmp_path / "1.flac", mono), write(tmp_path / "6.flac", centre))
    first, second = np.split(await recorder.all_of_it(), 2)
    assert np.array_equal(first, np.hstack([mono, mono]))
    assert np.corrcoef(second.T, mono.T).min() > 0.999


async def test_a_seek_or_a_pause_within_a_crossfade_goes_on_with_the_mix(hear, ctl, tmp_path):
    a, b = noise(12, seed=1), noise(12, seed=2)
    recorder = await hear(
        write(tmp_path / "a.flac", a),
        write(tmp_path / "b.flac", b),
        "--crossfade=6",
        "--curve=linear",
    )
    n = 6 * 48000
    mix = overlaid(faded(a, 0, n, "linear", "linear"), faded(b, n, 0, "linear", "linear"), n)
    await recorder.first(1)
    for ms in (7001, 2500, 3003):
        await ctl.text("queue", "pause")
        await ctl.text("queue", "seek", str(ms / 1000))
        recorder.chunks.clear()
        await ctl.text("queue", "play")
        await ctl.waits(lambda now: now["current"] == 2, "server")
        at = ms * 48 + n * (ms < 7000)
        np.testing.assert_allclose(await recorder.first(96000), mix[at:][:96000], rtol=0, atol=2)


async def test_each_passage_of_a_crossfade_has_its_own_rate(hear, tmp_path):
    low, high = write(tmp_path / "a.flac", noise(1, 8000), rate=8000), noise(2)
    heard = await (await hear(low, write(tmp_path / "b.flac", high), "--crossfade=0.4")).all_of_it()
    assert len(heard) == 2.6 * 48000
    assert np.array_equal(heard[-72000:], high[-72000:])
