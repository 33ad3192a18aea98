"""How sendspind-server treats players: ours, and aiosendspin's client."""

import asyncio
import contextlib
import io
import os
import re
import signal
import subprocess
from dataclasses import replace

import aiohttp
import numpy as np
import pytest
from aiosendspin.client import PairingSupport
from aiosendspin.models.artwork import ArtworkChannel
from aiosendspin.models.types import ArtworkSource, MediaCommand, PictureFormat
from aiosendspin.noise import PairingPsk, PSKPairingToken, encode_psk_token
from aiosendspin.noise.keys import psk_id_for
from PIL import Image

from support import tape
from support.bus import Bus
from support.bus_client import BusClient
from support.ctl import Ctl
from support.daemon import until
from support.room import PLAYER, ROOT
from support.server_process import SERVER, ServerProcess, noise, write


async def test_rooms_that_dial_are_dialled_or_come_late_play_in_sync(our_server, rooms, probe):
    dialled = rooms("dialled", ppm=80).start()
    await our_server.start(probe, "--player", await dialled.url(), "--player", "LATE")
    await dialled.heard_for(1)
    late = rooms("late", ppm=-60).start("--server", our_server.url, "--format", "pcm:44100:16:2")
    second, first = await late.heard_for(3), await dialled.heard_for(4)
    assert first.position[0] < 0.2, "it was heard from its start"
    assert abs(second.behind_us(first)).max() < 1000


async def test_the_files_samples_reach_the_card(our_server, rooms, ctl, tmp_path):
    whole = noise(2, 44100)
    await our_server.start(
        write(tmp_path / "a.flac", whole, "-sample_fmt", "s16", rate=44100), "--player", "room"
    )
    room = rooms().start("--server", our_server.url, "--sync", "free")
    await ctl.waits(lambda now: now["state"] == "stopped", "server")
    run, frames = list(tape.runs(room.tape))[-1]
    assert run["rate"] == 44100
    assert np.array_equal(tape.sound_of(frames), whole)


async def test_it_finds_rooms_and_they_find_it(our_server, rooms, ctl, probe, hosts):
    here, there = hosts
    await our_server.start(probe, "--player", "seeker", mdns=True, under=here.under)
    found = rooms("found").start(mdns=True, under=there.under)
    rooms("seeker").start("--server", "mdns:house", mdns=True, under=there.under)
    players = await ctl.players(found="connected", seeker="playing")
    assert "not approved; run `sendspinctl server approve" in players["found"]["problem"]
    await ctl.text("server", "approve", players["found"]["id"][:8])
    await found.heard_for(1)


async def test_only_the_approved_are_sent_anything(our_server, recorders, ctl, probe):
    await our_server.start(probe)
    recorder = await recorders().connect(our_server.url)
    assert (
        '"Recorder" will not play: it is not approved'
        in (await ctl.waits(lambda now: "Recorder" in now["silence_reason"], "server"))[
            "silence_reason"
        ]
    )
    assert (recorder.chunks, recorder.metadata, recorder.controller) == ([], None, None)
    await ctl.text("server", "approve", "Recorder")
    await recorder.first(1)
    await ctl.text("server", "forget", "Recorder")
    await until(lambda: recorder.ends and recorder.controller is None)
    assert "nobody" in await ctl.fails(7, "server", "approve", "nobody")


@pytest.mark.parametrize("method", ["token", "static", "dynamic", "qr"])
async def test_pairing_with_aiosendspin(our_server, recorders, ctl, probe, method):
    shown = []

    async def show(code, *_, **__):
        shown.extend([code] if code else [])

    channels = {"dynamic": {"pairing_code_display": show}, "qr": {"qr_code_display": show}}
    recorder = recorders(pairing_support=PairingSupport(**channels.get(method, {})))
    store, psk = recorder.client.pairing_store, bytes(range(32))
    await store.set_pairing_psk(PairingPsk(psk_id_for(psk), psk))
    await store.set_static_pairing_code("12345678")
    config = await store.get_pairing_config()
    await store.store_pairing_config(replace(config, static_pairing_code_enabled=True))
    await our_server.start(probe)
    await recorder.connect(our_server.url, unpaired=False)
    assert "only paired servers" in (await ctl.players(Recorder="connected"))["Recorder"]["problem"]
    recorder.client.open_pairing_window()

    pairing = ctl.start("server", "pair", "Recorder", method)
    if method == "token":
        pairing.type(encode_psk_token(PSKPairingToken(recorder.client.identity.peer_id, psk)))
    else:
        pairing.type("1234-5678" if method == "static" else (await until(lambda: shown))[0])
    await until(lambda: pairing.process.poll() is not None)
    assert (await pairing.ended(), pairing.text) == ((0, ""), 'Paired with "Recorder".\n')
    await recorder.first(1)

    await our_server.stop()
    await our_server.start()
    await until(lambda: not recorder.client.connected)
    await recorder.connect(our_server.url, unpaired=False)
    assert (await ctl.players(Recorder="playing"))["Recorder"]["trust"] == "paired"
    await ctl.text("server", "forget", "Recorder")
    await until(lambda: not recorder.client.connected)
    assert not await store.list_records()


