"""A small made-up collection, with covers."""

from pathlib import Path

from PIL import Image, ImageDraw

from support.server_process import noise, tagged

ALBUMS = {
    ("The Examples", "Low Tide", "#17547a", "#f2b544"): [
        "Morning",
        "Harbour Lights",
        "Slack Water",
    ],
    ("The Examples", "Field Notes", "#35603a", "#e8e2c4"): ["Blackbird", "Long Grass"],
    ("Test Signal Trio", "Nocturnes", "#3a2757", "#e98a8a"): ["After Hours"],
}


def write_demo_music(folder: Path) -> Path:
    for year, ((artist, album, ground, disc), titles) in enumerate(ALBUMS.items(), 2019):
        for number, title in enumerate(titles, 1):
            path = folder / artist / album / f"{title}.flac"
            silence = noise(90 + 17 * number, level=0)
            tagged(path, silence, title=title, artist=artist, album=album, track=number, date=year)
        cover = Image.new("RGB", (400, 400), ground)
        ImageDraw.Draw(cover).ellipse((110, 70, 330, 290), disc)
        ImageDraw.Draw(cover).rectangle((0, 230, 400, 400), "#10202b")
        cover.save(path.with_name("cover.jpg"))
    return folder
