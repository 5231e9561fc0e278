"""The test payload, by which a receiver can count what each device sent."""

import itertools
import secrets
import struct
from binascii import crc_hqx
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ura import limits

TRIAL_PAYLOAD_BYTES = 12
DEVICES = BOOTS = 1 << 16
COUNTERS = 1 << 32

_MARK = b"\xf5\x55"  # No UTF-8 text holds the first of these bytes.
_FIELDS = struct.Struct(">2sHHI")


@dataclass(frozen=True)
class TrialPayload:
    """Twelve bytes, big-endian: F5 55, the three numbers, and a CRC-16/CCITT-FALSE of all that.

    The check is for frames, whose messages have none of their own. It also keeps other records
    that happen to begin with the mark out of the table. `bytes(payload)` gives what to send.

    Attributes:
        device: The sender's number, 0 to 65,535.
        boot: 0 to 65,535, and different after each restart: random, or a stored count.
        counter: Packets sent before this one since the restart, modulo 2**32.
    """

    device: int
    boot: int
    counter: int

    def __post_init__(self) -> None:
        for name, count in (("device", DEVICES), ("boot", BOOTS), ("counter", COUNTERS)):
            limits.whole_number(f"a test payload's {name}", getattr(self, name), 0, count - 1)

    def __bytes__(self) -> bytes:
        fields = _FIELDS.pack(_MARK, self.device, self.boot, self.counter)
        return fields + crc_hqx(fields, 0xFFFF).to_bytes(2, "big")

    def __str__(self) -> str:
        return f"device {self.device} #{self.counter}"

    @classmethod
    def parse(cls, payload: bytes) -> "TrialPayload | None":
        """Read a test payload, which zeros may pad. Any other bytes give None."""
        body, padding = payload[:TRIAL_PAYLOAD_BYTES], payload[TRIAL_PAYLOAD_BYTES:]
        if len(body) < TRIAL_PAYLOAD_BYTES or body[:2] != _MARK or any(padding):
            return None
        return None if crc_hqx(body, 0xFFFF) else cls(*_FIELDS.unpack_from(body)[1:])


def trial_payloads(device: int, rng: np.random.Generator | None = None) -> Iterator[bytes]:
    """What one device sends from a restart on, without end.

    Args:
        rng: Draws the boot number, for a simulation that must repeat. None asks the operating
            system, so that a receiver can tell one run of a program from the next.
    """
    boot = secrets.randbelow(BOOTS) if rng is None else int(rng.integers(BOOTS))
    first = TrialPayload(device, boot, 0)  # Refuses a bad number now, not at the first packet.
    return (bytes(TrialPayload(first.device, boot, n % COUNTERS)) for n in itertools.count())
