"""The music folders of sendspind-server: scanning, playlists, cue sheets, and blending tracks."""

import shutil
import unicodedata
from pathlib import Path

import numpy as np
import pytest

from support import tape
from support.daemon import until
from support.server_process import noise, run, tagged, write

CUE = """PERFORMER "Björk"
TITLE "Live"
FILE "Live.wav" WAVE
  TRACK 01 AUDIO
    TITLE "Opening"
    INDEX 01 00:00:00
  TRACK 02 AUDIO
    TITLE "Encore"
    INDEX 00 00:01:00
    INDEX 01 00:01:15
"""


@pytest.fixture
def music(tmp_path):
    for number, title in enumerate(["Zoo", "Don\u2019t Stop"], 1):
        tags = {"title": title, "artist": "Björk", "album": "Début", "track": number}
        tagged(tmp_path / f"music/Björk/{title}.flac", noise(30, seed=number), **tags)
    return tmp_path / "music"


async def queued(ctl):
    return [Path(one["path"]).stem for one in (await ctl.json("queue"))["passages"]]


async def becomes(ctl, *stems):
    await ctl.waits(
        lambda now: tuple(Path(one["path"]).stem for one in now["passages"]) == stems, "queue"
    )


async def test_a_folder_is_in_the_order_of_its_tags_and_names_what_it_leaves_out(
    our_server, ctl, music
):
    song = write(music / "...And Justice for All/One.flac", noise(0.1))
    for name in (".38 Special/Two.flac", "#recycle/a.flac", ".cache/a.flac", "._a.flac", "a.mid"):
        (music / name).parent.mkdir(exist_ok=True)
        shutil.copy(song, music / name)
    (music / "cover.jpg").touch()
    (music / "loop").symlink_to(music)
    for name, disc, number in (("a", 2, 1), ("b", 1, 10), ("c", 1, 9)):
        tagged(music / f"Set/{name}.mp3", noise(0.1), disc=disc, track=f"{number}/10")
    await our_server.start(music)
    wanted = ["One", "Two", "Zoo", "Don\u2019t Stop", "c", "b", "a"]
    await becomes(ctl, *wanted)
    library = await ctl.json("server", "rescan")
    assert (library["tracks"], library["left_out"]) == (7, 3)
    assert {Path(one["path"]).name for one in library["files_left_out"]} == {
        "#recycle",
        ".cache",
        "a.mid",
    }
    done = await ctl.run("queue", "add", music)
    assert (done.stderr.count("\n"), "a.mid: it is not a kind" in done.stderr) == (3, True)
    assert await queued(ctl) == wanted * 2


async def test_new_music_appears_and_the_place_is_kept(hear, our_server, ctl, music, tmp_path):
    our_server.config.write_text(f"music = {music}")
    recorder = await hear()
    assert ((await ctl.json("server", "rescan"))["tracks"], await queued(ctl)) == (2, [])
    await ctl.text("queue", "add", music)
    await ctl.text("queue", "follow", "on")
    assert "follows new music" in await ctl.text("server")
    await ctl.text("queue", "play")
    await recorder.first(1)
    await ctl.text("queue", "remove", "2")
    write(music / "New/Album/One.flac", noise(1))
    await becomes(ctl, "Zoo", "One")
    heard = recorder.frames()
    assert np.array_equal(heard, noise(30)[: len(heard)])

    await ctl.text("queue", "pause")
    before = await ctl.json("server")
    await our_server.stop()
    write(music / "Later/Two.flac", noise(1))
    shutil.rmtree(music / "New")
    await our_server.start()
    await becomes(ctl, "Zoo", "One", "Two")
    after = await ctl.json("server")
    assert [after[key] for key in ("state", "position_ms")] == ["paused", before["position_ms"]]

    await ctl.text("queue", "clear")
    assert await ctl.json("queue", "follow") == {"follow": True}
    await ctl.text("queue", "follow", "off")
    write(music / "Later/Three.flac", noise(1))
    assert ((await ctl.json("server", "rescan"))["tracks"], await queued(ctl)) == (4, [])


async def test_a_share_that_is_away_loses_nothing(our_server, ctl, music):
    await our_server.start(music)
    await becomes(ctl, "Zoo", "Don\u2019t Stop")
    music.rename(music.with_name("away"))
    music.mkdir()
    library = await ctl.json("server", "rescan")
    assert (library["tracks"], len(await queued(ctl))) == (2, 2)
    assert "is that mounted" in library["files_left_out"][0]["reason"]


