"""The visualizer and color roles of sendspind-server, beside aiosendspin's on the same audio."""

import numpy as np
import pytest
from aiosendspin.models.visualizer import (
    ClientHelloVisualizerSpectrum,
    ClientHelloVisualizerSupport,
    StreamStartVisualizer,
    VisualizerStatePayload,
)
from aiosendspin.server.roles.visualizer.features import VisualizerFeatureExtractor
from PIL import Image

from support.daemon import until
from support.server_process import noise, write

TYPES = ["loudness", "f_peak", "spectrum", "peak"]
FULL = 65535  # which stands for 60 dB


def drums_over_a_rising_tone():
    time = np.arange(4 * 48000) / 48000
    tone = 0.05 * np.sin(2 * np.pi * (500 * time + 200 * time**2))
    drums = np.exp(-(time % 0.5) * 25) * noise(4)[:, 0] / 2**31
    return np.round(np.stack([tone + drums] * 2, axis=1) * 2**15).astype("<i4") << 16


def screen(recorders, wanted):
    support = ClientHelloVisualizerSupport(buffer_capacity=1 << 20)
    return recorders(visualizer_support=support, visualizer_state=wanted)


@pytest.mark.parametrize("scale", ["mel", "log", "lin"])
async def test_the_frames_agree_with_aiosendspins(our_server, recorders, tmp_path, scale):
    whole = drums_over_a_rising_tone()
    await our_server.start(write(tmp_path / "a.flac", whole), "--player", "Recorder")
    bars = ClientHelloVisualizerSpectrum(16, scale, 100, 16000)
    recorder, ours = screen(recorders, VisualizerStatePayload(TYPES, 30, bars)), []
    recorder.client.add_visualizer_listener(ours.extend)
    await recorder.connect(our_server.url)
    await recorder.all_of_it()

    # Theirs is begun so that its frames fall on the same instants.
    start = recorder.chunks[0].due_us
    times = [one.timestamp_us for one in ours if one.loudness is not None]
    extractor = VisualizerFeatureExtractor(
        sample_rate=48000,
        channels=2,
        config=StreamStartVisualizer(tuple(TYPES), 30, spectrum=bars),
        last_emit_ts_us=times[3],
    )
    pcm = (whole >> 16).astype("<i2")
    theirs = [
        frame
        for first in range(0, len(pcm), 1200)
        for frame in extractor.process_chunk(
            pcm[first : first + 1200].tobytes(), start + first * 125 // 6
        )
    ]

    def differences(field):
        a, b = (
            {
                one.timestamp_us: getattr(one, field)
                for one in frames
                if getattr(one, field) is not None
            }
            for frames in (ours, theirs)
        )
        shared = sorted(a.keys() & b.keys())[15:]
        assert len(shared) > 80
        return abs(np.array([np.subtract(a[at], b[at], dtype=float) for at in shared]))

    assert differences("loudness").max() < FULL / 60 * 0.5
    assert np.percentile(differences("spectrum"), 99) < FULL / 60 * 1
    assert np.median(differences("f_peak_freq")) < 3
    our_peaks = np.array([one.timestamp_us for one in ours if one.peak_strength])
    their_peaks = [one.timestamp_us for one in theirs if one.peak]
    for drum in start + 500_000 * np.arange(1, 8):
        mine, other = (min(at for at in peaks if at > drum) for peaks in (our_peaks, their_peaks))
        assert mine - drum < 50_000
        assert abs(mine - other) < 20_000
    assert len(our_peaks) <= len(their_peaks) + 2


async def test_the_colours_are_the_covers(our_server, recorders, ctl, tmp_path):
    cover = Image.new("RGB", (100, 100), (200, 20, 20))
    cover.paste((20, 20, 220), (0, 0, 100, 25))
    song = write(tmp_path / "album/a.flac", noise(20))
    cover.save(tmp_path / "album/cover.png")
    await our_server.start(song, write(tmp_path / "bare.flac", noise(20)), "--player", "Recorder")
    recorder, colours = screen(recorders, VisualizerStatePayload(["loudness"], 10)), []
    recorder.client.add_color_listener(lambda state: colours.append(state and state.color))
    await recorder.connect(our_server.url)
    await until(lambda: colours and colours[-1] and colours[-1].primary)
    assert np.allclose(
        [colours[-1].primary, colours[-1].accent], [(200, 20, 20), (20, 20, 220)], atol=8
    )
    await ctl.text("queue", "next")
    await until(lambda: not (colours[-1] and colours[-1].primary))


async def test_lights_start_and_start_again_with_the_audio(our_server, recorders, ctl, tmp_path):
    await our_server.start(write(tmp_path / "a.flac", noise(20)), "--player", "Recorder")
    recorder, starts = screen(recorders, VisualizerStatePayload(["loudness"], 10)), []
    recorder.client.add_stream_start_listener(lambda message: starts.append(message.payload))
    await recorder.connect(our_server.url)
    await until(lambda: starts)
    await ctl.text("queue", "stop")
    await until(lambda: recorder.ends)
    await ctl.text("queue", "play")
    await until(lambda: starts[1:])
    assert [bool(one.player and one.visualizer) for one in starts] == [True, True]
