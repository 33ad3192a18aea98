"""The JSON API of the web remote, and whom it lets in."""

import asyncio
import json
import re

import aiohttp
import pytest

from support.room import ROOT
from support.server_process import noise, tagged, write


class Api:
    def __init__(self, session, link):
        self.session = session
        self.base, self.token = link.split("/#token=")

    def open(self, method, path, headers=None, **options):
        headers = {"Authorization": f"Bearer {self.token}"} | (headers or {})
        return self.session.request(method, self.base + path, headers=headers, **options)

    async def status(self, method, path, headers=None, **options):
        async with self.open(method, path, headers, **options) as response:
            return response.status

    async def get(self, path, **query):
        async with self.open("GET", path, params=query, raise_for_status=True) as response:
            return await response.json()

    async def post(self, path, status=200, /, **body):
        async with self.open("POST", path, json=body) as response:
            assert response.status == status, await response.text()
            return await response.json()


@pytest.fixture
async def api(our_server, ctl, tmp_path):
    for number, title in enumerate(["One", "Two"], 1):
        tags = {"title": title, "artist": "Band", "album": "First", "track": number}
        tagged(tmp_path / f"music/caf\udce9/{title}.flac", noise(20), **tags)
    flags = [
        "--web",
        "0",
        "--web-host",
        "Music.Example",
        "--station",
        "Jazz=http://127.0.0.1:1/a?b=c",
    ]
    await our_server.start(tmp_path / "music", *flags, "--player", "Recorder")
    await ctl.text("server", "rescan")
    async with aiohttp.ClientSession() as session:
        yield Api(session, (await ctl.json("server", "web"))["url"])


async def test_it_is_off_unless_asked_for(our_server, ctl):
    await our_server.start()
    assert "web remote is off" in await ctl.fails(6, "server", "web")


async def test_every_documented_request_needs_the_token(api):
    documented = re.findall(r"`(GET|POST) (/[a-z_/]+)", (ROOT / "docs/web-api.md").read_text())
    sources = "".join(path.read_text() for path in (ROOT / "src/server/api").glob("*.cpp"))
    served = re.findall(r'"(GET|POST) (/[a-z_/]+)"', sources)
    assert set(documented) == {*served, ("GET", "/events")}
    for method, path in documented:
        for wrong in ("", "Bearer ", f"Bearer {api.token[:-1]}", f"Bearer {api.token}A"):
            assert await api.status(method, path, {"Authorization": wrong}) == 401
    assert await api.status("GET", "/", {"Authorization": ""}) == 200
    assert await api.status("GET", "/playback/next") == 405


async def test_host_and_origin_are_checked(api):
    for headers, status in (
        ({"Host": "rebound.example:80"}, 403),
        ({"Host": "localhost.rebound.example"}, 403),
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": api.base}, 200),
        ({"Host": "music.example", "Origin": "https://music.example"}, 200),
        ({"Host": "[::1]:1"}, 200),
    ):
        assert [await api.status("GET", path, headers) for path in ("/", "/state")] == [status] * 2


async def test_size_and_rate_are_limited(api):
    assert await api.status("POST", "/playback/pause", data=" " * 8190 + "{}") == 200
    assert await api.status("POST", "/playback/pause", data=" " * 8191 + "{}") == 413
    assert await api.status("POST", "/playback/pause", data="{") == 400
    statuses = [await api.status("GET", "/icon.svg") for _ in range(900)]
    assert (set(statuses[:290]), statuses.count(429) > 0) == ({200}, True)


async def test_changes_are_pushed_until_the_token_is_renewed(api, our_server, ctl):
    async with api.open("GET", "/events") as events:
        await ctl.text("queue", "repeat", "all")
        async for line in events.content:
            if line.strip() and json.loads(line[6:])["groups"][0]["repeat"] == "all":
                break
        renewed = await ctl.json("server", "web", "--renew")
        await asyncio.wait_for(events.content.read(), 10)
    assert await api.status("GET", "/state") == 401
    api.token = renewed["token"]
    async with api.open("GET", "/events", raise_for_status=True):
        await our_server.stop()
    await our_server.start("--web", "0")
    assert (await ctl.json("server", "web"))["token"] == api.token
    assert api.token not in our_server.log


async def test_music_is_chosen_only_from_the_folders_and_the_stations(api, tmp_path):
    outside = write(tmp_path / "outside.flac", noise(1))
    await api.post("/queue/clear")
    await api.post("/queue/add", 400, path=str(outside))
    await api.post("/queue/add", 400, track=str(outside))
    await api.post("/queue/add", 404, station="http://127.0.0.1:1/a?b=c")
    await api.post("/queue/add", 404, track=99)
    (top,) = (await api.get("/library/folder"))["items"]
    (folder,) = (await api.get("/library/folder", folder=top["folder"]))["items"]
    (two,) = (await api.get("/library/search", q="two band"))["items"]
    assert folder["name"] == "café"
    await api.post("/queue/add", folder=top["folder"], when="now")
    await api.post("/queue/add", station="Jazz")
    await api.post("/queue/add", track=two["track"], when="next")
    await api.post("/queue/add", artist="band", album="First")
    queue = await api.get("/queue")
    assert [one["title"] for one in queue["items"]] == ["One", "Two", "Two", "Jazz", "One", "Two"]
    shown = json.dumps([queue, await api.get("/state"), two, folder])
    assert ("127.0.0.1" in shown, str(tmp_path) in shown) == (False, False)


async def test_the_buffers_are_those_of_the_bus(api, our_server, recorders, ctl):
    await (await recorders().connect(our_server.url)).first(96000)
    await ctl.waits(
        lambda now: [one["state"] for one in now["buffers"]] == ["playing", "ready"],
        "queue",
        "buffers",
    )
    status = await api.get("/playback/buffer_status")
    assert status["buffers"][1] == (await ctl.json("queue", "buffers"))["buffers"][1]
    assert status["players"][0]["buffered_ms"] > 1000
    assert await api.status("GET", "/playback/buffer_status?group=None") == 404


async def test_a_queue_is_replaced_brought_back_and_transferred(api, our_server, recorders, ctl):
    async def titles(**query):
        return [one["title"] for one in (await api.get("/queue", **query))["items"]]

    await recorders().connect(our_server.url)
    await ctl.players(Recorder="playing")
    await api.post("/players/move", player="Recorder", group="Patio")
    await api.post("/queue/add", station="Jazz", when="replace")
    assert await titles() == ["Jazz"]
    await api.post("/queue/undo")
    await api.post("/queue/transfer", to="group_Patio")
    assert (await titles(), await titles(group="Patio")) == ([], ["One", "Two"])


async def test_a_queue_follows_new_music_once_it_is_told_to(api, ctl, tmp_path):
    await api.post("/playback/settings", follow=True)
    before = (await api.get("/state"))["library"]
    write(tmp_path / "music/New/a.flac", noise(0.1))
    await ctl.text("server", "rescan")
    await ctl.waits(lambda now: now["queue_length"] == 3, "server")
    after = await api.get("/state")
    assert (before["scanned"], after["library"]["scans"] > before["scans"]) == (2, True)
    assert after["groups"][0]["follow"]
