"""Whatever breaks, the room is playable again soon, and meanwhile says what is wrong."""

import asyncio
import signal
import time

import numpy as np
import pytest
from aiohttp import web

from support.daemon import until
from support.real_server import run_with_release, serve

SERVER = "_sendspin-server._tcp"


@pytest.mark.parametrize("room_does", ["dials", "listens"])
@pytest.mark.parametrize(
    ("release", "kind"),
    [
        ("11.0.0", "strict"),
        ("11.0.0", "lenient"),
        ("10.2.1", "strict"),
        ("10.2.1", "lenient"),
        ("9.1.1", "lenient"),  # a strict one takes no plaintext
    ],
)
def test_the_worst_cases_with_aiosendspin(release, kind, room_does, tmp_path):
    done = run_with_release(release, "support.come_back", kind, room_does, tmp_path)
    print(done.stdout)
    assert done.returncode == 0, done.stderr


async def test_a_clean_exit_closes_cleanly(rooms, scripts):
    room = rooms()
    for _ in range(5):
        await (script := scripts()).connect(await room.start().url())
        await script.heard("client/state")
        await room.stop()
        await script.closed()
        assert script.all("client/goodbye") == [{"reason": "restart"}]
        assert script.socket.close_code == 1000


async def test_our_server_hears_every_goodbye(our_server, rooms, probe):
    await our_server.start(probe, "--player", "room")
    room = rooms(tape=None)
    for _ in range(20):
        await room.start("--server", our_server.url).logged("playing")
        await room.stop()
    await until(lambda: our_server.log.count("disconnected from") == 20)
    assert our_server.log.count("it said goodbye") == 20


async def test_our_server_hears_a_goodbye_that_a_reset_follows(our_server, rooms, relay, probe):
    await our_server.start(probe, "--player", "room")
    room = rooms(tape=None).start("--server", await relay.start(our_server.port))
    await room.logged("playing")
    await asyncio.sleep(1)  # the first burst of audio is over
    # libwebsockets 4.1 cannot read the goodbye if the reset comes between a poll and a write.
    await our_server.freeze_while_asleep()
    stopping = asyncio.create_task(room.stop())  # it waits a second for the answer to its close
    await room.logged("shutting down")
    await asyncio.sleep(0.3)
    relay.reset()
    await stopping
    await asyncio.sleep(0.2)
    our_server.signal(signal.SIGCONT)
    await our_server.logged("disconnected from.*it said goodbye", 5)


@pytest.mark.parametrize("dials", ["room", "server"])
async def test_a_close_from_the_server_is_answered(rooms, script, dials):
    room = rooms()
    if dials == "room":
        closes = asyncio.Queue()

        async def close_at_once(request):
            await (socket := web.WebSocketResponse()).prepare(request)
            await socket.receive()
            await socket.close(code=1001)
            closes.put_nowait(socket.close_code)
            return socket

        runner, port = await serve(close_at_once, "127.0.0.1", 0)
        room.start("--server", f"127.0.0.1:{port}")
        code = await closes.get()
        await runner.cleanup()
    else:
        await script.open(await room.start().url())
        await script.socket.close(code=1001)
        code = script.socket.close_code
    assert code == 1001


async def test_a_server_that_has_stopped_dialling_is_reminded(hosts, rooms, server):
    here, there = hosts
    with there.entered():
        await server.server.start_server(host="192.0.2.2")
        room = rooms().start(mdns=True, under=here.under)
        client = await server.admit(room)
        await (old := client.connection).disconnect(retry_connection=False)
        lost = time.monotonic()
        await until(lambda: client.connection not in (old, None))
        assert time.monotonic() - lost < 10


async def test_a_search_leaves_a_server_that_has_no_use_for_the_room(hosts, rooms, servers):
    here, there = hosts
    with there.entered():
        attic, zed = servers("Attic"), servers("Zed")
        for name, one, port in (("attic", attic, 9001), ("zed", zed, 9002)):
            await one.listen("192.0.2.2", port)
            await there.publish(name, SERVER, str(port), "path=/sendspin")
        room = rooms().start("--server", "mdns", mdns=True, under=here.under)
        await zed.play(await zed.admit(room), 1)
        await room.logged("playing")
        await room.stop()

        room.start("--server", "mdns", mdns=True, under=here.under)
        await room.reports("connection", "ready")
        assert "Attic" not in room.log


