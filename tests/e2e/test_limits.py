"""Peers that send too much, or that may not come in, while a room plays."""

import asyncio
import contextlib
import json
import socket
import time

import aiohttp
import numpy as np
import pytest

from support import tape
from support.daemon import until
from support.room import sleep_until
from support.scripted_server import message
from support.usage import own_mb


async def flood(send, count):
    with contextlib.suppress(aiohttp.ClientError, ConnectionError):
        for _ in range(count):
            await send()
            await asyncio.sleep(0)


async def check_unharmed(room, due, seconds):
    heard = await room.check_in_sync(due, 0.2, seconds - 0.3)
    assert heard.thdn_db[20:].max() < -70
    assert not tape.xruns(room.tape).size


async def test_each_excess_is_refused_by_name_and_the_music_goes_on(room, script, scripts):
    due, url = await script.play(10), await room.url()
    await sleep_until(due + 1)
    before = own_mb(room.process.pid)

    await (peer := scripts()).open(url)
    await flood(lambda: peer.socket.send_str("x" * 70000), 1)
    await room.logged("a message is over 65535 bytes", 5)
    await (peer := scripts()).open(url)
    await peer.socket.send_str('{"a":' * 40 + "1" + "}" * 40)
    await room.logged("too deep", 5)
    await (peer := scripts()).open(url)
    while "a flood of pings" not in room.log:
        assert time.monotonic() < due + 9
        await flood(peer.socket.ping, 1)
        await asyncio.sleep(0.001)

    await (peer := scripts()).shake_hands(url)
    await peer.seal(b"\1\2\0")
    await flood(lambda: peer.seal(b"\1\0" + bytes(60000)), 20)
    await room.logged("over 131072 bytes before being let in", 5)

    await check_unharmed(room, due, 10)
    assert own_mb(room.process.pid) < before + 4


async def test_the_admitted_server_has_a_limit_too_and_the_log_has_one(room, script, scripts):
    await script.heard("client/state")

    async def start_and_end():
        await script.start()
        await script.say("stream/end")

    await flood(start_and_end, 20000)
    await script.closed()
    assert room.log.count("\n") < 800
    await asyncio.sleep(0.3)
    await scripts().connect(await room.url())
    await room.logged("lines before this were not logged")


async def test_one_host_cannot_crowd_out_a_slow_server(rooms, script):
    room = rooms().start()
    url, port = await room.url(), await room.port()
    theirs = await script.open(url)
    with contextlib.ExitStack() as idle:
        for _ in range(100):
            idle.enter_context(
                socket.create_connection(("127.0.0.1", port), source_address=("127.0.0.2", 0))
            )
        await asyncio.sleep(0.5)
        await script.connect(url, opened=theirs)
        await room.check_in_sync(await script.play(1), 0.1, 0.8)


async def test_upgrades_that_never_answer_do_not_fill_the_room(rooms, script):
    room = rooms().start()
    request = b"GET /sendspin HTTP/1.1\r\nHost: a\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    request += b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n"
    where = "127.0.0.1", await room.port()
    with contextlib.ExitStack() as mute:
        for _ in range(600):
            peer = mute.enter_context(socket.create_connection(where, 5, ("127.0.0.2", 0)))
            peer.sendall(request)
            assert b" 101 " in peer.recv(20)
        await script.connect(await room.url())


async def test_a_chunk_from_the_far_future_holds_nothing_up(room, script):
    due = await script.play(1)
    await script.chunk(due - 0.9, bytes(6000))
    await script.chunk(due + 86400, bytes(6000))
    await script.probe(due, 1, 3)
    await room.check_in_sync(due, 0.1, 2.8)
    await room.logged("dropped audio that was due after")


@pytest.mark.parametrize("how", ["replayed", "altered", "reordered"])
async def test_tampered_ciphertext_ends_the_connection(room, script, how):
    await script.heard("client/state")
    first, second = (
        script.noise.encrypt(
            b"\0"
            + message("server/command", player={"command": "volume", "volume": volume}).encode()
        )
        for volume in (30, 77)
    )
    script.answers_time = False
    sent = {
        "replayed": [first, first, second],
        "altered": [first, second[:9] + bytes([second[9] ^ 1]) + second[10:]],
        "reordered": [second, first],
    }
    for data in sent[how]:
        await flood(lambda data=data: script.socket.send_bytes(data), 1)
    await script.closed()
    await room.logged("disconnected from .*authenticat")
    assert (await room.status())["volume"] == (100 if how == "reordered" else 30)


async def test_a_closed_room_gives_strangers_nothing(our_server, rooms, ctl, scripts, probe):
    room = await ctl.join(rooms(), "--unpaired-access", "never")
    url = await room.url()
    await our_server.start(probe, "--player", url)
    await ctl.players(room="connected")
    await ctl.text("server", "pair", "room", "token", input=await ctl.text("pair", "token"))
    await ctl.sees(state="playing", silence_reason="")
    began = time.monotonic()

    pairing = {"method": "dynamic_pairing_code", "format": "digits"}
    for activation in (
        {},
        {"playback": False},
        {"playback": False, "roles": ()},
        {"roles": (), "activities": ["pairing"], "pairing": pairing},
    ):
        await (stranger := scripts()).connect(url, **activation)
        for act in (lambda: stranger.command("volume", volume=3), stranger.start):
            await flood(act, 1)
        await stranger.closed()
    for _ in range(2):  # were the room open, the second would be in plaintext
        older = scripts()
        assert json.loads(await older.open(url))["type"] == "client/init"
        await older.socket.close()
        await room.logged("an older server needs unpaired access")

    await asyncio.sleep(1)
    await ctl.sees(server_name="House", volume=100, paired=True)
    assert "disconnected" not in room.log
    assert np.allclose(room.levels(began, time.monotonic() - 0.1), 1, atol=0.02)


async def test_the_server_refuses_excess_and_plays_on(our_server, recorders, ctl, probe):
    await our_server.start(probe, "--player", "Recorder", "--player", "Other")
    recorder = await recorders().connect(our_server.url)
    await recorder.first(1)
    with contextlib.ExitStack() as idle:
        for _ in range(600):
            idle.enter_context(
                socket.create_connection(
                    ("127.0.0.1", our_server.port), source_address=("127.0.0.2", 0)
                )
            )
            await asyncio.sleep(0)
        chatty = await recorders("\x1b[2J\nroot: \ufffe").connect(our_server.url)
    await until(lambda: chatty.group)
    shown = await ctl.text("server", "players") + await ctl.text("--json", "server", "players")
    assert "\\x1b[2J\\x0aroot" in shown
    assert "\x1b" not in shown + our_server.log

    other = await recorders("Other").connect(our_server.url)
    await other.first(1)
    with contextlib.suppress(RuntimeError):
        await flood(
            lambda: other.client.send_player_state(available=True, volume=5, muted=False), 20000
        )
    await our_server.logged("over 2000 messages")
    assert abs(recorder.gaps_us()).max() <= 1
    assert recorder.client.connected
