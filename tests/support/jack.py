"""A virtual capture card."""

from pathlib import Path
from typing import Any

import numpy as np

from support import tape
from support.room import BUILD

RATE = 48000


class Jack:
    """The ALSA device `name`, added to the configuration in `home`."""

    def __init__(self, home: Path, name: str = "jack", plays: Any = None, **card: Any) -> None:
        """`plays` is in frames of two floats. `card` holds vadc.c's settings."""
        self.note, self.unplug = home / f"{name}.started", home / f"{name}.unplug"
        settings = {"ppm": -70, "started": self.note, "unplug": self.unplug} | card
        if plays is not None:
            self.frames = np.round(np.clip(plays * 2**23, -(2**23), 2**23 - 1)).astype("<i4") << 8
            self.frames.tofile(settings.setdefault("plays", home / f"{name}.s32"))
        fields = " ".join(
            f'{k} "{v}"' if isinstance(v, Path) else f"{k} {v}" for k, v in settings.items()
        )
        with (home / "alsa.conf").open("a") as conf:
            conf.write(f'pcm_type.vadc {{ lib "{BUILD}/tests/vadc.so" }}\n')
            conf.write(f"pcm.{name} {{ type vadc {fields} hint.description {name} }}\n")

    def at(self, frame: Any) -> Any:
        """When that frame of the last run was at the jack."""
        first, rate = map(float, self.note.read_text().split()[-2:])
        return first + frame / rate


def errors_us(chunks: list[tuple[float, np.ndarray]], jack: Jack) -> np.ndarray:
    """How late each timestamp is, for a jack that plays the probe."""
    found, guess = [], None
    for stamp, frames in chunks:
        frame = tape.locate(frames[:, 0] / 2.0**31, RATE, guess)
        assert frame is not None
        guess = int(frame) + len(frames)
        turns = round((stamp - jack.at(frame)) / tape.PERIOD_S)
        found.append(stamp - jack.at(frame + turns * tape.PERIOD_S * RATE))
    return np.array(found) * 1e6
