"""A TCP relay on loopback that a test can stall, cut or slow down."""

import asyncio
import contextlib
import socket
import struct
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor


class Relay:
    def __init__(self, delay_s: Callable[[], float] | None = None) -> None:
        """`delay_s` gives the delay of each packet. Packets keep their order."""
        self.delay_s = delay_s
        self.flowing, self.refusing = asyncio.Event(), False
        self.writers: set[asyncio.StreamWriter] = set()
        self.flowing.set()

    async def start(self, port: int, receive_buffer: int = 0) -> str:
        """Returns the URL to dial in place of that port. With a `receive_buffer`, in bytes, a
        stall soon holds up the one who dials."""

        async def join(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            with contextlib.closing(writer), contextlib.suppress(OSError):
                if not self.refusing:
                    far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port)
                    await asyncio.gather(
                        self._copy(reader, far_writer), self._copy(far_reader, writer)
                    )

        self.server = await asyncio.start_server(
            join, "127.0.0.1", 0, limit=receive_buffer or 1 << 16
        )
        if receive_buffer:
            self.server.sockets[0].setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
        return f"ws://127.0.0.1:{self.server.sockets[0].getsockname()[1]}/sendspin"

    async def _copy(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        loop = asyncio.get_running_loop()

        def deliver(due: float, data: bytes) -> None:
            """On a thread, because asyncio's timers are good only to a millisecond."""
            time.sleep(max(0, due - time.monotonic()))
            loop.call_soon_threadsafe(writer.write, data)

        self.writers.add(writer)
        with (
            contextlib.closing(writer),
            contextlib.suppress(OSError),
            ThreadPoolExecutor(1) as in_order,
        ):
            while data := await reader.read(1 << 16):
                await self.flowing.wait()
                if self.delay_s:
                    in_order.submit(deliver, time.monotonic() + self.delay_s(), data)
                else:
                    writer.write(data)
                    await writer.drain()
        self.writers.discard(writer)

    def cut(self) -> None:
        for writer in self.writers:
            writer.transport.abort()

    def reset(self) -> None:
        """Cuts with a TCP reset, as a program does that exits with something unread."""
        for writer in self.writers:
            no_linger = struct.pack("ii", 1, 0)
            writer.get_extra_info("socket").setsockopt(
                socket.SOL_SOCKET, socket.SO_LINGER, no_linger
            )
        self.cut()

    async def close(self) -> None:
        self.server.close()
        self.flowing.set()
        self.cut()
