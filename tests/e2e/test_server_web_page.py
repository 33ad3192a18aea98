"""The web remote in Chromium. Screenshots are left in build/screenshots."""

import re
import shutil
import socket

import pytest
from aiosendspin.client import PairingSupport
from playwright.async_api import async_playwright, expect

from support.daemon import until
from support.demo_music import write_demo_music
from support.room import BUILD
from support.server_process import noise, tagged

PHONE, DESKTOP = {"width": 390, "height": 780}, {"width": 1200, "height": 760}
expect.set_options(timeout=20000)


@pytest.fixture
def flags(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    live = f"Spotify={tmp_path}/fifo"
    return [
        write_demo_music(tmp_path / "music"),
        "--web",
        port,
        "--player",
        "Kitchen",
        "--live",
        live,
    ]


@pytest.fixture
async def page(our_server, ctl, flags):
    await our_server.start(*flags, "--station", "Jazz=http://127.0.0.1:1/")
    link = (await ctl.json("server", "web"))["url"]
    faults = []
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = await browser.new_page(viewport=PHONE, device_scale_factor=2)
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line))
        page.on("request", lambda one: link.split("#")[0] in one.url or faults.append(one.url))
        await page.goto(link)
        yield page
        await browser.close()
    assert not faults


async def press(where, name):
    await where.get_by_role("button", name=name).first.click()


async def test_music_is_found_and_played_from_a_phone(page, our_server, recorders, ctl):
    kitchen = await recorders("Kitchen").connect(our_server.url)
    house = page.get_by_role("article", name="House")
    await expect(house).to_contain_text("After Hours")
    await expect(house.locator("img")).to_have_js_property("naturalWidth", 320)
    assert "token" not in page.url
    await house.get_by_role("slider", name="Volume of Kitchen").fill("37")
    await until(lambda: kitchen.volume == 37)
    await house.get_by_role("slider", name="Position").fill("60")
    # It goes on by itself, and a busy browser may skip any one second.
    await expect(house).to_contain_text(re.compile("1:(0[1-9]|1[0-9])"))

    await press(page, "Music")
    await page.get_by_role("searchbox").fill("harbour")
    await press(page, "Harbour Lights The Examples")
    await until(lambda: kitchen.metadata.title == "Harbour Lights")
    for name in ("Back", "Artists", "The Examples 5 tracks", "Add Field Notes to the queue"):
        await press(page, name)
    await page.get_by_role("navigation").get_by_role("button", name="Queue").click()
    await expect(page.get_by_role("heading", name="9 tracks")).to_be_visible()
    await press(page, "Remove After Hours")
    await ctl.waits(lambda now: now["queue_length"] == 8, "server")

    await press(page, "Playing")
    await house.get_by_role("button", name="Pause").focus()
    await page.keyboard.press("Enter")
    await expect(house.get_by_role("button", name="Play", exact=True)).to_be_focused()
    await page.keyboard.press("Tab")
    await page.keyboard.press("Space")
    await expect(house).to_contain_text("Blackbird")


async def test_rooms_are_approved_paired_and_moved(page, our_server, recorders, ctl):
    shown = []

    async def show(code, *_, **__):
        shown.extend([code] if code else [])

    porch = recorders("Porch", pairing_support=PairingSupport(pairing_code_display=show))
    await porch.connect(our_server.url)
    await press(page, "Rooms")
    card = page.get_by_role("article", name="Porch")
    await press(card, "Approve")
    await expect(card).to_contain_text("Buffer")
    porch.client.open_pairing_window()
    await press(card, "Pair")
    await press(card, "Continue")
    await card.get_by_label("The player's code").fill((await until(lambda: shown))[0])
    await press(card, "Continue")
    await expect(card).to_contain_text("Pairing: paired")
    await card.get_by_role("combobox", name="Group").select_option("")
    await card.get_by_label("Name of the new group").fill("Garden")
    await press(card, "Move")
    await until(lambda: porch.group.group_name == "Garden")
    spotify = page.get_by_role("article", name="Live input Spotify")
    await spotify.get_by_label("Garden").select_option("take")
    await ctl.waits(lambda now: now["inputs"][0]["takes_over"] == ["Garden"], "live")


