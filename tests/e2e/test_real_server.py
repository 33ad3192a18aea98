"""Against aiosendspin, which refuses any departure from the protocol."""

import asyncio
import json

import numpy as np
import pytest
from aiosendspin.models.types import AudioCodec, GoodbyeReason
from aiosendspin.server import AudioFormat

from support.daemon import until
from support.real_server import STEP_S, ServerClock, run_with_release
from support.room import sleep_until

PPM = {"server_ppm": ServerClock.PPM}


async def joined(server, room, *flags, **options):
    room.start("--server", await server.listen(), *flags, **options)
    return await server.admit(room)


@pytest.mark.parametrize(
    "wanted",
    [
        *(f"flac:{rate}:24" for rate in (44100, 48000, 96000, 192000)),
        *(f"pcm:{rate}:24" for rate in (44100, 48000, 96000, 192000)),
        "flac:44100:16",
        "pcm:48000:16",
        "pcm:192000:32",
        "opus:48000:16",
    ],
)
async def test_every_format_plays_in_sync_at_its_own_rate(server, rooms, wanted):
    room = rooms()
    due = await server.play(await joined(server, room), 4, wanted)
    heard = await room.check_in_sync(due, 0.5, 3, **PPM)
    assert (await room.status())["format"] == f"{wanted}:2"
    assert room.runs()[-1]["rate"] == int(wanted.split(":")[1])
    assert np.median(heard.thdn_db) < (-25 if "opus" in wanted else -75)


async def test_two_rooms_agree_from_the_first_sound(server, rooms):
    fast, slow = rooms("fast", ppm=80), rooms("slow", ppm=-60, latency_us=7000, granule=48)
    url = await server.listen()
    first, second = [await server.admit(room.start("--server", url)) for room in (fast, slow)]
    await first.group.add_client(second)
    due = await server.play(first, 13)
    for room in (fast, slow):
        # Left alone, these crystals would be 1.7 ms apart by the end.
        await room.check_in_sync(due, 0, 12, **PPM)
        status = await room.status()
        assert (status["chunks_dropped"], status["underruns"], status["resyncs"]) == (0, 0, 0)
        assert status["sync"] == "good"
        assert status["chunks_received"] >= status["chunks_played"] > 120


@pytest.mark.parametrize("player_does", ["dials", "listens"])
@pytest.mark.parametrize("release", ["11.0.0", "10.2.1", "9.1.1", "6.1.1"])
def test_every_release_plays_with_nothing_to_configure(release, player_does, tmp_path):
    done = run_with_release(release, "support.play_once", release, player_does, tmp_path)
    assert done.returncode == 0, done.stderr
    encrypted = release in ("11.0.0", "10.2.1")
    assert json.loads(done.stdout)["encrypted"] == encrypted
    assert ("in plaintext" in done.stderr) == (not encrypted)


@pytest.mark.parametrize("cipher", ["aes-gcm", "chacha20-poly1305"])
async def test_a_rehandshake_does_not_disturb_the_music(server, rooms, cipher):
    room = rooms()
    client = await joined(server, room, "--cipher", cipher)
    due = await server.play(client, 2)
    connection = client.connection
    transport, before = connection._transport, connection._handshake_hash
    assert ("AESGCM" in transport.session.suite) == (cipher == "aes-gcm")
    await sleep_until(due + 0.5)

    # aiosendspin does this only within pairing, so its steps are taken one by one.
    from aiosendspin.server.connection import QueuedEncryptedWebSocket

    connection._pairing_message_queue = queue = asyncio.Queue()
    await connection._rehandshake_to(
        QueuedEncryptedWebSocket(transport, queue), connection._noise_psk
    )
    connection._pairing_message_queue = None
    await connection._activate()

    assert connection._handshake_hash != before
    await server.play_on(3)
    await room.check_in_sync(due, 0, 4, **PPM)
    assert "disconnected" not in room.log


async def test_a_server_that_is_held_up_as_it_starts_is_heard_on_time(server, rooms):
    room = rooms()
    due = await server.play(await joined(server, room), 0.1)
    await asyncio.sleep(0.15)  # longer than what it has sent
    await server.play_on(4)
    await room.check_in_sync(due, 1, 3, **PPM)