async def test_the_room_goes_on_while_the_bus_and_avahi_are_frozen(
    hosts, rooms, script, bus, manager
):
    """For a minute. Changes of volume fill the bus's socket, and a new name is work for Avahi."""
    here, there = hosts
    env = {"DBUS_SESSION_BUS_ADDRESS": bus.address} | manager.env
    (room := rooms()).config.write_text("name = room")
    room.start("--bus", "session", mdns=True, named=False, under=here.under, **env)
    with there.entered():
        await script.connect("ws://192.0.2.1:" + f"{await room.port()}/sendspin")
    await room.logged("joined the session bus")
    await (advertised := there.watch_rooms()).become("room")
    due, sent = await script.play(4), 4
    frozen = [one.process for one in (here.avahi, here.bus, bus)]
    try:
        for process in frozen:
            process.send_signal(signal.SIGSTOP)
        room.config.write_text("name = Renamed")
        room.signal(signal.SIGHUP)
        while sent < 65:
            if time.monotonic() > due + sent - 3:
                await script.probe(due, sent, sent := sent + 1)
            if "lost the bus" not in room.log:
                for volume in (99, 100):
                    await script.command("volume", volume=volume)
                    await asyncio.sleep(0.003)
            else:
                await asyncio.sleep(0.1)
        await script.command("volume", volume=50)
        await room.until_status(lambda status: status["volume"] == 50)
        # A call that waited for either would take 25 s.
        assert np.diff([*manager.fed_at, time.monotonic()]).max() < 5
    finally:
        for process in frozen:
            process.send_signal(signal.SIGCONT)
    await room.check_in_sync(due, 0, 62)
    await until(lambda: room.log.count("joined the session bus") == 2, 40)
    await advertised.become("Renamed")


async def test_a_handshake_that_fails_is_named(ctl, rooms, script):
    room = await ctl.join(rooms())
    await script.open(await room.url())
    await script.socket.send_json({"type": "server/error", "payload": {"reason": "malformed"}})
    await room.reports("silence_reason", "The last handshake, with 127.0.0.1, failed: server/error")
    assert "firewall" not in (await ctl.findings())["server"]["remedy"]


async def test_a_wrong_path_is_named(ctl, rooms, server):
    await server.listen()
    room = await ctl.join(rooms(), "--server", f"127.0.0.1:{server.port}/ws")
    await room.reports("silence_reason", "HTTP status 404")
    finding = (await ctl.findings())["server"]
    assert "ws://127.0.0.1:8927/sendspin" in finding["detail"]
    assert "port 8927 and the path /sendspin" in finding["remedy"]


@pytest.mark.parametrize("room_does", ["dials", "listens"])
@pytest.mark.parametrize("release", ["2.0.0", "3.0.0", "4.3.0"])
def test_an_old_aiosendspin_is_called_too_old(release, room_does, tmp_path):
    done = run_with_release(release, "support.too_old", room_does, tmp_path)
    assert done.returncode == 0, done.stderr


async def test_a_server_that_understands_no_hello_is_called_too_old(ctl, rooms):
    """Music Assistant's web port does this."""

    async def hang_up(request):
        await (socket := web.WebSocketResponse()).prepare(request)
        await socket.receive()
        await socket.close()
        return socket

    runner, port = await serve(hang_up, "127.0.0.1", 0)
    try:
        room = await ctl.join(rooms(), "--server", f"127.0.0.1:{port}")
        await room.reports("silence_reason", "too old")
        finding = (await ctl.findings())["server"]
        assert "ws://127.0.0.1:8927/sendspin" in finding["detail"]
        assert "Upgrade the server" in finding["remedy"]
    finally:
        await runner.cleanup()


async def test_a_copied_card_notices_and_a_moved_one_stays_itself(ctl, rooms, tmp_path):
    room = rooms()

    async def start_on(*macs):
        board = tmp_path / "-".join(macs)
        for number, mac in enumerate(macs):
            (board / f"eth{number}/device").mkdir(parents=True, exist_ok=True)
            (board / f"eth{number}/addr_assign_type").write_text("0\n")
            (board / f"eth{number}/address").write_text(f"00:00:5e:00:53:{mac}\n")
        mount = 'mount -t tmpfs none /sys/firmware; mount --bind "$0" /sys/class/net && exec "$@"'
        await room.stop()
        under = ("unshare", "--mount", "sh", "-c", mount, str(board))
        room.start("--bus", "session", under=under, **ctl.bus.env)
        return (await ctl.sees())["id"]

    async def warns():
        return "identity renew" in (await ctl.run("doctor")).stdout

    first = await start_on("01", "02")
    await ctl.text("volume", "33")
    assert (await start_on("01"), await warns()) == (first, False)
    assert (await start_on("0a"), await warns()) == (first, True)
    assert "made on another machine" in await ctl.text("status")
    await ctl.text("identity", "keep")
    assert (await start_on("0a"), await warns()) == (first, False)

    await start_on("0b")
    await ctl.text("identity", "renew")
    assert await start_on("0b") != first
    assert (await warns(), await ctl.text("volume")) == (False, "33")