@pytest.mark.parametrize("fate", ["overwritten", "torn"])
async def test_the_index_is_rebuilt(our_server, ctl, music, fate):
    await our_server.start(music)
    await ctl.text("server", "rescan")
    await our_server.stop()
    index = our_server.home / "state/music.sqlite"
    assert index.stat().st_mode & 0o777 == 0o600
    whole = index.read_bytes()
    index.unlink()
    index.write_bytes((whole[:8192] if fate == "torn" else b"") + b"junk" * len(whole[8192::4]))
    await our_server.start(music)
    await ctl.text("server", "rescan")
    (found,) = (await ctl.json("server", "search", "bjork", "DON'T", "debu"))["tracks"]
    assert (found["title"], len(await queued(ctl))) == ("Don\u2019t Stop", 2)
    assert not (await ctl.json("server", "search", "bjork", "%"))["tracks"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.m3u", "Bj%C3%B6rk/01%20One.flac"),
        ("a.m3u", "D:\\Music\\Björk\\01 One.flac"),
        ("a.m3u", "BJÖRK/01 one.FLAC"),
        ("a.m3u8", unicodedata.normalize("NFD", "/Users/me/Music/Björk/01 One.flac")),
        ("Lists/a.m3u", "\\\\nas\\share\\Björk\\01 One.flac"),
        ("a.pls", "[playlist]\r\nFile1=file:///C:/Music/Bj%C3%B6rk/01%20One.flac\r\nTitle1=x\r\n"),
        (
            "a.xspf",
            '<?xml version="1.0"?><playlist xmlns="http://xspf.org/ns/0/"><trackList><track>'
            "<location>Bj%C3%B6rk/01%20One.flac</location></track></trackList></playlist>",
        ),
    ],
)
async def test_a_playlist_from_any_computer_finds_its_files(our_server, ctl, tmp_path, name, text):
    song = write(tmp_path / "music/Björk/01 One.flac", noise(0.1))
    (playlist := tmp_path / "music" / name).parent.mkdir(exist_ok=True)
    playlist.write_text(text)
    await our_server.start()
    await ctl.text("queue", "add", playlist)
    assert [one["path"] for one in (await ctl.json("queue"))["passages"]] == [str(song)]


@pytest.mark.parametrize("where", ["named", "in the folder", "in a tag", "in a block"])
async def test_a_cue_sheet_gives_its_tracks_without_a_seam(hear, our_server, ctl, tmp_path, where):
    whole = noise(3)
    album = write(tmp_path / "music/Live.flac", whole)
    cue = tmp_path / ("Live.cue" if where.startswith("in a") else "music/Live.cue")
    text = CUE.replace("Live.wav", "CDImage.wav") if where == "named" else CUE
    cue.write_text(text, "utf-8" if where.startswith("in a") else "cp1252")
    if where == "in a tag":
        run("metaflac", f"--set-tag-from-file=CUESHEET={cue}", album)
    if where == "in a block":
        run("metaflac", f"--import-cuesheet-from={cue}", album)
    given = {"named": cue, "in the folder": album.parent}.get(where, album)
    recorder = await hear(given, "--crossfade", "1")
    title = "Track 2" if where == "in a block" else "Encore"
    await until(lambda: recorder.metadata and recorder.metadata.title == title)
    assert recorder.metadata.progress.track_duration == 1800
    assert recorder.metadata.artist == (None if where == "in a block" else "Björk")
    assert np.array_equal(await recorder.all_of_it(), whole)
    await our_server.stop()
    await our_server.start()
    assert (await ctl.json("queue"))["passages"][1]["title"] == title


async def test_a_crossfade_is_set_live_and_leaves_an_album_gapless(hear, our_server, ctl, tmp_path):
    tracks = (("A", 1, 1), ("A", 1, 2), ("A", 2, 1), ("B", 2, 2))
    for seed, (album, disc, track) in enumerate(tracks, 1):
        tags = {"album": album, "disc": disc, "track": track}
        tagged(tmp_path / f"music/{seed}.flac", noise(1.2, seed=seed), **tags)
    recorder = await hear()
    assert await ctl.text("queue", "crossfade", "0.5") == "0.5 s"
    await ctl.text("queue", "add", tmp_path / "music")
    await ctl.text("queue", "play")
    heard = await recorder.all_of_it()
    assert len(heard) == round((4.8 - 0.5) * 48000)
    assert np.array_equal(heard[57600:][:1000], noise(1.2, seed=2)[:1000])
    assert "0 to 60" in await ctl.fails(2, "queue", "crossfade", "61")
    await our_server.stop()
    await our_server.start("--crossfade", "2")
    assert [await ctl.text("queue", "crossfade", *to) for to in ([], ["default"])] == [
        "0.5 s",
        "2 s",
    ]


async def test_a_room_hears_no_silence_at_a_skip(our_server, rooms, ctl, tmp_path):
    steady = [write(tmp_path / f"{n}.flac", np.full((20 * 48000, 2), n << 28)) for n in (1, 2)]
    await our_server.start(*steady, "--player", "room", "--crossfade", "3")
    room = rooms().start("--server", our_server.url)
    await ctl.waits(lambda now: now["position_ms"] > 1000, "server")
    await ctl.text("queue", "next")
    await ctl.waits(lambda now: now["current"] == 2 and now["position_ms"] > 1500, "server")
    heard = np.concatenate([frames[:, 0] for _, frames in tape.runs(room.tape)]) / 2**28
    heard = heard[np.argmax(heard > 0.99) + 4800 :]
    assert (heard.min(), heard[-1]) == pytest.approx((1, 2), abs=0.01)
    assert abs(np.diff(heard)).max() < 0.001