async def test_pairing_with_our_room_after_a_wrong_code(our_server, rooms, ctl, probe):
    await our_server.start(probe)
    await ctl.join(rooms(), "--server", our_server.url, "--unpaired-access", "never")
    await ctl.players(room="connected")
    assert "another player's" in await ctl.fails(
        2, "server", "pair", "room", "token", input="SP:0" + "A" * 103
    )
    held = await ctl.run("server", "pair", "room", "--timeout", "1")
    assert (held.returncode, held.stderr.count("sendspinctl pair")) == (9, 1)
    showing = ctl.start("--json", "pair")
    await showing.event("waiting")
    pairing = ctl.start("server", "pair", "room")
    code = (await showing.event("code"))["code"]
    pairing.type(code[:-1] + str((int(code[-1]) + 1) % 10))
    pairing.type(code)
    await until(lambda: pairing.process.poll() is not None)
    assert await pairing.ended() == (0, "sendspinctl: the code was wrong\n")
    await ctl.sees(paired=True, state="playing")


async def test_a_pairing_that_the_server_cannot_store_is_not_confirmed(
    our_server, rooms, ctl, probe
):
    (our_server.home / "state/players.json.new").mkdir(parents=True)  # which is then never written
    await our_server.start(probe)
    await ctl.join(rooms(), "--server", our_server.url)
    await ctl.players(room="connected")
    token = await ctl.text("pair", "token")
    assert "not-stored" in await ctl.fails(9, "server", "pair", "room", "token", input=token)
    assert await ctl.text("pair", "list") == "No server is paired."
    assert (await ctl.players(room="connected"))["room"]["trust"] == "unapproved"


async def test_the_music_is_transferred_and_a_groups_volume_moves_together(
    our_server, recorders, ctl, probe
):
    await our_server.start(probe, "--player", "a", "--player", "b", "--player", "c")
    a, b, c = [
        await recorders(name, form, initial_volume=volume).connect(our_server.url)
        for name, form, volume in (
            ("a", "flac:48000:24", 10),
            ("b", "flac:48000:24", 50),
            ("c", "opus:48000:16", 90),
        )
    ]
    await until(lambda: a.chunks and b.chunks and c.chunks and a.controller.volume == 50)
    stats = await BusClient(ctl.bus).busctl(
        "call", "org.sendspind.Server", "/org/sendspind/Server", "org.sendspind.Server1", "GetStats"
    )
    assert '"encodings" u 2' in stats
    await a.client.send_group_command(MediaCommand.VOLUME, volume=70)
    await until(lambda: (a.volume, b.volume, c.volume) == (35, 75, 100))

    await ctl.text("server", "group", "c", "Patio")
    await until(lambda: c.ends and c.group.group_name == "Patio")
    await ctl.text("server", "mute", "on")
    await ctl.text("server", "volume", "-5", "b")
    await until(lambda: (a.muted, b.muted, c.muted, b.volume) == (True, True, False, 70))
    assert await ctl.text("server", "target", "Patio") == "Patio"
    await ctl.players(a="playing", b="playing", c="ready")
    await ctl.text("queue", "transfer", "Patio", "--group", "main")
    await ctl.players(a="ready", b="ready", c="playing")
    await a.client.send_group_command(MediaCommand.SWITCH)
    await ctl.players(a="playing", b="ready", c="playing")
    await c.client.send_leave()
    await ctl.players(a="playing", b="ready", c="ready")


