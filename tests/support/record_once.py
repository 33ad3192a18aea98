"""Records from one room with the aiosendspin on the path. Usage: record_once.py FOLDER"""

import asyncio
import sys
from pathlib import Path
from typing import Any

from support import tape
from support.bus import Bus
from support.bus_client import BusClient
from support.daemon import until
from support.jack import RATE, Jack, errors_us
from support.real_server import RealServer
from support.room import Room
from support.source import Source


async def main(folder: Path) -> None:
    room, server, bus = Room(folder / "room"), RealServer(), Bus(folder).start()
    jack = Jack(room.home, plays=tape.probe(RATE))
    try:
        url = await server.listen()
        env: dict[str, Any] = bus.env
        room.start("--server", url, "--input", "jack", "--bus", "session", **env)
        source = Source(server, await until(lambda: server.find(room)))
        await source.pair(BusClient(bus))
        await until(lambda: "present" in source.signals)
        await source.start()
        assert abs(errors_us(await source.record(1), jack)).max() < 1000
    finally:
        await room.stop()
        await server.close()
        bus.stop()
        print(room.log, file=sys.stderr)


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1])))
