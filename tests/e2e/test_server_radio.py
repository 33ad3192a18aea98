"""Internet radio, and files on the web."""

import ssl

import numpy as np
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from support.daemon import until
from support.server_process import decode, noise, run, tagged, write
from support.station import Programme, Station


@pytest.fixture
def mp3(tmp_path):
    options = ["-write_xing", "0", "-id3v2_version", "0"]
    return write(tmp_path / "a.mp3", noise(5, level=0.1), *options).read_bytes()


async def titled(recorder, title):
    await until(lambda: recorder.metadata and recorder.metadata.title == title)
    return recorder.metadata


@pytest.mark.parametrize("status", ["HTTP/1.0 200 OK", "ICY 200 OK"])
async def test_a_station_plays_with_its_titles_and_reconnects(hear, station, mp3, tmp_path, status):
    other = write(tmp_path / "b.aac", noise(9, 44100, level=0.1), rate=44100).read_bytes()
    station.programmes = [
        Programme(mp3, {"icy-name": "Jazz"}, [b"Bj\xf6rk - It's One", b"News"], status),
        Programme(b""),
        Programme(b"", status="HTTP/1.0 503 Busy"),
        Programme(other, titles=[b"Again"], stays=True),
    ]
    (tmp_path / "a.pls").write_text(f"[playlist]\nFile1={station.url}")
    recorder = await hear(tmp_path / "a.pls")
    first = await titled(recorder, "It's One")
    assert (first.artist, first.album, first.progress.track_duration) == ("Björk", "Jazz", 0)
    assert np.array_equal(await recorder.first(200000), decode(mp3)[:200000] >> 8 << 8)
    await titled(recorder, "News")
    await titled(recorder, "Again")
    assert "icy-metadata: 1" in station.requests[0].lower()


async def test_a_station_is_connected_only_while_it_plays(
    hear, our_server, ctl, station, mp3, probe
):
    station.programmes = [Programme(mp3, stays=True) for _ in range(2)]
    recorder = await hear(probe, station.url.replace("//", "//me:secret@"))
    await recorder.first(48000)
    assert not station.requests
    for command in ("next", "play"):
        await ctl.text("queue", command)
        await ctl.waits(lambda now: now["current"] == 2 and now["position_ms"] > 0, "server")
        assert "nothing to seek" in await ctl.fails(6, "queue", "seek", "1")
        await ctl.text("queue", "pause")
        await until(lambda: station.listeners == 0, 5)
    assert len(station.requests) == 2
    assert "secret" not in our_server.log + await ctl.text("queue") + await ctl.text("server")
    for words in (["queue", "add"], ["queue", "compare", probe], ["queue", "remove"], []):
        for end in ("", "\udcff"):
            done = await ctl.run(*words, f"{station.url}?password=secret{end}")
            assert "secret" not in done.stdout + done.stderr


async def test_an_ogg_station_behind_a_playlist_and_a_redirection(hear, station, tmp_path):
    links = [tagged(tmp_path / f"{n}.opus", noise(3), title=n).read_bytes() for n in (1, 2)]
    station.programmes = [
        Programme(f"/etc/passwd\n{station.url}".encode(), {"Content-Type": "audio/x-mpegurl"}),
        Programme(b"", {"Location": "/elsewhere"}, status="HTTP/1.0 302 Found"),
        Programme(b"".join(links), stays=True),
    ]
    recorder = await hear(station.url)
    await titled(recorder, "1")
    await titled(recorder, "2")


@pytest.mark.parametrize("listed", [False, True])
async def test_a_file_goes_on_where_it_broke_off_and_ends(hear, station, mp3, listed):
    playlist = Programme(f"{station.url}.mp3".encode(), {"Content-Type": "audio/x-mpegurl"})
    rest = {
        "Content-Length": len(mp3) - 50000,
        "Content-Range": f"bytes 50000-{len(mp3) - 1}/{len(mp3)}",
    }
    station.programmes = [
        *[playlist] * listed,
        Programme(mp3[:50000], {"Content-Length": len(mp3)}),
        Programme(mp3[50000:], rest, status="HTTP/1.1 206 Partial Content"),
    ]
    assert np.array_equal(await (await hear(station.url)).all_of_it(), decode(mp3) >> 8 << 8)
    assert ("live.mp3" in station.requests[-1]) == listed


