"""The rooms on one D-Bus, kept up to date by their signals. It knows nothing of Home Assistant."""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from dbus_fast import Message, MessageType, unpack_variants
from dbus_fast.aio import MessageBus

_LOGGER = logging.getLogger(__name__)

NAME, PATH = "org.sendspind.Player", "/org/sendspind/Player"
PLAYER, SOUNDS = "org.sendspind.Player1", "org.sendspind.Sounds1"
PROPERTIES, DAEMON = "org.freedesktop.DBus.Properties", "org.freedesktop.DBus"
PATIENCE_S = 10
SLOW_CALLS_S = {"PlayFile": 60, "Calibrate": 120}
LONGEST_RETRY_S = 30


class BusError(Exception):
    """The bus cannot be reached, or a call has failed. `name` is D-Bus's for the error."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


class _Connection(MessageBus):
    """A call fails twice if it cannot be written: as a write, and for want of a reply. dbus-fast
    looks only at the second failure, so asyncio would log the first as an error."""

    def send(self, msg: Message) -> asyncio.Future[Any]:  # type: ignore[override, unused-ignore]
        try:
            written = super().send(msg)
        except OSError:  # dbus-fast 5 goes on to watch the socket that the failed write has closed
            if self._writer.fut is None:
                raise
            written = self._writer.fut
        written.add_done_callback(lambda _: written.cancelled() or written.exception())
        return written


@dataclass
class Room:
    """One room. It outlives its daemon."""

    id: str
    owner: str | None = None  # the daemon's connection, while there is one
    properties: dict[str, Any] = field(default_factory=dict)
    stats: dict[str, Any] = field(default_factory=dict)
    position_ms: int = -1
    position_at: datetime | None = None
    sources: set[int] = field(default_factory=set)  # that we have started, and that still play
    listeners: list[Callable[[], None]] = field(default_factory=list)

    def set_position(self, position_ms: int) -> None:
        self.position_ms, self.position_at = position_ms, datetime.now(UTC)

    def changed(self) -> None:
        for listener in list(self.listeners):
            listener()


class Hub:
    """Call connect() and follow(), then run() in a task, and in the end close()."""

    def __init__(self, address: str) -> None:
        self.address = address
        self.rooms: dict[str, Room] = {}  # by id
        self.on_new_room: list[Callable[[Room], None]] = []
        self._bus: MessageBus | None = None
        self._tasks: set[asyncio.Task[None]] = set()
        self._watched: list[set[str | None]] = []  # who has signalled during each read

    async def connect(self) -> None:
        try:
            async with asyncio.timeout(PATIENCE_S):
                self._bus = _Connection(self.address, negotiate_unix_fd=True)
                await self._bus.connect()
        except Exception as error:  # dbus-fast has no common base for its errors
            self._disconnect()
            raise BusError(f"cannot reach {self.address}: {error!r}") from error

    async def names(self) -> list[str]:
        """Of the rooms that are on the bus."""
        names = await self._ask_daemon("ListNames")
        return [name for name in names if name == NAME or name.startswith(f"{NAME}.")]

    async def follow(self) -> None:
        """Reads every room, and listens for changes."""
        assert self._bus
        self._bus.add_message_handler(self._on_message)
        for rule in (f"path='{PATH}'", f"member='NameOwnerChanged',arg0namespace='{NAME}'"):
            await self._ask_daemon("AddMatch", f"type='signal',{rule}")
        await asyncio.gather(*map(self._read, await self.names()))

    async def run(self) -> None:
        """Connects again whenever the bus has gone."""
        while True:
            if self._bus:
                gone = self._bus.wait_for_disconnect()  # type: ignore[no-untyped-call, unused-ignore]
                await asyncio.gather(gone, return_exceptions=True)
            _LOGGER.info("Lost the bus at %s", self.address)
            wait_s = 0.25
            while True:
                self._disconnect()
                await asyncio.sleep(wait_s := min(2 * wait_s, LONGEST_RETRY_S))
                try:
                    await self.connect()
                    await self.follow()
                    break
                except BusError as error:
                    _LOGGER.debug("%s", error)

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self._disconnect()

    async def call(
        self,
        room: Room,
        interface: str,
        member: str,
        signature: str = "",
        *body: Any,
        fd: int | None = None,
    ) -> Any:
        """Returns the first result, if there is one."""
        if room.owner is None:
            raise BusError("sendspind is not running")
        fds = [] if fd is None else [fd]
        return await self._send(
            Message(
                room.owner,
                PATH,
                interface,
                member,
                signature=signature,
                body=list(body),
                unix_fds=fds,
            )
        )

    async def _ask_daemon(self, member: str, *texts: str) -> Any:
        return await self._send(
            Message(
                DAEMON,
                "/org/freedesktop/DBus",
                DAEMON,
                member,
                signature="s" * len(texts),
                body=list(texts),
            )
        )

    async def _send(self, message: Message) -> Any:
        if not self._bus or not self._bus.connected:
            raise BusError("the bus has gone")
        try:
            async with asyncio.timeout(SLOW_CALLS_S.get(message.member or "", PATIENCE_S)):
                reply = await self._bus.call(message)
        except (OSError, EOFError) as error:
            raise BusError(f"no answer to {message.member}") from error
        if reply is None:
            raise BusError("the bus has gone")
        if reply.message_type is MessageType.ERROR:
            raise BusError(str(reply.body[0]) if reply.body else "", reply.error_name or "")
        return unpack_variants(reply.body[0]) if reply.body else None

    def _disconnect(self) -> None:
        if self._bus and self._bus.connected:
            self._bus.disconnect()
        self._bus = None
        for room in self.rooms.values():
            self._lose(room)

    @staticmethod
    def _lose(room: Room) -> None:
        if room.owner is not None:
            room.owner = None
            room.sources.clear()
            room.changed()

    def _soon(self, name: str, wait_s: float = 0) -> None:
        self._tasks.add(task := asyncio.create_task(self._read(name, wait_s)))
        task.add_done_callback(self._tasks.discard)

    async def _read(self, name: str, wait_s: float = 0) -> None:
        await asyncio.sleep(wait_s)
        news: set[str | None] = set()
        self._watched.append(news)
        try:
            found = Room("", owner := await self._ask_daemon("GetNameOwner", name))
            await self.call(found, PLAYER, "WatchStats")
            stats = await self.call(found, PLAYER, "GetStats")
            # A signal that follows a reply may be handled before it. Then the reply is stale.
            while True:
                news.clear()
                position_ms = await self.call(found, PLAYER, "GetPosition")
                properties = await self.call(found, PROPERTIES, "GetAll", "s", PLAYER)
                if owner not in news:
                    break
        except BusError as error:
            _LOGGER.warning("Cannot read %s: %s", name, error)
            if self._bus and not error.name.endswith(("AccessDenied", "NameHasNoOwner")):
                self._soon(name, min(2 * wait_s + 1, LONGEST_RETRY_S))
            return
        finally:
            self._watched = [other for other in self._watched if other is not news]
        for old in self.rooms.values():
            if old.owner == found.owner and old.id != properties["Id"]:
                self._lose(old)  # to a factory reset
        is_new = properties["Id"] not in self.rooms
        room = self.rooms.setdefault(properties["Id"], Room(properties["Id"]))
        room.owner, room.properties, room.stats = found.owner, properties, stats
        room.set_position(position_ms)
        room.changed()
        for announce in self.on_new_room if is_new else []:
            announce(room)

    def _on_message(self, message: Message) -> None:
        if message.message_type is not MessageType.SIGNAL:
            return
        body = unpack_variants(message.body)
        departure = (message.sender, message.member) == (DAEMON, "NameOwnerChanged")
        for news in self._watched:
            news.add(body[1] if departure else message.sender)
        if departure:
            for room in self.rooms.values():
                if room.owner == body[1]:
                    self._lose(room)
            if body[2]:
                self._soon(body[2])
            return
        for room in self.rooms.values():
            if room.owner == message.sender:
                self._on_signal(room, message.member or "", body)

    def _on_signal(self, room: Room, member: str, body: list[Any]) -> None:
        if member == "PropertiesChanged" and body[0] == PLAYER:
            if room.owner and body[1].keys() & {"Id", "State", "Track"}:
                self._soon(room.owner)  # for the position, or for the new identity
            room.properties |= body[1]
        elif member == "Seeked":
            room.set_position(body[0])
        elif member == "SourceFinished":
            room.sources.discard(body[0])
        elif member == "Stats":
            room.stats = body[0]
        elif member == "Underrun":
            room.stats["underruns"] = body[0]
        else:
            return
        room.changed()
