"""Plays the probe to the room on port 8928, which systemd runs, and checks what was heard.

play_installed.py FOLDER VOLUME. FOLDER has the room's name, and its card tapes to FOLDER/tape.
"""

import asyncio
import sys
from pathlib import Path

import numpy as np

from support.real_server import RealServer, ServerClock
from support.room import Room


async def main(folder: str, volume: str) -> None:
    room = Room(Path(folder))
    server = RealServer()
    try:
        server.server.connect_to_client("ws://127.0.0.1:8928/sendspin")
        client = await server.admit(room)
        role = client.role("player@v1")
        assert role.volume == int(volume)
        due = await server.play(client, 4)
        early_s = role.output_delay_ms / 1000
        heard = await room.check_in_sync(due, 0.5, 3, server_ppm=ServerClock.PPM, early_s=early_s)
        levels = room.levels(due + 0.5, due + 3)
        assert np.allclose(levels, (int(volume) / 100) ** 1.5, rtol=0.02)
        print(f"within {abs(heard.late_us(due - early_s, ServerClock.PPM)).max():.0f} µs")
    finally:
        await server.close()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