async def test_a_podcast_in_fragments_comes_over_one_connection(hear, station, tmp_path):
    whole, fragments = noise(3), ("-movflags", "empty_moov", "-frag_duration", "500000")
    body = write(tmp_path / "a.m4a", whole, "-c:a", "alac", *fragments).read_bytes()
    station.programmes = [Programme(body, {"Content-Length": len(body), "Accept-Ranges": "bytes"})]
    assert np.array_equal(await (await hear(station.url)).all_of_it(), whole)
    assert len(station.requests) == 1


async def test_a_podcast_with_its_index_at_the_end_plays(hear, tmp_path):
    whole = noise(3)
    write(tmp_path / "web/a.m4a", whole, "-c:a", "alac")
    site = web.Application()
    site.router.add_static("/", tmp_path / "web")
    async with TestServer(site) as served:
        recorder = await hear(str(served.make_url("/a.m4a")))
        assert np.array_equal(await recorder.all_of_it(), whole)


@pytest.mark.parametrize(
    ("programme", "reason"),
    [
        (Programme(b"", status="HTTP/1.0 404 Not Found"), "404"),
        (Programme(b"<html>", {"Content-Type": "text/html"}), "it is a web page"),
        (Programme(b"", {"Location": "file:///dev/zero"}, status="HTTP/1.0 302 Found"), "file"),
        (Programme(b"#EXT-X-TARGETDURATION:4\n", {"Content-Type": "audio/mpegurl"}), "HLS"),
    ],
)
async def test_what_is_no_station_is_skipped_with_its_reason(
    hear, ctl, station, probe, programme, reason
):
    station.programmes = [programme]
    await (await hear(station.url, probe)).first(1)
    assert reason in (await ctl.json("queue"))["passages"][0]["failure"]


@pytest.mark.parametrize("trusted", [True, False])
async def test_https_needs_a_trusted_certificate(our_server, recorders, mp3, tmp_path, trusted):
    key, certificate = tmp_path / "key", tmp_path / "certificate"
    request = (
        "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=a -addext subjectAltName=IP:127.0.0.1"
    )
    run(*request.split(), "-keyout", key, "-out", certificate)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    station = await Station().start(tls)
    station.programmes = [Programme(mp3, stays=True)]
    under = ("env", f"SSL_CERT_FILE={certificate}") * trusted
    await our_server.start(station.url, "--player", "Recorder", under=under)
    recorder = await recorders().connect(our_server.url)
    await (recorder.first(48000) if trusted else our_server.logged("skipping.*certificate"))
    assert len(station.requests) == trusted
    station.server.close()


async def test_a_slow_station_is_named_with_its_buffer_speed_and_skips(
    hear, our_server, station, mp3
):
    station.programmes = [Programme(mp3[: len(mp3) // 2], stays=True)]
    await hear(station.url)
    await our_server.logged(
        r"too slowly \(its buffer is exhausted.* times real time; skips in the last 30 s: \d"
    )


async def test_a_station_is_joined_within_a_frame_without_a_long_wait(hear, station, mp3):
    station.programmes = [Programme(mp3[101:45000], stays=True)]
    await (await hear(station.url)).first(48000)


async def test_a_file_in_chunks_plays_once(hear, station, mp3):
    body = b"%x\r\n%b\r\n0\r\n\r\n" % (len(mp3), mp3)
    station.programmes = [
        Programme(body, {"Transfer-Encoding": "chunked"}, status="HTTP/1.1 200 OK")
    ]
    assert len(await (await hear(station.url)).all_of_it()) == len(decode(mp3))