async def test_a_client_gets_metadata_and_artwork_and_may_command(our_server, recorders, tmp_path):
    Image.new("RGB", (400, 200), "red").save(tmp_path / "red.jpg")
    cover = ["-i", str(tmp_path / "red.jpg"), "-c:v", "copy", "-disposition:v", "attached_pic"]
    tags = ["title=Sö", "artist=A", "album=B", "date=1959-08-17", "track=3/9"]
    write(tmp_path / "m/1.flac", noise(9), *cover, *[x for tag in tags for x in ("-metadata", tag)])
    write(tmp_path / "m/2 plain.wav", noise(9))
    Image.new("RGB", (50, 50), "blue").save(tmp_path / "m/Folder.png")
    await our_server.start(tmp_path / "m", "--player", "Recorder")
    channel = ArtworkChannel(ArtworkSource.ALBUM, PictureFormat.PNG, 100, 100)
    recorder = await recorders(artwork_channels=[channel]).connect(our_server.url)

    async def colours():
        await until(lambda: recorder.images and recorder.images[-1])
        image = Image.open(io.BytesIO(recorder.images[-1]))
        recorder.images.clear()
        assert (image.format, image.size) == ("PNG", (100, 100))
        return [[round(v / 255) for v in image.getpixel(at)] for at in ((50, 50), (50, 5))]

    assert await colours() == [[1, 0, 0], [0, 0, 0]]
    now = recorder.metadata
    assert (now.title, now.artist, now.album, now.year, now.track) == ("Sö", "A", "B", 1959, 3)
    assert now.progress.track_duration == 9000
    await recorder.client.send_group_command(MediaCommand.SEEK, position_ms=2000)
    await until(lambda: recorder.metadata.progress.track_progress == 2000)
    await recorder.client.send_group_command(MediaCommand.NEXT)
    assert await colours() == [[0, 0, 1], [0, 0, 1]]
    await until(lambda: recorder.metadata.title == "2 plain")
    await recorder.client.send_group_command(MediaCommand.REPEAT_ALL)
    await recorder.client.send_group_command(MediaCommand.PAUSE)
    await until(
        lambda: (
            (recorder.controller.repeat.value, recorder.group.playback_state.value)
            == ("all", "stopped")
        )
    )


async def test_capacity_lead_and_delay_are_respected(our_server, recorders, probe):
    await our_server.start(probe, "--player", "Recorder")
    recorder = recorders(capacity=800_000, required_lead_time_ms=900, output_delay_ms=600)
    await recorder.connect(our_server.url)
    await recorder.first(4 * 48000)
    assert recorder.chunks[0].ahead_us >= 1_500_000
    assert abs(recorder.gaps_us()).max() <= 1
    for count, chunk in enumerate(recorder.chunks, 1):
        sent = chunk.due_us - chunk.ahead_us
        held = [
            len(one.data) for one in recorder.chunks[:count] if one.due_us + 50_000 - 600_000 > sent
        ]
        assert sum(held) <= 800_000


async def test_a_stalled_player_holds_up_nobody(our_server, recorders, rooms, ctl, probe):
    await our_server.start(probe, "--player", "Recorder", "--player", "room")
    room = rooms().start(
        "--server", our_server.url, "--format", "pcm:192000:32:2", "--buffer-size", "65536"
    )
    recorder = await recorders().connect(our_server.url)
    await ctl.players(room="playing", Recorder="playing")
    await asyncio.sleep(3)
    before = our_server.own_mb()
    room.signal(signal.SIGSTOP)
    await asyncio.sleep(14)
    grown = our_server.own_mb() - before
    room.signal(signal.SIGCONT)
    assert grown < 6, "14 s of its stream are 21 MB"
    assert abs(recorder.gaps_us()).max() <= 1
    assert min(chunk.ahead_us for chunk in recorder.chunks) > 200_000
    played = (await room.status())["frames_played"]
    await asyncio.sleep(4)
    assert (await room.status())["frames_played"] > played + 48000


@pytest.mark.parametrize("remedy", ["approve", "pair"])
async def test_a_room_that_an_idle_server_holds_is_listed_and_can_be_won(
    our_server, rooms, ctl, probe, hosts, remedy, tmp_path
):
    here, there = hosts
    holder = ServerProcess(tmp_path / "holder")
    avahi = {"DBUS_SYSTEM_BUS_ADDRESS": "unix:path=/run/dbus/system_bus_socket"}
    rooms().start("--bus", "session", under=there.under, mdns=True, **ctl.bus.env | avahi)
    await holder.start(probe, "--player", "room", "--name", "Other", mdns=True, under=there.under)
    try:
        await ctl.sees(state="playing")
        await ctl.text("pause")
        await ctl.waits(lambda now: now["state"] != "playing", "status")
        await our_server.start(mdns=True, under=here.under)
        listed = await ctl.players(room="offline")
        assert listed["room"]["problem"] == "another server is using it"
        if remedy == "approve":
            await ctl.text("server", "approve", "room")
        else:
            await ctl.text("server", "pair", "room", "token", input=await ctl.text("pair", "token"))
        await ctl.text("queue", "add", str(probe))
        await ctl.text("queue", "play")
        await ctl.players(room="playing")
    finally:
        await holder.stop()