async def test_two_versions_are_compared_at_one_frame_and_one_loudness(
    our_server, rooms, ctl, probe, music, tmp_path
):
    quieter = tmp_path / "quieter.flac"
    run("ffmpeg", "-i", probe, "-af", "volume=-6dB", quieter)
    await our_server.start(music, "--player", "room")
    await ctl.waits(lambda now: now["track"], "server")
    await ctl.text("queue", "pause")
    await ctl.text("queue", "seek", "7")
    room = rooms().start("--server", our_server.url)
    await ctl.players(room="ready")
    comparing = ctl.start("--json", "queue", "compare", str(probe), str(quieter))
    assert (await comparing.event("begun"))["a_louder_by_db"] == pytest.approx(6, abs=0.01)
    for turn, key in enumerate("bab", 1):
        await room.heard_for(1.5 * turn)
        comparing.type(key)
    heard = await room.heard_for(6)
    assert (await ctl.json("server"))["comparing"]
    assert np.ptp(heard.late_us(heard.at[0] - heard.position[0])) < 200
    assert np.diff(heard.at).max() < 0.15
    comparing.type("q")
    assert await comparing.ended() == (0, "")
    now = await ctl.json("server")
    assert [now[key] for key in ("state", "current", "position_ms", "queue_length", "repeat")] == [
        "paused",
        1,
        7000,
        2,
        "off",
    ]
    assert "No such file" in await ctl.fails(7, "queue", "compare", probe, tmp_path / "none.flac")


async def test_a_comparison_ends_when_sendspinctl_is_killed(our_server, ctl, music):
    await our_server.start(music)
    await becomes(ctl, "Zoo", "Don\u2019t Stop")
    await ctl.text("queue", "pause")
    await ctl.text("queue", "seek", "7")
    keys = ("state", "current", "position_ms", "queue_length", "repeat", "comparing")
    before = await ctl.json("server")
    comparing = ctl.start("--json", "queue", "compare", *map(str, music.glob("*/*.flac")))
    await comparing.event("begun")
    assert "in place of the queue" in await ctl.text("server")
    comparing.process.kill()
    after = await ctl.waits(lambda now: not now["comparing"], "server")
    assert [after[key] for key in keys] == [before[key] for key in keys]


async def test_a_hostile_file_and_an_album_called_recycler(our_server, ctl, music):
    boxes = b"".join((8 * depth).to_bytes(4) + b"moov" for depth in range(200_000, 0, -1))
    for name in ("deep.m4a", "deep.mp3"):
        (music / name).write_bytes(b"\0\0\0\x10ftypM4A \0\0\0\0" + boxes)
    write(music / "Recycler/a.flac", noise(0.1))
    await our_server.start(music)
    library = await ctl.json("server", "rescan")
    assert (library["tracks"], library["left_out"]) == (3, 2)


async def test_a_disk_within_the_folder_that_is_away_loses_nothing(our_server, ctl, music):
    (disk := music / "nas").mkdir()
    await our_server.start(music)
    await ctl.text("server", "rescan")
    run("mount", "-t", "tmpfs", "tmpfs", disk)
    try:
        write(disk / "Album/a.flac", noise(0.1))
        await ctl.text("server", "rescan")
    finally:
        run("umount", "--lazy", disk)
    library = await ctl.json("server", "rescan")
    assert (library["tracks"], library["left_out"]) == (3, 1)


async def test_a_link_to_a_disk_that_is_away_loses_nothing(our_server, ctl, music, tmp_path):
    write(tmp_path / "disk/Album/a.flac", noise(0.1))
    (music / "usb").symlink_to(tmp_path / "disk")
    await our_server.start(music)
    await ctl.text("server", "rescan")
    (tmp_path / "disk").rename(tmp_path / "away")
    library = await ctl.json("server", "rescan")
    assert (library["tracks"], library["left_out"]) == (3, 1)


async def test_a_link_does_not_take_the_place_of_its_folder(our_server, ctl, music):
    write(music / ".store/Album/a.flac", noise(0.1))
    (music / "A favourite").symlink_to("Björk")
    (music / "Album").symlink_to(".store/Album")
    await our_server.start(music)
    await becomes(ctl, "Zoo", "Don\u2019t Stop", "a")
    assert "/Björk/" in (await ctl.json("queue"))["passages"][0]["path"]


async def test_a_missing_entry_is_not_taken_for_its_namesake(our_server, ctl, tmp_path):
    write(tmp_path / "01.flac", noise(0.1))
    (tmp_path / "a.m3u").write_text("../Other/01.flac")
    await our_server.start()
    assert (await ctl.run("queue", "add", tmp_path / "a.m3u")).returncode == 7
