#!/usr/bin/env python3
"""Circles a looping sound around the listener. Usage: circle.py FILE [TURNS] [--user]"""

import asyncio
import math
import sys
from typing import Any

from dbus_fast import BusType, Message, MessageType, Variant
from dbus_fast.aio import MessageBus

TURN_S, STEPS = 4, 120


def position(angle: float) -> dict[str, Variant]:
    """A metre away, and clockwise from straight ahead."""
    return {"position": Variant("ad", [math.sin(angle), 0.0, -math.cos(angle)])}


async def circle(file: int, turns: int, bus_type: BusType) -> None:
    bus = await MessageBus(bus_type=bus_type, negotiate_unix_fd=True).connect()

    async def call(member: str, signature: str, *body: Any, fds: tuple[int, ...] = ()) -> Any:
        where = "org.sendspind.Player", "/org/sendspind/Player", "org.sendspind.Sounds1", member
        reply = await bus.call(
            Message(*where, signature=signature, body=list(body), unix_fds=list(fds))
        )
        assert reply
        if reply.message_type is MessageType.ERROR:
            sys.exit(reply.body[0])
        return reply.body

    options = {"loop": Variant("b", True), "mono": Variant("b", True)} | position(0)
    (source,) = await call("PlayFile", "ha{sv}", 0, options, fds=(file,))
    for step in range(turns * STEPS):
        await call("Update", "ua{sv}", source, position(math.tau * step / STEPS))
        await asyncio.sleep(TURN_S / STEPS)
    # The loop ends by itself when we leave the bus.


path, *rest = (word for word in sys.argv[1:] if word != "--user")
with open(path, "rb") as sound:
    kind = BusType.SESSION if "--user" in sys.argv else BusType.SYSTEM
    asyncio.run(circle(sound.fileno(), int(rest[0]) if rest else 3, kind))
