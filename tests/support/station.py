"""A radio station on loopback, which speaks as Icecast and SHOUTcast do."""

import asyncio
import contextlib
import ssl
from dataclasses import dataclass, field

TITLE_INTERVAL = 4000


@dataclass
class Programme:
    """What one connection gets. Then it is closed, unless it `stays`."""

    body: bytes
    headers: dict[str, object] = field(default_factory=dict)
    titles: list[bytes] = field(default_factory=list)  # each has an equal share of the body
    status: str = "HTTP/1.0 200 OK"
    stays: bool = False

    def data(self) -> bytes:
        headers = self.headers | ({"icy-metaint": TITLE_INTERVAL} if self.titles else {})
        lines = [self.status, *(f"{key}: {value}" for key, value in headers.items()), "", ""]
        data = "\r\n".join(lines).encode()
        if not self.titles:
            return data + self.body
        for at in range(0, len(self.body) - TITLE_INTERVAL, TITLE_INTERVAL):
            text = b"StreamTitle='%b';" % self.titles[at * len(self.titles) // len(self.body)]
            text += bytes(-len(text) % 16)
            data += self.body[at : at + TITLE_INTERVAL] + bytes([len(text) // 16]) + text
        return data


class Station:
    def __init__(self) -> None:
        self.programmes: list[Programme] = []
        self.requests: list[str] = []
        self.listeners = 0

    async def start(self, tls: ssl.SSLContext | None = None) -> "Station":
        self.server = await asyncio.start_server(self._serve, "127.0.0.1", 0, ssl=tls)
        port = self.server.sockets[0].getsockname()[1]
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{port}/live"
        return self

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.listeners += 1
        with contextlib.suppress(OSError, asyncio.IncompleteReadError), contextlib.closing(writer):
            self.requests.append((await reader.readuntil(b"\r\n\r\n")).decode())
            if self.programmes:
                programme = self.programmes.pop(0)
                writer.write(programme.data())
                await (reader.read() if programme.stays else writer.drain())
        self.listeners -= 1
