"""Files and stations that would take the server's memory or time, and URLs with secrets."""

import asyncio
import io
import os
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from aiosendspin.models.artwork import ArtworkChannel
from aiosendspin.models.types import ArtworkSource, PictureFormat
from mutagen import flac
from PIL import Image

from support.daemon import until
from support.server_process import SERVER, noise, run, write
from support.station import Programme
from support.usage import status_number

MIB = 1 << 20
CAPPED = ("prlimit", f"--data={512 * MIB}")
BARE_MP3 = ("-write_xing", "0", "-id3v2_version", "0")


@pytest.fixture
def play(our_server, recorders, ctl, tmp_path):
    """Plays its argument and then a good file, under a cap. Returns all that was heard before the
    good file."""

    async def start(first):
        after = noise(0.2, seed=9)
        paths = first, write(tmp_path / "after/a.flac", after)
        await our_server.start(*paths, "--player", "Recorder", under=CAPPED)
        recorder = await recorders().connect(our_server.url)
        await until(
            lambda: recorder.chunks and np.array_equal(recorder.frames()[-99:], after[-99:])
        )
        assert status_number(Path(f"/proc/{our_server.process.pid}"), "VmHWM") < 160_000
        return recorder.frames()[: -len(after)]

    return start


def unfinished(path):
    os.truncate(path, 520 * MIB)
    return path


def with_id3(path, frames):
    size = bytes(len(frames) >> shift & 127 for shift in (21, 14, 7, 0))
    audio = write(path, noise(0.5, level=0.1), *BARE_MP3).read_bytes()
    path.write_bytes(b"ID3\3\0\0" + size + frames + audio)
    return path


def id3_frame(name, body):
    return name + len(body).to_bytes(4) + b"\0\0" + body


@pytest.mark.parametrize(("name", "options"), [("a.flac", ()), ("a.mp3", BARE_MP3), ("a.mka", ())])
async def test_an_unfinished_download_plays_its_good_part(
    play, our_server, tmp_path, name, options
):
    path = write(tmp_path / name, noise(1, level=0.1), *options)
    if name == "a.mka":  # whose header would else say where it ends
        path.write_bytes(write(tmp_path / "b.mka", noise(1), "-live", "1").read_bytes())
    assert len(await play(unfinished(path))) > 46000
    assert "ends early: 8 MiB of it in a row have no audio" in our_server.log