async def test_a_format_change_leaves_no_gap(server, rooms):
    room = rooms()
    client = await joined(server, room)
    due = await server.play(client, 2, "pcm:48000:24")
    await sleep_until(due)
    client.role("player@v1").set_preferred_format(AudioFormat(96000, 24, 2), AudioCodec.FLAC)
    await server.play_on(3)
    await room.check_in_sync(due, 0, 4, **PPM)
    assert (await room.status())["format"] == "flac:96000:24:2"
    assert room.levels(due + 0.1, due + 4).min() > 0.9


async def test_a_clear_from_a_timestamp_is_seamless(server, rooms):
    room = rooms()
    client = await joined(server, room)
    due = await server.play(client, 8, "pcm:48000:24")
    await sleep_until(due)
    assert await server.stream.clear_from(server.start_us + 2_000_000)
    server.steps_sent = round(2 / STEP_S)
    await server.play_on(2)
    await room.check_in_sync(due, 0, 3.5, **PPM)
    await sleep_until(due + 5.3)
    assert room.levels(due + 0.1, due + 3.5).min() > 0.9
    assert room.levels(due + 4.2, due + 5).max() == 0


async def test_volume_starts_quiet_follows_the_curve_and_is_remembered(server, rooms):
    room = rooms()
    client = await joined(server, room, loud=False)
    role = client.role("player@v1")
    assert role.volume == 20
    due = await server.play(client, 8)
    await sleep_until(due + 1)
    role.set_volume(64)
    await sleep_until(due + 3)
    role.set_mute(True)
    role.set_volume(36)
    role.set_output_delay(120)
    await sleep_until(due + 5.3)
    assert room.levels(due + 0.01, due + 1) == pytest.approx(0.2**1.5, rel=0.01)
    assert room.levels(due + 2, due + 3) == pytest.approx(0.64**1.5, rel=0.01)
    assert room.levels(due + 4, due + 5).max() == 0

    await client.group.stop()
    await room.stop()
    await until(lambda: not server.find(room))
    role.volume, role.muted, role.output_delay_ms = 0, False, 0
    again = await server.admit(room.start("--server", f"127.0.0.1:{server.port}"))
    role = again.role("player@v1")
    assert again.client_id == client.client_id
    assert (role.volume, role.muted, role.output_delay_ms) == (36, True, 120)


async def test_the_server_is_told_goodbye(server, rooms):
    room = rooms()
    connection = (await joined(server, room)).connection
    await room.stop()
    assert await until(lambda: connection.goodbye_reason) == GoodbyeReason.RESTART


async def test_a_room_plays_only_once_approved_and_stops_when_that_is_withdrawn(server, rooms):
    room = rooms().start("--server", await server.listen())
    await until(lambda: server.find(room))
    await room.logged("connected to")
    assert (await room.status())["connection"] == "connected"
    client = await server.admit(room)
    assert (await room.status())["connection"] == "ready"
    due = await server.play(client, 8)
    await room.check_in_sync(due, 0, 1, **PPM)
    await server.server.untrust_unpaired(client.client_id)
    await sleep_until(due + 4.3)
    assert room.levels(due + 3, due + 4).max() == 0
    await server.admit(room)


async def test_the_list_of_formats_follows_the_card_and_the_wish(server, rooms):
    def listed(client):
        formats = client.info.player_support.supported_formats
        return [f"{f.codec.value}:{f.sample_rate}:{f.bit_depth}" for f in formats]

    url = await server.listen()
    narrow = listed(await server.admit(rooms("a", rate=44100, bits=16).start("--server", url)))
    wish = ("--server", url, "--format", "opus:48000:16:2")
    wished = listed(await server.admit(rooms("b").start(*wish)))
    assert narrow[0] == "flac:44100:16"
    assert wished[:2] == ["opus:48000:16", "flac:48000:24"]
    assert {one.split(":")[1] for one in narrow} == {"44100"}
    assert "flac:192000:24" in wished
    only = ("--server", url, "--only-formats", "flac:44100:16:2, pcm:48000:16:2")
    assert listed(await server.admit(rooms("c").start(*only))) == ["flac:44100:16", "pcm:48000:16"]
