"""pyatv's atvremote, with its PCM wrapped as ALAC, which is all that shairport-sync 3.3 decodes."""

from pyatv.protocols.raop.protocols.airplayv1 import AirPlayV1
from pyatv.scripts.atvremote import main

send_pcm = AirPlayV1.send_audio_packet
STEREO_AND_NOT_COMPRESSED = 1 << 20 | 1  # in a header of 23 bits
END = 0b111


async def send_alac(self, transport, header, pcm):
    bits = (STEREO_AND_NOT_COMPRESSED << 8 * len(pcm) | int.from_bytes(pcm)) << 3 | END
    return await send_pcm(self, transport, header, (bits << 6).to_bytes(len(pcm) + 4))


AirPlayV1.send_audio_packet = send_alac
main()
