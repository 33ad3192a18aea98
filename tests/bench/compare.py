"""Plays the probe to rooms on virtual cards, and prints what was heard and what it cost."""

import argparse
import asyncio
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from bench import collection, house, players
from bench.line_in import line_in
from bench.players import Meter
from bench.serving import serving, skips
from bench.soak import soak
from bench.stage import SETTLE_S, Figures, stage
from bench.stalls import stalls
from bench.switches import switches
from support import tape
from support.bus import Bus
from support.ctl import Ctl
from support.room import Room, sleep_until
from support.server_process import noise, write


def meter(rooms: list[Room]) -> Meter:
    return Meter([room.process.pid for room in rooms if room.process])


async def side_by_side(args: argparse.Namespace) -> Figures:
    """Each player has two taped rooms on different crystals, and an untaped one for the cost."""
    rate, bits = map(int, args.format.split(":")[1:])
    usb = {"granule": rate // 1000} if args.usb else {}
    cards: list[dict[str, Any]] = [
        {"ppm": args.ppm[0]},
        {"ppm": args.ppm[1], "latency_us": 7000 * args.usb},
        {"ppm": args.ppm[0], "tape": None},
    ]
    async with stage(args.wifi) as live:
        names = ["sendspind", "python"] + ([] if args.wifi is not None else ["snapclient"])
        rooms = {
            name: [live.room(f"{name}-{i}", **card, **usb) for i, card in enumerate(cards)]
            for name in names
        }
        for room in rooms["sendspind"]:
            players.start_ours(room, live.url, args.format)
        for room in rooms["python"]:
            players.start_python(room, live.url, args.format)
        client = await live.gather(rooms["sendspind"] + rooms["python"])
        if "snapclient" in rooms:
            words = (tape.frames_of(tape.probe_pcm(rate, bits), bits) >> (32 - bits)).astype(
                "<i2" if bits == 16 else "<i4"
            )
            repeats = int(args.seconds // tape.PERIOD_S) + 2
            players.start_snapserver(
                live.room("snapserver"), words.tobytes() * repeats, args.format
            )
            for room in rooms["snapclient"]:
                players.start_snapclient(room)

        due = await live.server.play(client, 0.1, args.format)
        playing = asyncio.create_task(live.server.keep_playing(5))
        await sleep_until(due + SETTLE_S)
        meters = {name: meter(own[2:]) for name, own in rooms.items()}
        await sleep_until(due + args.seconds)
        figures = {name: one.read() for name, one in meters.items()}
        playing.cancel()

        curves = {}
        for name, own in rooms.items():
            a, b = (tape.listen(room.tape).between(due, due + args.seconds - 1) for room in own[:2])
            apart, settled = abs(a.behind_us(b)), a.at > due + SETTLE_S
            curves[name] = a.at - due, apart
            thdn = np.concatenate([a.thdn_db[settled], b.thdn_db[b.at > due + SETTLE_S]])
            figures[name] = {
                "apart_p99_us": float(np.percentile(apart[settled], 99)),
                "thdn_p99_db": float(np.percentile(thdn, 99)),
            } | figures[name]
    if args.plot:
        plot(curves, args.plot)
    return figures


def plot(curves: dict[str, tuple[np.ndarray, np.ndarray]], path: Path) -> None:
    from matplotlib import pyplot, rcParams

    rcParams["svg.fonttype"] = "none"
    figure, axes = pyplot.subplots(figsize=(7, 3.2), layout="constrained")
    for name, (at, apart) in curves.items():
        whole = len(at) // 5 * 5
        axes.semilogy(at[:whole:5], apart[:whole].reshape(-1, 5).max(axis=1), label=name)
    axes.axhline(1e6 / 48000, color="grey", linestyle=":", label="one sample at 48 kHz")
    axes.set(xlabel="seconds into the stream", ylabel="two rooms apart, µs", ylim=(0.5, 2e4))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, metadata={"Date": None})


async def scaling(args: argparse.Namespace) -> Figures:
    """Jobs of different sizes, all at once and each with a server of its own."""

    async def job(wanted: str, ahead_s: float, n_rooms: int, *flags: str) -> dict[str, float]:
        async with stage() as live:
            rooms = [live.room(f"room-{i}", tape=None) for i in range(n_rooms)]
            for room in rooms:
                players.start_ours(room, live.url, wanted, *flags)
            client = await live.gather(rooms)
            await live.server.play(client, 0.1, wanted)
            for member in client.group.clients:
                member.role("player@v1").get_buffer_tracker().max_duration_us = 0  # not 30 s
            playing = asyncio.create_task(live.server.keep_playing(ahead_s))
            await asyncio.sleep(SETTLE_S)
            cost = meter(rooms)
            await asyncio.sleep(args.seconds - SETTLE_S)
            figures = cost.read() | {"buffered_s": (await rooms[0].status())["buffered_ms"] / 1000}
            playing.cancel()
            return figures

    jobs = {
        "48 kHz/24": job("flac:48000:24", 5, 1),
        "192 kHz/24": job("flac:192000:24", 5, 1),
        "ten times the buffer": job("flac:48000:24", 50, 1, "--buffer-size", "40960"),
        "each of ten rooms": job("flac:48000:24", 5, 10),
    }
    return dict(zip(jobs, await asyncio.gather(*jobs.values()), strict=True))


async def response(args: argparse.Namespace) -> Figures:
    """How soon the sound follows the server, how soon a room is ready, and what idling costs."""
    async with stage() as live:
        room, began = live.room("room"), time.monotonic()
        players.start_ours(room, live.url, args.format)
        client = await live.server.admit(room)
        figures = {"start": {"worst_ms": (time.monotonic() - began) * 1000}}
        await asyncio.sleep(15)
        idle = meter([room])
        await asyncio.sleep(24)
        figures["idle"] = idle.read()

        role = client.role("player@v1")
        actions: dict[str, Callable[[], object]] = {
            "volume": lambda: role.set_volume(1),
            "skip": lambda: live.server.stream.clear(),
            "pause": lambda: live.server.stream.stop(),
        }
        for name, act in actions.items():
            delays = []
            for step in range(30):
                role.set_volume(100)
                await sleep_until(await live.server.play(client, 2, args.format) + 0.3 + step / 500)
                asked = time.monotonic()
                act()
                await asyncio.sleep(0.3)
                run, frames = list(tape.runs(room.tape))[-1]
                last_loud = np.flatnonzero(abs(frames[:, 1]) > 2**29)[-1]
                delays.append(run["first_frame_ns"] / 1e9 + last_loud / run["true_rate"] - asked)
                await client.group.stop()
            figures[name] = {
                "worst_ms": max(delays) * 1000,
                "mean_ms": float(np.mean(delays)) * 1e3,
            }
    return figures


async def sounds(args: argparse.Namespace) -> Figures:
    """From asking for a loaded sound until it leaves the card, with the card open and closed."""
    figures = {}
    async with stage() as live:
        bus = Bus(live.folder).start()
        ctl, click = Ctl(bus, live.folder), write(live.folder / "a.wav", noise(0.01))
        try:
            for name, release, pause in (("open", "never", 0.2), ("closed", "0", 1.8)):
                room = await ctl.join(
                    live.room(name),
                    "--device-buffer",
                    "110",
                    "--idle-release",
                    release,
                    instance=name,
                )
                sound, delays = await ctl.text("--instance", name, "sound", "load", str(click)), []
                for step in range(20):
                    await asyncio.sleep(pause + step / 330)
                    asked = time.monotonic()
                    await ctl.text("--instance", name, "sound", "start", sound)
                    await asyncio.sleep(0.25)
                    run, frames = list(tape.runs(room.tape))[-1]
                    at = (
                        run["first_frame_ns"] / 1e9
                        + np.flatnonzero(frames[:, 0]) / run["true_rate"]
                    )
                    delays.append(1000 * (at[at > asked][0] - asked))
                figures[f"card {name}"] = {
                    "worst_ms": max(delays),
                    "mean_ms": float(np.mean(delays)),
                }
        finally:
            bus.stop()
    return figures


def main() -> None:
    scenes = {
        "peers": side_by_side,
        "scaling": scaling,
        "response": response,
        "serving": serving,
        "groups": house.groups,
        "replies": house.replies,
        "stalls": stalls,
        "live": house.live,
        "collection": collection.collection,
        "books": collection.books,
        "skips": skips,
        "sounds": sounds,
        "line-in": line_in,
        "switches": switches,
        "soak": soak,
    }
    parser = argparse.ArgumentParser(prog="compare", description=__doc__)
    parser.add_argument("scene", nargs="?", choices=scenes, default="peers")
    parser.add_argument("--seconds", type=float, default=70)
    parser.add_argument("--format", default="flac:48000:24", metavar="CODEC:RATE:BITS")
    parser.add_argument("--ppm", type=float, nargs=2, default=(80, -60), help="the two crystals")
    parser.add_argument("--usb", action="store_true", help="cards that count in 1 ms steps")
    parser.add_argument("--wifi", type=int, metavar="SEED", help="delay as wifi.py does")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the distance over time")
    args = parser.parse_args()
    for name, figures in asyncio.run(scenes[args.scene](args)).items():
        print(f"{name:22}", *(f"{key} {value:<9.2f}" for key, value in figures.items()))


if __name__ == "__main__":
    main()
