import asyncio
import os
import socket
import subprocess

import pytest

from support.bus import Bus
from support.bus_client import BusClient
from support.ctl import Ctl
from support.hosts import Host
from support.pipewire import PipeWire
from support.real_server import RealServer
from support.recording_client import RecordingClient
from support.relay import Relay
from support.room import Room
from support.scripted_server import ScriptedServer
from support.server_process import ServerProcess, write_probe
from support.service_manager import Manager
from support.station import Station


def pytest_configure(config):
    """Gives each parallel worker a network of its own, with only loopback.

    Some tests add addresses, which the other workers' servers and browsers must not see.
    """
    if hasattr(config, "workerinput"):
        os.unshare(os.CLONE_NEWNET)
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)


@pytest.fixture
async def rooms(tmp_path):
    """Makes rooms. In the end each must still be running, and must exit cleanly."""
    made = []

    def make(name="room", **card):
        made.append(Room(tmp_path / name, **card))
        return made[-1]

    yield make
    failures = []
    for room in made:
        try:
            await room.stop()
        except Exception as failure:
            failures.append(failure)
        if (room.home / "log").exists():
            print(f"--- {room.name}\n{room.log}")
    assert not failures


@pytest.fixture
def bus(tmp_path_factory):
    """A session bus. Start a room on it with `.start("--bus", "session", **bus.env)`."""
    bus = Bus(tmp_path_factory.mktemp("bus")).start()
    yield bus
    bus.stop()


@pytest.fixture
async def client(bus, tmp_path):
    """A client of `bus` that records signals."""
    client = BusClient(bus)
    await client.listen(tmp_path / "signals")
    yield client
    client.close()


@pytest.fixture
def ctl(bus, tmp_path_factory):
    ctl = Ctl(bus, tmp_path_factory.mktemp("ctl"))
    yield ctl
    ctl.close()


@pytest.fixture
def on_bus(rooms, bus):
    """Starts a room on `bus`, and waits until it is there."""

    async def start(*flags, room=None, **card):
        room = (room or rooms(**card)).start("--bus", "session", *flags, **bus.env)
        await room.logged("joined the session bus")
        return room

    return start


async def closing(kind):
    made = []

    def make(*args, **options):
        made.append(kind(*args, **options))
        return made[-1]

    yield make
    for one in made:
        await one.close()


@pytest.fixture
async def servers():
    async for make in closing(RealServer):
        yield make


@pytest.fixture
async def scripts():
    async for make in closing(ScriptedServer):
        yield make


@pytest.fixture
async def recorders():
    async for make in closing(RecordingClient):
        yield make


@pytest.fixture
def pipewire(tmp_path_factory):
    pipewire = PipeWire(tmp_path_factory.mktemp("pw"))
    yield pipewire
    pipewire.stop()
    print((pipewire.folder / "log").read_text())


@pytest.fixture
async def station():
    made = await Station().start()
    yield made
    made.server.close()


@pytest.fixture
async def relay():
    relay = Relay()
    yield relay
    if hasattr(relay, "server"):
        await relay.close()


@pytest.fixture
async def hosts(tmp_path):
    """Two that are wired together, each with Avahi."""
    here, there = Host(tmp_path / "here"), Host(tmp_path / "there")
    try:
        here.wire_to(there)
        await here.start_avahi()
        await there.start_avahi()
        yield here, there
    finally:
        here.close()
        there.close()


@pytest.fixture
def probe(tmp_path):
    """A file of the probe, 96 s long."""
    return write_probe(tmp_path, 6)


@pytest.fixture
async def our_server(tmp_path, ctl):
    """sendspind-server, not yet started, on the bus of `ctl`."""
    our_server = ServerProcess(tmp_path / "server", ctl)
    yield our_server
    try:
        await our_server.stop()
    finally:
        print(f"--- server\n{our_server.log if (our_server.home / 'log').exists() else ''}")


@pytest.fixture
async def server(servers):
    return servers()


@pytest.fixture
async def script(scripts):
    return scripts()


@pytest.fixture
async def room(rooms, script):
    """A listening room that `script` has connected to."""
    room = rooms().start()
    await script.connect(await room.url())
    return room


@pytest.fixture
async def manager(tmp_path_factory):
    path = tmp_path_factory.mktemp("notify") / "socket"
    transport, made = await asyncio.get_running_loop().create_datagram_endpoint(
        lambda: Manager(path), local_addr=str(path), family=socket.AF_UNIX
    )
    yield made
    transport.close()


@pytest.fixture
def hear(our_server, recorders):
    """Starts sendspind-server, and returns a client that records it."""

    async def start(*flags, formats=()):
        await our_server.start("--player", "Recorder", *flags)
        return await recorders("Recorder", *formats).connect(our_server.url)

    return start