async def test_a_held_room_is_left_alone_when_mdns_has_lost_it_for_a_moment(
    our_server, rooms, ctl, probe, hosts, tmp_path
):
    here, there = hosts
    holder = ServerProcess(tmp_path / "holder")
    room = rooms().start("--port", "8928", under=there.under)
    await holder.start(probe, "--player", await room.url(), under=there.under)
    try:
        await room.reports("format", "48000")
        service = ("room", "_sendspin._tcp", "8928", "path=/sendspin")
        seen, advertised = here.watch_rooms(), await there.publish(*service)
        await our_server.start(mdns=True, under=here.under)
        await ctl.players(room="offline")
        advertised.stop()
        await seen.become()
        await there.publish(*service)
        await seen.become("room")
        await asyncio.sleep(2)
        assert our_server.log.count("it said goodbye") == 1
    finally:
        await holder.stop()


async def test_play_during_a_pairing_is_heard(our_server, recorders, ctl, probe):
    shown = []

    async def show(code, *_, **__):
        shown.extend([code] if code else [])

    await our_server.start("--player", "Recorder")
    recorder = recorders(pairing_support=PairingSupport(pairing_code_display=show))
    await recorder.connect(our_server.url)
    await ctl.players(Recorder="ready")
    await ctl.text("queue", "add", str(probe))
    recorder.client.open_pairing_window()
    pairing = ctl.start("server", "pair", "Recorder", "dynamic")
    await until(lambda: shown)
    await ctl.text("queue", "play")
    await recorder.first(1)
    pairing.type(shown[0])
    assert await pairing.ended() == (0, "")
    await recorder.first(len(recorder.frames()) + 48000)


@pytest.mark.parametrize("name", ["Den", "5.1.2"])
async def test_a_name_approves_one_key_once(our_server, recorders, ctl, probe, name):
    async def trusts(count):
        listed = await ctl.waits(lambda now: len(now["players"]) == count, "server", "players")
        return {one["id"]: one["trust"] for one in listed["players"]}

    await our_server.start(probe, "--player", name)
    first = await recorders(name).connect(our_server.url)
    await first.first(1)
    second = await recorders(name).connect(our_server.url)
    first_id, second_id = (one.client.identity.peer_id for one in (first, second))
    assert await trusts(2) == {first_id: "approved", second_id: "unapproved"}
    await ctl.text("server", "forget", "--", first_id)
    await our_server.stop()
    await our_server.start(probe, "--player", name)
    await until(lambda: not first.client.connected)
    await first.connect(our_server.url)
    assert await trusts(1) == {first_id: "unapproved"}


async def test_a_lone_player_that_was_unavailable_is_still_in_its_group(
    our_server, recorders, ctl, probe
):
    await our_server.start(probe, "--player", "Recorder")
    recorder = await recorders().connect(our_server.url)
    await recorder.first(1)
    await recorder.client.send_available(available=False)
    await ctl.players(Recorder="connected")
    await recorder.client.send_available(available=True)
    await ctl.players(Recorder="ready")
    await ctl.text("queue", "play")
    assert (await ctl.players(Recorder="playing"))["Recorder"]["group"] == "House"


async def test_a_large_artwork_channel_is_served(our_server, recorders, tmp_path):
    Image.new("RGB", (50, 50), "blue").save(tmp_path / "cover.png")
    await our_server.start(write(tmp_path / "a.flac", noise(20)), "--player", "Recorder")
    channel = ArtworkChannel(ArtworkSource.ALBUM, PictureFormat.JPEG, 3840, 2160)
    recorder = await recorders(artwork_channels=[channel]).connect(our_server.url)
    await until(lambda: recorder.images and recorder.images[-1])
    assert Image.open(io.BytesIO(recorder.images[-1])).size == (3840, 2160)


async def test_a_players_output_delay_is_set(our_server, recorders, rooms, ctl):
    await our_server.start("--player", "Recorder", "--player", "room")
    recorder = await recorders().connect(our_server.url)
    await ctl.join(rooms(), "--server", our_server.url)
    await ctl.players(Recorder="ready", room="ready")
    await ctl.text("server", "delay", "Recorder", "120")
    await until(lambda: recorder.client.output_delay_ms == 120)
    await ctl.text("server", "delay", "room", "+40")
    await ctl.sees(output_delay_ms=40)
    await ctl.waits(lambda now: now["output_delay_ms"] == 40, "server", "delay", "room")


