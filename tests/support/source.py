"""What aiosendspin receives from a room's input."""

import asyncio
from typing import Any

import numpy as np
from aiosendspin.models.types import PairMethod
from aiosendspin.noise.pairing import PairingAttempt
from aiosendspin.noise.pairing_token import decode_psk_token

from support import tape
from support.bus_client import BusClient
from support.daemon import until
from support.jack import RATE
from support.real_server import RealServer


class Source:
    """The server's side of a room's input."""

    def __init__(self, server: RealServer, client: Any) -> None:
        self.server, self.client = server, client
        self.signals: list[str] = []
        self.formats: list[Any] = []
        self.chunks: list[tuple[float, np.ndarray]] = []  # when captured, and the frames
        self.readers: list[asyncio.Task[None]] = []
        client.add_event_listener(self._on_event)

    def _on_event(self, _: Any, event: Any) -> None:
        if type(event).__name__ == "SourceSignalChangedEvent":
            self.signals.append(event.signal.value)
        elif type(event).__name__ == "SourceStreamStartedEvent":
            self.formats.append(event.audio_format)
            self.readers.append(asyncio.create_task(self._read(event.handle)))

    async def _read(self, stream: Any) -> None:
        async for pcm, stamp in stream:
            frames = tape.frames_of(pcm, stream.audio_format.bit_depth)
            self.chunks.append((self.server.clock.to_monotonic(stamp), frames))

    async def pair(self, bus: BusClient) -> None:
        token = decode_psk_token(await bus.pairing("GetToken"))
        attempt = PairingAttempt(
            PairMethod.PAIRING_PSK, pairing_psk=token.pairing_psk, client_id=token.client_id
        )
        await self.server.server.initiate_pairing(token.client_id, attempt)

    async def start(self) -> None:
        role = await until(lambda: self.client.role("source@v1"))
        await until(lambda: getattr(role, "can_start", True))
        role.request_start()

    async def record(self, seconds: float) -> list[tuple[float, np.ndarray]]:
        first = len(self.chunks)
        await until(lambda: sum(len(one) for _, one in self.chunks[first:]) >= seconds * RATE)
        return self.chunks[first:]
