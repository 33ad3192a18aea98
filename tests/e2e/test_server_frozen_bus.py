"""sendspind-server on a bus that has stopped reading."""

import asyncio
import contextlib
import functools
import json
import signal
import subprocess

import aiohttp
import pytest

from support.daemon import until
from support.server_process import noise, write

NAME, PATH = "org.sendspind.Server", "/org/sendspind/Server"
GET_QUEUE = ("call", NAME, PATH, "org.sendspind.Server1", "GetQueue", "uu", "0", "1000")
CALLS = 6  # whose replies of over 3 MB overfill the largest socket that sd-bus asks for


@contextlib.contextmanager
def frozen(process):
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


@pytest.fixture
async def post(our_server, recorders, ctl, tmp_path):
    """Starts the server with a long queue, and returns a way to command it without the bus."""
    song = write(tmp_path.joinpath(*["a" * 250] * 14, "a.flac"), noise(20))
    (playlist := tmp_path / "long.m3u").write_text(f"{song}\n" * 1000)
    await our_server.start("--web", "0", "--player", "Recorder")
    await recorders().connect(our_server.url)
    await ctl.players(Recorder="ready")
    await ctl.text("queue", "add", str(playlist))
    base, token = (await ctl.json("server", "web"))["url"].split("/#token=")
    headers, timeout = {"Authorization": f"Bearer {token}"}, aiohttp.ClientTimeout(5)
    async with aiohttp.ClientSession(base, headers=headers, timeout=timeout) as session:

        async def post(path, **body):
            async with session.post(path, json=body) as response:
                assert response.status == 200

        yield post


@contextlib.asynccontextmanager
async def replies_held_up(server, bus, client):
    """Freezes the bus with calls on their way to the server. Yields their future answers."""
    with contextlib.ExitStack() as freezes:
        with frozen(server.process):
            command = ("busctl", f"--address={bus.address}", "--json=short", *GET_QUEUE)
            start = functools.partial(asyncio.create_subprocess_exec, stdout=subprocess.PIPE)
            calls = [await start(*command) for _ in range(CALLS)]
            answers = asyncio.gather(*(call.communicate() for call in calls))
            await until(lambda: client.recording.read_text().count('"GetQueue"') == CALLS)
            freezes.enter_context(frozen(bus.process))
        yield answers


async def test_a_bus_that_pauses_is_kept_and_gets_every_reply(post, our_server, bus, client):
    async with replies_held_up(our_server, bus, client) as answers:
        for repeat in ("one", "all", "off"):
            await asyncio.sleep(0.15)
            await post("/playback/settings", repeat=repeat)
    assert [len(json.loads(answer)["data"][0]) for answer, _ in await answers] == [1000] * CALLS
    await until(lambda: client.announced("org.sendspind.Server1").get("Repeat") == "off")
    assert "lost the bus" not in our_server.log


async def test_groups_come_and_go_and_it_exits_on_a_frozen_bus(post, our_server, bus, client):
    async with replies_held_up(our_server, bus, client) as answers:
        for group in ("Patio", "Porch", "Attic"):
            await post("/players/move", player="Recorder", group=group)
            await asyncio.sleep(0.05)
        await our_server.stop()
    await answers
