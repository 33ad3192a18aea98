"""How soon a switch between filter profiles is heard."""

import argparse
import asyncio
import time

import numpy as np
from scipy import signal
from scipy.io import wavfile

from bench.stage import Figures, stage
from support import tape
from support.bus import Bus
from support.ctl import Ctl
from support.filtering import TEN_FILTERS, lines
from support.room import Room, sleep_until


def first_quiet(room: Room, since: float) -> float:
    """When the tone has fallen to half of its level."""
    run, frames = list(tape.runs(room.tape))[-1]
    tone = abs(frames[int((since - run["first_frame_ns"] / 1e9) * run["true_rate"]) :, 1])
    return float(since + np.flatnonzero(tone > tone.max() / 2)[-1] / run["true_rate"])


async def switches(args: argparse.Namespace) -> Figures:
    """From starting `sendspinctl eq use`, to the middle of the fade on the card."""
    figures = {}
    async with stage() as live:
        (live.folder / "biquads.txt").write_text("Preamp: -30 dB\n" + lines(TEN_FILTERS))
        for name, taps in (("65536 taps", 65535), ("524288 taps", 2**19 - 1)):
            response = np.roll(signal.firwin(taps, 18000, fs=44100), 22050 - taps // 2) / 30
            wavfile.write(live.folder / f"{name}.wav", 44100, response.astype(np.float32))
        files = [live.folder / "biquads.txt", *sorted(live.folder.glob("*.wav"))]
        bus = Bus(live.folder).start()
        try:
            ctl, flags = Ctl(bus, live.folder), [f"--eq={file}" for file in files]
            room = live.room("room")
            await ctl.join(room, "--server", live.url, "--device-buffer", "110", *flags)
            await sleep_until(await live.server.play(await live.server.admit(room), 1, args.format))
            playing = asyncio.create_task(live.server.keep_playing(5))
            for file in files:
                delays = []
                for step in range(10):
                    await ctl.text("eq", "use", "off")
                    await asyncio.sleep(0.5 + step / 270)
                    asked = time.monotonic()
                    await ctl.text("eq", "use", file.stem)
                    await asyncio.sleep(1)
                    delays.append(1000 * (first_quiet(room, asked) - asked))
                figures[file.stem] = {"worst_ms": max(delays), "mean_ms": float(np.mean(delays))}
            playing.cancel()
        finally:
            bus.stop()
    return figures
