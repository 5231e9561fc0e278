"""The header of each frame that Heimdall, the KrakenSDR's server, sends.

It is `iq_header_struct` in Firmware/_daq_core/iq_header.h of krakenrf/heimdall_daq_fw.
"""

import struct
from typing import NamedTuple

from ura import limits
from ura.errors import UraError

HEADER_BYTES = 1024
SYNC_WORD = 0x2BF7B95A
DATA = 0
"""The one type of frame that holds the antennas' signal. The others come while it calibrates."""
TRACKING = 6
_SAMPLE_BYTES = 8
# Each "x" run skips fields that are not used here, and the C compiler's padding.
_LAYOUT = struct.Struct("<I I 20x I 8x Q 8x Q I 16x I 12x I I 128x I I I")


class Header(NamedTuple):
    """What a frame says of itself.

    Attributes:
        frequency, rate: In Hz. Only a data frame's rate is that of the antennas' samples.
        length: Samples of each channel. They follow the header, one channel after another.
        number: Counts every frame, the ones that nobody fetched too, and wraps at 2^32.
        overdriven: A bit for each channel whose converter reached full scale.
        delay_aligned, phase_aligned: Whether the server has the channels in step.
        state: How far its calibration has come. It ends at TRACKING.
    """

    kind: int
    channels: int
    frequency: int
    rate: int
    length: int
    number: int
    bit_depth: int
    overdriven: int
    delay_aligned: int
    phase_aligned: int
    state: int

    @property
    def payload_bytes(self) -> int:
        """Bytes of samples that follow."""
        return self.channels * self.length * _SAMPLE_BYTES


def parse_header(data: bytes | memoryview) -> Header:
    """Read HEADER_BYTES bytes, or refuse them with what the server did wrong."""
    sync, *fields = _LAYOUT.unpack_from(data)
    header = Header(*fields)
    if sync != SYNC_WORD:
        raise UraError(
            f"it sent a header that starts with {sync:#010x}, not Heimdall's sync word "
            f"{SYNC_WORD:#010x}: is this its data port?"
        )
    if not bool(header.length) <= header.channels <= limits.MAX_KRAKEN_CHANNELS:
        raise UraError(
            f"it sent a header with {header.channels:,} channels, "
            f"not 1 to {limits.MAX_KRAKEN_CHANNELS}"
        )
    if header.payload_bytes > limits.MAX_KRAKEN_FRAME_BYTES:
        raise UraError(
            f"it announced a frame of {header.payload_bytes:,} bytes, which is past the limit "
            f"of {limits.MAX_KRAKEN_FRAME_BYTES:,}"
        )
    if header.length and header.bit_depth != 32:
        raise UraError(
            f"it sent a header for samples of {header.bit_depth:,} bits, not 32-bit floats"
        )
    if header.length and header.kind == DATA and not 0 < header.rate <= limits.MAX_HERTZ:
        raise UraError(f"it sent a header with a rate of {header.rate:,} samples/s")
    return header