async def test_a_seek_in_an_unfinished_flac_of_32_bits(hear, our_server, ctl, tmp_path):
    whole = noise(4) + 1
    run("flac", "-0", write(tmp_path / "a.wav", whole, "-c:a", "pcm_s32le"))
    path = tmp_path / "a.flac"
    os.truncate(path, path.stat().st_size // 2)
    recorder = await hear()
    await ctl.text("queue", "add", unfinished(path), "--start=1")
    await ctl.text("queue", "play")
    assert np.array_equal(await recorder.first(40000), whole[48000:88000])
    await our_server.logged("8 MiB of it in a row have no audio")


async def test_a_long_digital_silence_is_audio(play, our_server, tmp_path):
    # At this rate and width, 10 MB last less than a second.
    silence = np.zeros((320_000, 8), "<i4")
    path = write(tmp_path / "a.wav", silence, "-c:a", "pcm_s32le", rate=384_000)
    assert len(await play(path)) > 39000
    assert "ends early" not in our_server.log


async def test_a_station_that_goes_on_with_zeros_is_given_up(play, our_server, station, tmp_path):
    good = write(tmp_path / "a.flac", noise(3)).read_bytes()
    station.programmes = [Programme(good + bytes(20 * MIB), stays=True)]
    assert len(await play(station.url)) > 2.9 * 48000
    assert "in a row have no audio" in our_server.log
    assert len(station.requests) == 1


async def test_a_station_that_drips_is_given_up(play, our_server):
    async def drip(reader, writer):
        await reader.readuntil(b"\r\n\r\n")
        writer.write(b"HTTP/1.0 200 OK\r\n\r\n")
        while not reader.at_eof():
            writer.write(b"\0")
            await asyncio.sleep(0.5)
        writer.close()

    server = await asyncio.start_server(drip, "127.0.0.1", 0)
    await play(f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/")
    assert "what it has sent for 10 s has no audio" in our_server.log
    server.close()


@pytest.mark.parametrize(
    ("frames", "reason"),
    [
        (lambda: id3_frame(b"PRIV", b"a\0b") * 1_000_000, "too many tags"),
        (lambda: id3_frame(b"APIC", b"\0image/png\0\3\0" + b"a" * 20 * MIB) * 9, "over 48 MiB"),
    ],
    ids=["many", "large"],
)
async def test_tags_beyond_the_limits_are_refused(play, our_server, tmp_path, frames, reason):
    await play(with_id3(tmp_path / "a.mp3", frames()))
    assert reason in our_server.log


async def test_a_picture_too_large_for_taglib_leaves_the_song_playable(play, our_server, tmp_path):
    red = id3_frame(b"APIC", b"\0image/bmp\0\3\0" + b"\0\0\xff" * 6 * MIB)
    assert len(await play(with_id3(tmp_path / "a.mp3", red))) >= 24000


async def test_an_mp4_with_a_lying_index_is_refused(our_server, ctl, tmp_path):
    data = bytearray(write(tmp_path / "a.m4a", noise(0.5), "-use_editlist", "0").read_bytes())
    for box, offset in ((b"stsz", 12), (b"stts", 12), (b"stsc", 16)):
        struct.pack_into(">I", data, data.rindex(box) + offset, 3_000_000)
    struct.pack_into(">I", data, data.rindex(b"stsz") + 8, 1)
    movie, track = data.rindex(b"moov") - 4, data.rindex(b"trak") - 4
    data[track:] = data[track:][: int.from_bytes(data[track : track + 4])] * 20
    struct.pack_into(">I", data, movie, len(data) - movie)
    (tmp_path / "a.m4a").write_bytes(data)
    await our_server.start(under=CAPPED)
    assert "its index lists" in await ctl.fails(7, "queue", "compare", *[tmp_path / "a.m4a"] * 2)


async def test_a_cover_that_would_take_too_much_is_passed_over(our_server, recorders, tmp_path):
    Image.new("RGBA", (4990, 4990), "red").save(huge := io.BytesIO(), "PNG", compress_level=1)
    song, picture = flac.FLAC(write(tmp_path / "a.flac", noise(9))), flac.Picture()
    picture.type, picture.mime, picture.data = 3, "image/png", huge.getvalue()
    song.add_picture(picture)
    song.save()
    Image.new("RGB", (40, 40), "blue").save(tmp_path / "cover.jpg")
    await our_server.start(tmp_path / "a.flac", "--player", "Recorder", under=CAPPED)
    channel = ArtworkChannel(ArtworkSource.ALBUM, PictureFormat.PNG, 8, 8)
    recorder = await recorders(artwork_channels=[channel]).connect(our_server.url)
    shown = await until(lambda: next(filter(None, recorder.images), None))
    assert Image.open(io.BytesIO(shown)).getpixel((4, 4))[2] > 240


async def test_stations_play_by_their_secrets_and_show_none(
    our_server, recorders, ctl, station, tmp_path
):
    mp3 = write(tmp_path / "a.mp3", noise(2, level=0.1), *BARE_MP3).read_bytes()
    station.programmes = [Programme(mp3, {"Content-Length": len(mp3)}) for _ in range(2)]
    first, second = (f"{station.url};s=SECRET?u=me&p=SECRET{n}#SECRET" for n in (1, 2))
    refused = ["rtsp://me:SECRET@127.0.0.1/a?SECRET", "smb://me:SECRET@nas/a.mp3"]
    broken = station.url.replace("//", "//me:SECRET/SECRET@")
    (tmp_path / "a.m3u").write_text("\n".join([f"#EXTINF:-1,{second}", second, *refused, broken]))
    await our_server.start(first, tmp_path / "a.m3u", "--player", "Recorder", "--log-level=debug")
    recorder = await recorders().connect(our_server.url)
    await until(lambda: recorder.metadata and recorder.metadata.title == station.url)
    await our_server.logged("skipping")
    assert [request.split()[1][-7:] for request in station.requests] == ["SECRET1", "SECRET2"]
    shown = [await ctl.run("queue", "add", path) for path in (tmp_path / "a.m3u", *refused)]
    shown += [await ctl.run(word, "--json") for word in ("queue", "server")]
    assert "rtsp://127.0.0.1/a" in shown[0].stdout + shown[0].stderr
    assert "SECRET" not in our_server.log + "".join(one.stdout + one.stderr for one in shown)


@pytest.mark.parametrize(
    "line",
    [
        "music = http://me:SECRET@host/a?p=SECRET",
        "music = rtsp://me:SECRET@host/a?p=SECRET",
        "station = Jazz=http://host/a?p=SECRET",
        "station = http://host/a?p=SECRET",
        "station = Jazz=mms://me:SECRET@host/a",
    ],
)
def test_checking_the_settings_shows_no_secret(tmp_path, line):
    (tmp_path / "a.conf").write_text(line)
    command = [SERVER, "--config", tmp_path / "a.conf", "--check-config"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert "://host/a" in done.stdout + done.stderr
    assert "SECRET" not in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("programme", "reason"),
    [
        (Programme(b"a", {f"X-{n}": "a" * 9000 for n in range(30)}), "headers are too long"),
        (Programme(b"a\n" * 200_000, {"Content-Type": "audio/mpegurl"}), "over 256 KiB"),
    ],
)
async def test_an_answer_beyond_the_limits_is_refused(play, our_server, station, programme, reason):
    station.programmes = [programme]
    await play(station.url)
    assert reason in our_server.log


async def test_the_longest_queue_can_be_replaced_again_and_again(our_server, ctl, tmp_path):
    playlist = tmp_path / "long.m3u"
    playlist.write_text(f"http://127.0.0.1:1/{'a' * 100}\n" * 100_000)
    await our_server.start(under=("prlimit", f"--as={512 << 20}"))
    for _ in range(6):
        await ctl.text("queue", "add", str(playlist), "--replace")
    await ctl.text("queue", "undo")
    assert (await ctl.json("server"))["queue_length"] == 100_000
