"""How true the timestamps of a line-in are, and what sensing and sending cost."""

import argparse
import asyncio

import numpy as np

from bench.players import Meter
from bench.stage import SETTLE_S, Figures, stage
from support import tape
from support.daemon import until
from support.jack import RATE, Jack, errors_us
from support.source import Source


async def line_in(args: argparse.Namespace) -> Figures:
    figures = {}
    async with stage(args.wifi) as live:
        plain = live.room("plain").start("--server", live.url)
        await until(lambda: live.server.find(plain))
        room = live.room("turntable")
        card = {"ppm": args.ppm[1], "latency_us": 3000, "granule": 48 if args.usb else 1}
        jack = Jack(room.home, plays=tape.probe(RATE), **card)
        room.start("--server", live.url, "--input", "jack", "--input-access", "any")
        source = Source(live.server, await until(lambda: live.server.find(room)))
        await live.server.server.trust_unpaired(source.client.client_id, approved_roles={"source"})
        await asyncio.sleep(SETTLE_S)
        assert room.process
        assert plain.process
        baseline = Meter([plain.process.pid])
        for name in ("sensing", "sending"):
            if name == "sending":
                await source.start()
            meter = Meter([room.process.pid])
            await asyncio.sleep((args.seconds - SETTLE_S) / 2)
            figures[name] = meter.read()
            figures.setdefault("with no input", baseline.read())
        errors = abs(errors_us(list(source.chunks), jack))
        figures["timestamps"] = {
            "median_us": float(np.median(errors)),
            "worst_us": float(errors.max()),
        }
    return figures