def test_each_program_links_only_what_it_needs():
    def needs(program):
        return subprocess.check_output(["readelf", "-d", program], text=True)

    assert "libavformat" in needs(SERVER)
    assert not re.search("libav(format|codec|util)", needs(PLAYER))
    assert not re.search("asound|pipewire", needs(SERVER))


async def test_the_demo_is_heard(rooms, bus):
    room = rooms()
    env = {
        "PATH": os.environ["PATH"],
        "ALSA_CONFIG_PATH": f"{room.home}/alsa.conf",
        "SENDSPIND_PROGRAMS": str(PLAYER.parent),
    }
    demo = subprocess.Popen([ROOT / "scripts/demo"], env=env | bus.env | {"HOME": str(room.home)})
    try:
        await until(
            lambda: any(np.count_nonzero(frames) > 96000 for _, frames in tape.runs(room.tape))
        )
    finally:
        demo.terminate()
        await asyncio.to_thread(demo.wait, 10)


async def test_a_room_that_is_paired_elsewhere_is_listed_as_that(our_server, rooms, ctl, tmp_path):
    room = await ctl.join(rooms(), "--output", "null")
    url = await room.url()
    (folder := tmp_path / "holder-bus").mkdir()
    holders_ctl = Ctl(Bus(folder).start(), folder)
    holder = ServerProcess(tmp_path / "holder", holders_ctl)
    try:
        await holder.start("--player", url)
        await holders_ctl.players(room="ready")
        token = await ctl.text("pair", "token")
        await holders_ctl.text("server", "pair", "room", "token", input=token)
        await ctl.sees(paired=True)
        await our_server.start("--player", url)
        await our_server.logged("it said goodbye")
        listed = (await ctl.players(room="offline"))["room"]
        remedy = f"run `sendspinctl server pair {listed['id'][:8]}`"
        assert listed["problem"] == f"it takes only paired servers; {remedy}"
    finally:
        await holder.stop()
        holders_ctl.bus.stop()


@contextlib.asynccontextmanager
async def plaintext_player(server):
    """It says hello as sendspin-go 1.6 does, and nothing else by itself."""
    pcm = {"codec": "pcm", "channels": 2, "sample_rate": 48000, "bit_depth": 16}
    cover = {"source": "album", "format": "jpeg", "media_width": 60, "media_height": 60}
    hello = {
        "client_id": "go",
        "name": "Go",
        "version": 1,
        "supported_roles": ["player@v1", "artwork@v1"],
        "player@v1_support": {
            "supported_formats": [pcm],
            "buffer_capacity": 1 << 20,
            "supported_commands": [],
        },
        "artwork@v1_support": {"channels": [cover]},
    }
    async with aiohttp.ClientSession() as session, session.ws_connect(server.url) as socket:
        await socket.send_json({"type": "client/hello", "payload": hello})
        await socket.receive_json()
        yield socket


async def test_each_goodbye_has_its_cause_in_the_list(our_server, ctl):
    await our_server.start("--allow-plaintext")
    for reason, cause in (
        ("concurrent_attempt", "another server is using it"),
        ("another_server", "it is not approved, and has left for another server"),
        ("pairing_required", "it takes only paired servers"),
        ("unauthorized", "it does not allow what this server asked of it"),
        ("unpaired", "it has dropped its pairing"),
        ("user_request", "it was disconnected at the player"),
        ("bored", "it said goodbye: bored"),
    ):
        async with plaintext_player(our_server) as socket:
            await socket.send_json({"type": "client/goodbye", "payload": {"reason": reason}})
            await socket.receive()
            assert (await ctl.players(Go="offline"))["Go"]["problem"].startswith(cause)


async def test_a_joining_players_streams_start_in_one_message(our_server, tmp_path):
    song = write(tmp_path / "a.flac", noise(20))
    await our_server.start(song, "--allow-plaintext", "--player", "Go")
    for _group in ("waits for its first player", "has played"):
        async with plaintext_player(our_server) as socket:
            await asyncio.sleep(0.1)  # in which the artwork's stream could start alone
            state = {"player": {"state": "synchronized", "volume": 100, "muted": False}}
            await socket.send_json({"type": "client/state", "payload": state})
            starts = []
            while (message := await socket.receive(10)).data[:1] != b"\4":
                if message.type == aiohttp.WSMsgType.TEXT and "stream/start" in message.data:
                    starts.append(message.json()["payload"].keys() - {"server_transmitted"})
            assert starts == [{"player", "artwork"}]