async def test_namesakes_undo_and_a_problem_are_shown(page, our_server, recorders, ctl):
    ids = []
    for _ in range(2):
        twin = await recorders("pi").connect(our_server.url)
        ids.append(twin.client.identity.peer_id)
        await ctl.waits(lambda now: len(now["players"]) == len(ids), "server", "players")
        await ctl.text("server", "approve", "--", ids[-1])
        await twin.first(1)
        await twin.client.send_leave()
    await ctl.waits(lambda now: len(now["groups"]) == 3, "server", "groups")
    await ctl.text("queue", "transfer", "--", ids[1])
    labels = [f"pi ({one[:8]})" for one in ids]
    await expect(page.get_by_role("article", name=labels[0])).to_contain_text("Nothing is playing")
    await expect(page.get_by_role("article", name=labels[1])).to_contain_text("After Hours")

    await page.get_by_role("navigation").get_by_role("button", name="Queue").click()
    await page.get_by_role("combobox", name="Group").select_option(label=labels[1])
    await expect(page.get_by_role("button", name="Undo")).to_be_hidden()
    page.on("dialog", lambda dialog: dialog.accept())
    await press(page, "Clear")
    await expect(page.get_by_role("heading", name="The queue is empty")).to_be_visible()
    await press(page, "Undo")
    await expect(page.get_by_role("heading", name="6 tracks")).to_be_visible()

    (our_server.home / "state/players.json.new").mkdir()  # so that the file cannot be written
    await ctl.fails(1, "server", "group", "--", ids[0], "Attic")
    await expect(page.get_by_role("alert")).to_contain_text("The state cannot be stored")
    await page.screenshot(path=BUILD / "screenshots/namesakes.png", caret="initial")


async def test_it_reconnects_and_asks_for_a_renewed_link(page, our_server, ctl, flags):
    await expect(page.get_by_role("article", name="House")).to_be_visible()
    await our_server.stop()
    await expect(page.get_by_text("Connecting again")).to_be_visible()
    await our_server.start(*flags)
    await ctl.text("queue", "next")
    await expect(page.get_by_role("article", name="House")).to_contain_text("Blackbird")
    link = (await ctl.json("server", "web", "--renew"))["url"]
    await page.get_by_label("Or paste the link").fill(link)
    await press(page, "Open")
    await expect(page.get_by_role("article", name="House")).to_be_visible()
    await page.reload()
    await expect(page.get_by_role("article", name="House")).to_be_visible()


async def test_tags_and_names_stay_text(page, our_server, recorders, ctl, tmp_path):
    markup = "<b id=made>x</b>" + "W" * 40
    tagged(tmp_path / "music/0.flac", noise(60), title=markup, artist=markup, album=markup)
    await ctl.text("server", "rescan")
    await ctl.text("queue", "add", tmp_path / "music/0.flac")
    await ctl.text("queue", "play", "7")
    await recorders(markup).connect(our_server.url)
    await press(page, "Music")
    await page.get_by_role("searchbox").fill("<b")
    for tab in ("Music", "Playing", "Queue", "Rooms"):
        await page.get_by_role("navigation").get_by_role("button", name=tab).click()
        await expect(page.get_by_role("region", name=tab)).to_contain_text(markup)
        assert await page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    assert await page.locator("#made").count() == 0


async def test_axe_finds_no_barrier_in_any_size_or_scheme(page, our_server, recorders, ctl):
    for name in ("Kitchen", "Porch", "Study", "Guest room"):
        await recorders(name, "flac:48000:24", initial_volume=10 + 6 * len(name)).connect(
            our_server.url
        )
    await ctl.players(Porch="connected", Study="connected")
    for command in (
        "server approve Porch",
        "server approve Study",
        "server group Porch Garden",
        "queue play 4",
        "queue seek 41",
    ):
        await ctl.text(*command.split())
    await ctl.text("queue", "--group=Garden", "add", our_server.home.parent / "music/The Examples")
    await ctl.text("queue", "--group=Garden", "play")
    await expect(page.get_by_role("article", name="House")).to_contain_text("Low Tide")
    await page.evaluate((BUILD / "node/node_modules/axe-core/axe.min.js").read_text())
    for name in ("Music", "Artists", "The Examples 5 tracks"):
        await press(page, name)
    for size, scheme in ((PHONE, "light"), (PHONE, "dark"), (DESKTOP, "light"), (DESKTOP, "dark")):
        await page.set_viewport_size(size)
        await page.emulate_media(color_scheme=scheme)
        for tab in ["Playing"] * (size == PHONE) + ["Music", "Queue", "Rooms"]:
            await page.get_by_role("navigation").get_by_role("button", name=tab).click()
            violations = (await page.evaluate("axe.run({preload: false})"))["violations"]
            assert not [(one["id"], one["nodes"][0]["html"]) for one in violations]
            await page.screenshot(
                path=BUILD / f"screenshots/{size['width']}-{scheme}-{tab}.png", caret="initial"
            )
