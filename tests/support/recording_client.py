"""aiosendspin's own client, keeping all that it is sent."""

import asyncio
from dataclasses import dataclass
from typing import Any

import numpy as np
from aiosendspin.client import SendspinClient, client, connection
from aiosendspin.models.player import ClientHelloPlayerSupport, SupportedAudioFormat
from aiosendspin.models.types import AudioCodec, PlayerCommand, Roles
from aiosendspin.noise import Identity, InMemoryClientPairingStore

from support import tape
from support.daemon import until
from support.server_process import decode

# It refuses Opus only because it has no decoder for it. Chunks are kept here as they came.
for module in (client, connection):
    vars(module)["DECODABLE_CODECS"] = tuple(AudioCodec)


@dataclass(frozen=True)
class Chunk:
    due_us: int
    data: bytes
    form: Any
    ahead_us: int


class RecordingClient:
    def __init__(
        self, name: str = "Recorder", *wanted: str, capacity: int = 1 << 24, **options: Any
    ) -> None:
        """`wanted` are its formats, as CODEC:RATE:BITS. `options` are SendspinClient's."""
        formats = [
            SupportedAudioFormat(AudioCodec(codec), 2, int(rate), int(bits))
            for codec, rate, bits in (one.split(":") for one in wanted or ["pcm:48000:32"])
        ]
        roles = [Roles.PLAYER, Roles.CONTROLLER, Roles.METADATA]
        self.client = made = SendspinClient(
            Identity.generate(),
            name,
            roles
            + [Roles.ARTWORK] * ("artwork_channels" in options)
            + [Roles.VISUALIZER, Roles.COLOR] * ("visualizer_state" in options),
            pairing_store=InMemoryClientPairingStore(),
            player_support=ClientHelloPlayerSupport(formats, capacity),
            state_supported_commands=[
                PlayerCommand.VOLUME,
                PlayerCommand.MUTE,
                PlayerCommand.SET_OUTPUT_DELAY,
            ],
            **options,
        )
        self.chunks: list[Chunk] = []  # since the last clear
        self.images: list[bytes] = []
        self.ends, self.volume, self.muted = 0, made.initial_volume, False
        self.metadata: Any = None
        self.controller: Any = None
        self.group: Any = None
        made.add_audio_chunk_listener(self._keep)
        made.add_stream_clear_listener(lambda _: self.chunks.clear())
        made.add_stream_end_listener(lambda _: setattr(self, "ends", self.ends + 1))
        made.add_metadata_listener(lambda s: setattr(self, "metadata", s and s.metadata))
        made.add_controller_state_listener(
            lambda s: setattr(self, "controller", s and s.controller)
        )
        made.add_group_update_listener(lambda group: setattr(self, "group", group))
        made.add_artwork_listener(lambda _, image: self.images.append(image))
        made.add_server_command_listener(self._obey)

    def _keep(self, due_us: int, data: bytes, form: Any, ahead_us: int) -> None:
        self.chunks.append(Chunk(due_us, data, form, ahead_us))

    def _obey(self, command: Any) -> None:
        asked = command.player
        self.volume = self.volume if asked.volume is None else asked.volume
        self.muted = self.muted if asked.mute is None else asked.mute
        state = self.client.send_player_state(available=True, volume=self.volume, muted=self.muted)
        self.reporting = asyncio.create_task(state)

    async def connect(self, url: str, *, unpaired: bool = True) -> "RecordingClient":
        await self.client.set_unpaired_access(enabled=unpaired)
        await self.client.connect(url)
        return self

    async def close(self) -> None:
        await self.client.disconnect()

    def frames(self) -> np.ndarray:
        """Of PCM or FLAC in one format."""
        data, form = b"".join(chunk.data for chunk in self.chunks), self.chunks[0].form
        if form.codec == AudioCodec.FLAC:
            return decode(form.codec_header + data)
        return tape.frames_of(data, form.pcm_format.bit_depth)

    async def all_of_it(self) -> np.ndarray:
        await until(lambda: self.ends and self.chunks, 40)
        return self.frames()

    async def first(self, count: int) -> np.ndarray:
        """Of 32-bit PCM."""
        await until(lambda: sum(len(chunk.data) for chunk in self.chunks) >= 8 * count)
        return self.frames()[:count]

    def gaps_us(self) -> np.ndarray:
        """Between each PCM chunk's end and the start of the next."""
        ends = [
            one.due_us
            + 1e6 * len(one.data) / one.form.pcm_format.frame_size / one.form.pcm_format.sample_rate
            for one in self.chunks
        ]
        return np.array([one.due_us for one in self.chunks[1:]]) - np.array(ends[:-1])
