"""The kinds of files in a real collection: their sound, seeks, tags and covers."""

import asyncio
import io

import numpy as np
import pytest
from aiosendspin.models.artwork import ArtworkChannel
from aiosendspin.models.types import ArtworkSource, PictureFormat
from mutagen import apev2, flac, id3
from PIL import Image
from scipy.signal import correlate

from support import dsd
from support.daemon import until
from support.server_process import decode, noise, run, tagged, write

SEEKABLE = {
    "a.m4b": ("-f", "ipod"),
    "a.opus": (),
    "a.ogg": (),
    "a.webm": (),
    "vorbis.mka": ("-c:a", "libvorbis"),
    "flac.mka": ("-c:a", "flac"),
    "a.aac": (),
    "a.caf": (),
    "a.tta": (),
    "a.wv": (),
    "a.wma": (),
    "cbr.mp3": ("-b:a", "160k"),
    "headless.mp3": ("-q:a", "4", "-write_xing", "0"),
}


def offset_of(part, whole):
    return np.argmax(correlate(whole[:, 0] / 2**31, part[:, 0] / 2**31, "valid"))


def level_db(frames):
    return 10 * np.log10(np.mean((frames / 2**31) ** 2))


async def play(ctl, *words):
    await ctl.text("queue", "add", *words)
    await ctl.text("queue", "play")


@pytest.mark.parametrize("rate", [44100, 48000])
@pytest.mark.parametrize("name", SEEKABLE)
async def test_a_seek_far_into_a_file_lands_on_the_frame(hear, ctl, tmp_path, name, rate):
    if name.endswith(("opus", "webm")):
        rate = 48000
    loud = np.sin(np.arange(33 * rate) / 20000) > 0  # so that a variable bit rate varies
    frames = noise(33, rate, level=0.2) // np.where(loud, 1, 16)[:, None]
    path = await asyncio.to_thread(write, tmp_path / name, frames, *SEEKABLE[name], rate=rate)
    whole, first = await asyncio.to_thread(decode, path), 29 * rate + 12345
    recorder = await hear(formats=[f"pcm:{rate}:32"])
    await play(ctl, path, f"--start={first / rate:.9f}")
    heard = await recorder.first(rate)
    assert offset_of(heard, whole) == first
    wanted = whole[first:][:500]
    assert level_db(heard[:500] - wanted + 1) < level_db(wanted) - 3  # no decoder is still waking


async def test_a_file_that_misstates_its_length_has_its_real_one(hear, ctl, tmp_path):
    loud_then_quiet = np.concatenate([noise(2), noise(6, level=0)])
    write(tmp_path / "a.mp3", loud_then_quiet, "-q:a", "0", "-write_xing", "0")
    write(tmp_path / "b.opus", noise(6), "-output_ts_offset", "600")
    await hear(tmp_path / "a.mp3", tmp_path / "b.opus")
    for title, length in (("a", 8000), ("b", 6000)):
        now = await ctl.waits(lambda now: now["track"].get("title") == title, "server")  # noqa: B023
        assert abs(now["track"]["duration_ms"] - length) < 60
        await ctl.text("queue", "seek", str(length / 1000 - 0.5))


async def test_itunes_padding_is_trimmed_from_an_mp3(hear, tmp_path):
    original = noise(1.25, level=0.2)
    path = write(tmp_path / "a.mp3", original, "-write_xing", "0")
    padding = len(decode(path)) - 1105 - len(original)
    text = f" 00000000 {1105:08X} {padding:08X} {len(original):016X} 00000000"
    tags = id3.ID3()
    tags.add(id3.COMM(encoding=0, lang="eng", desc="iTunSMPB", text=text))
    tags.save(path)
    heard = await (await hear(path)).all_of_it()
    assert (len(heard), offset_of(original[:9000], heard)) == (len(original), 0)


