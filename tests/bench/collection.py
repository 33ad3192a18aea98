"""A collection of 100,000 tracks beside MPD: the first scan, searches, and seeks in long books."""

import argparse
import asyncio
import io
import os
import random
import subprocess
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

import aiohttp
from mutagen.easyid3 import EasyID3
from mutagen.flac import FLAC

from bench.house import House, house, time_replies
from bench.stage import Figures
from support.daemon import until
from support.recording_client import RecordingClient
from support.room import BUILD
from support.server_process import noise, run, write

SEARCHES = ["a", "ka", "mori sa", "track that is not there"]


def write_collection(folder: Path) -> Path:
    """1000 artists with ten albums of ten tracks, of which every third album is MP3."""
    dice, syllables = random.Random(1), [c + v for c in "kmrstbl" for v in "aeiouö"]
    blanks = [
        write(folder / f"a.{kind}", noise(2, level=0)).read_bytes() for kind in ("flac", "mp3")
    ]

    def words() -> str:
        return " ".join("".join(dice.choices(syllables, k=3)) for _ in range(2)).title()

    for artist in [words() for _ in range(1000)]:
        for count, album in enumerate([words() for _ in range(10)]):
            (place := folder / "music" / artist / album).mkdir(parents=True)
            is_mp3 = count % 3 == 2
            for number in range(1, 11):
                data, title = io.BytesIO(blanks[is_mp3]), words()
                tags = EasyID3(data) if is_mp3 else FLAC(data)  # type: ignore[no-untyped-call]
                tags.update(
                    {"title": title, "artist": artist, "album": album, "tracknumber": str(number)}
                )
                data.seek(0)
                tags.save(data)
                (place / f"{title}.{'mp3' if is_mp3 else 'flac'}").write_bytes(data.getvalue())
    os.sync()
    return folder / "music"


class Mpd:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.reader, self.writer = reader, writer

    async def ask(self, command: str) -> str:
        self.writer.write(f"{command}\n".encode())
        return (await self.reader.readuntil(b"OK\n")).decode()


@asynccontextmanager
async def running_mpd(folder: Path, music: Path) -> AsyncIterator[Mpd]:
    folder.mkdir()
    (folder / "mpd.conf").write_text(
        f'music_directory "{music}"\ndb_file "{folder}/db"\nbind_to_address "{folder}/socket"\n'
        'zeroconf_enabled "no"\naudio_output {\ntype "null"\nname "null"\n}\n'
    )
    command = [f"{BUILD}/peers/usr/bin/mpd", "--no-daemon", f"{folder}/mpd.conf"]
    process = await asyncio.create_subprocess_exec(*command, stderr=subprocess.DEVNULL)
    try:
        await until((folder / "socket").exists)
        mpd = Mpd(*await asyncio.open_unix_connection(folder / "socket", limit=1 << 26))
        await mpd.reader.readline()
        while "updating_db" in await mpd.ask("status"):
            await asyncio.sleep(0.02)
        yield mpd
    finally:
        process.terminate()
        await process.wait()


async def scan_with_mpd(folder: Path, music: Path) -> dict[str, float]:
    began, searches = time.monotonic(), []
    async with running_mpd(folder / "mpd", music) as mpd:
        scanned = time.monotonic() - began
        assert "songs: 100000" in await mpd.ask("stats")
        for words in SEARCHES * 3:
            began = time.monotonic()
            await mpd.ask(
                "search " + " ".join(f"any {word}" for word in words.split()) + " window 0:1000"
            )
            searches.append(time.monotonic() - began)
    return {"scan_s": scanned, "worst_search_ms": 1000 * max(searches)}


async def scan_with_ours(made: House, music: Path) -> dict[str, float]:
    began, searches = time.monotonic(), []
    await made.server.start(music, "--web", "0", "--player", "Recorder", "--allow-plaintext")
    delays: list[float] = []
    asking = asyncio.create_task(time_replies(made.server.url, delays))
    recorder = await RecordingClient().connect(made.server.url)
    await recorder.first(1)
    playing = time.monotonic() - began
    await made.server.logged("queued 100000 files", 600)
    scanned = time.monotonic() - began
    asking.cancel()
    await recorder.close()
    base, token = (await made.ctl.json("server", "web"))["url"].split("#token=")
    async with aiohttp.ClientSession(base, headers={"Authorization": f"Bearer {token}"}) as web:
        for words in SEARCHES * 3:
            began = time.monotonic()
            await (
                await web.get("/library/search", params={"q": words}, raise_for_status=True)
            ).json()
            searches.append(time.monotonic() - began)
    began = time.monotonic()
    assert (await made.ctl.json("server", "rescan"))["tracks"] == 100_000
    return {
        "scan_s": scanned,
        "worst_search_ms": 1000 * max(searches),
        "playing_after_s": playing,
        "rescan_s": time.monotonic() - began,
        "worst_reply_ms": max(delays),
        "own_mb": made.server.own_mb(),
    }


async def collection(_: argparse.Namespace) -> Figures:
    async with house() as made:
        music = write_collection(made.folder)
        return {
            "mpd": await scan_with_mpd(made.folder, music),
            "sendspind-server": await scan_with_ours(made, music),
        }


async def books(_: argparse.Namespace) -> Figures:
    """From the command until a player has audio of hour nine."""
    figures = {}
    async with house() as made:
        await made.server.start("--player", "Recorder")
        recorder = await RecordingClient().connect(made.server.url)
        for name, *options in (("a.m4b",), ("a.opus",), ("cbr.mp3",), ("vbr.mp3", "-q:a", "9")):
            options = options or ["-b:a", "48k"]
            minute = write(made.folder / name, noise(60, level=0.1), *options)
            book = minute.with_stem("book")
            run("ffmpeg", "-y", "-stream_loop", 599, "-i", minute, "-c", "copy", book)
            for command in (["clear"], ["add", str(book)], ["play"]):
                await made.ctl.text("queue", *command)
            took: dict[str, float] = {}
            for what, before, command in (
                ("seek_ms", "play", ["seek", "9:00:00"]),
                ("resume_ms", "pause", ["play"]),
            ):
                await asyncio.sleep(2)
                await made.ctl.text("queue", before)
                await asyncio.sleep(0.05)
                recorder.chunks.clear()
                began = time.monotonic()
                await made.ctl.text("queue", *command)
                await made.ctl.waits(lambda now: now["state"] == "playing", "server")
                await until(lambda: recorder.chunks)
                took[what] = 1000 * (time.monotonic() - began)
            figures[name] = took
        await recorder.close()
    return figures