async def test_every_kind_in_a_folder_plays(hear, tmp_path):
    music, whole = tmp_path / "music", noise(0.5) + (noise(0.5, seed=2) >> 16)
    write(tmp_path / "a.wav", whole, "-c:a", "pcm_s32le")
    for name in ("2.wma", "3.tta", "4.mp4", "5.webm"):
        write(music / name, whole)
    run("flac", tmp_path / "a.wav", "-o", music / "1.flac")
    run("mpcenc", write(tmp_path / "b.wav", whole), music / "6.mpc")
    heard = await (await hear(music)).all_of_it()
    assert np.array_equal(heard[: len(whole)], whole)
    assert abs(len(heard) / len(whole) - 6) < 0.3


@pytest.mark.parametrize(("rate", "pcm"), [(2822400, 88200), (5644800, 176400)])
@pytest.mark.parametrize("kind", ["dsf", "dff"])
async def test_dsd_is_converted_at_the_customary_level(hear, ctl, tmp_path, kind, rate, pcm):
    bits, hz = await asyncio.to_thread(dsd.modulate, rate, 0.25)  # -6 dB on an SACD
    bits = np.tile(bits, 8 * rate // len(bits))
    path = getattr(dsd, f"write_{kind}")(tmp_path / f"a.{kind}", bits, rate)
    recorder = await hear(formats=["pcm:48000:32", "pcm:88200:32", "pcm:176400:32"])
    await play(ctl, path, "--end=1")
    whole = await recorder.all_of_it()
    assert (recorder.chunks[0].form.pcm_format.sample_rate, len(whole)) == (pcm, pcm)
    period = dsd.PERIOD * pcm // rate
    tone = whole[period : 2 * period, 0] / 2**31
    power, hertz = abs(np.fft.rfft(tone) / period * 2) ** 2, np.fft.rfftfreq(period, 1 / pcm)
    assert hertz[power.argmax()] == pytest.approx(hz)
    assert 10 * np.log10(power.max()) == pytest.approx(-6.02, abs=0.05)
    assert 10 * np.log10(power[hertz > 0.35 * pcm].sum()) < -100

    first = (7 * pcm // period) * period + 123
    recorder.chunks.clear()
    await ctl.text("queue", "clear")
    await play(ctl, path, f"--start={first / pcm:.9f}")
    assert abs(await recorder.first(1000) - whole[period + 123 :][:1000]).max() < 2**12


async def test_chapters_can_be_skipped(hear, ctl, tmp_path):
    chapters = "".join(f"[CHAPTER]\nTIMEBASE=1/1\nSTART={s}\nEND={s + 10}\n" for s in (0, 10, 20))
    (tmp_path / "text").write_text(";FFMETADATA1\n" + chapters)
    book = write(tmp_path / "a.m4b", noise(30), "-i", f"{tmp_path}/text", "-map_chapters", "1")
    await hear(book, book)
    await ctl.waits(lambda now: now["track"], "server")
    await ctl.text("queue", "pause")
    places = []
    for command in ("next", "next", "previous", "next", "next"):
        await ctl.text("queue", command)
        now = await ctl.json("server")
        places.append((now["current"], now["position_ms"]))
    assert places == [(1, 10000), (1, 20000), (1, 10000), (1, 20000), (2, 0)]


@pytest.mark.parametrize(
    ("mode", "gains"), [("off", [0, 0, 0]), ("track", [-12, -6, 6.02]), ("auto", [-3, -8, 6.02])]
)
async def test_replaygain_and_r128_set_the_level(hear, tmp_path, mode, gains):
    one = noise(0.5, level=0.1)
    paths = [
        tagged(
            tmp_path / "a.flac",
            one,
            replaygain_track_gain="-12.00 dB",
            REPLAYGAIN_ALBUM_GAIN="-3,0 dB",
        ),
        tagged(tmp_path / "b.opus", one, R128_TRACK_GAIN=-11 * 256, R128_ALBUM_GAIN=-13 * 256),
        write(tmp_path / "c.mp3", one),
    ]
    tags = apev2.APEv2()
    tags.update({"REPLAYGAIN_TRACK_GAIN": "+9 dB", "REPLAYGAIN_TRACK_PEAK": "0.5"})
    tags.save(paths[2])
    heard = np.split(await (await hear(*paths, "--replaygain", mode)).all_of_it(), 3)
    found = [
        level_db(part) - level_db(decode(path)) for part, path in zip(heard, paths, strict=True)
    ]
    assert found == pytest.approx(gains, abs=0.02)


async def test_overs_are_limited_and_told(hear, our_server, tmp_path):
    tone = np.sin(np.arange(48000) * 2 * np.pi / 48)[:, None] * [2**30, 2**30]
    path = write(tmp_path / "a.wav", tone, "-af", "volume=3", "-c:a", "pcm_f32le")
    heard = await (await hear(path)).all_of_it()
    assert len(heard) == len(tone)
    assert abs(heard[4800:] - 2 * tone[4800:]).max() < 2**31 / 1000
    assert our_server.log.count("its peaks are limited") == 1


async def test_tags_read_as_a_music_player_shows_them(hear, ctl, tmp_path):
    paths = [write(tmp_path / f"{name}.mp3", noise(9), "-id3v2_version", "0") for name in "abc"]
    for path, version, frame in (
        (paths[0], 4, id3.TPE1(encoding=3, text=["One", "Two"])),
        (paths[1], 3, id3.TPE1(encoding=0, text="Don\x92t")),
    ):
        tags = id3.ID3()
        tags.add(frame)
        tags.save(path, v2_version=version)
    ape = apev2.APEv2()
    ape["Artist"] = "Ape"
    ape.save(paths[2])
    paths.append(
        tagged(tmp_path / "d.flac", noise(9), **{"ALBUM ARTIST": "Various", "artist": "D"})
    )
    await hear(*paths)
    for artist in ("One, Two", "Don\u2019t", "Ape", "D"):
        now = await ctl.waits(lambda now: now["track"].get("artist") == artist, "server")  # noqa: B023
        await ctl.text("queue", "next")
    assert now["track"]["album_artist"] == "Various"


@pytest.mark.parametrize("kind", ["ogg", "opus"])
async def test_each_link_of_an_ogg_chain_has_its_title(hear, tmp_path, kind):
    links = [
        tagged(tmp_path / f"{n}.{kind}", noise(1.5, seed=n, level=0.1), title=n) for n in (1, 2)
    ]
    (chain := tmp_path / f"chain.{kind}").write_bytes(b"".join(one.read_bytes() for one in links))
    recorder = await hear(chain)
    for title in "12":
        await until(lambda: recorder.metadata and recorder.metadata.title == title)  # noqa: B023
    wanted = np.concatenate([decode(one) for one in links])
    assert np.array_equal(await recorder.all_of_it(), wanted >> 8 << 8)


def image(colour, kind="JPEG"):
    Image.new("RGB", (40, 40), colour).save(out := io.BytesIO(), kind)
    return out.getvalue()


@pytest.mark.parametrize(
    ("inside", "beside"),
    [
        ({4: image("red"), 3: image("blue")}, {}),
        ({4: image("red")}, {"CD1/cover.jpg": image("blue")}),
        ({3: image("red", "GIF")}, {"CD1/cover.jpg": image("blue")}),
        ({}, {"CD1/cover.jpg": image("red", "GIF"), "CD1/Folder.jpg": image("blue")}),
        ({}, {"cover.jpg": image("blue")}),
    ],
    ids=["back first", "only a back", "a GIF inside", "a GIF beside", "above the disc"],
)
async def test_the_front_cover_is_chosen(our_server, recorders, tmp_path, inside, beside):
    song = flac.FLAC(write(tmp_path / "album/CD1/a.flac", noise(9)))
    for kind, data in inside.items():
        picture = flac.Picture()
        picture.type, picture.data = kind, data
        picture.mime = "image/gif" if data.startswith(b"GIF") else "image/jpeg"
        song.add_picture(picture)
    song.save()
    for name, data in beside.items():
        (tmp_path / "album" / name).write_bytes(data)
    await our_server.start(tmp_path / "album", "--player", "Recorder")
    channel = ArtworkChannel(ArtworkSource.ALBUM, PictureFormat.PNG, 8, 8)
    recorder = await recorders(artwork_channels=[channel]).connect(our_server.url)
    shown = await until(lambda: next(filter(None, recorder.images), None))
    assert Image.open(io.BytesIO(shown)).getpixel((4, 4))[2] > 240
