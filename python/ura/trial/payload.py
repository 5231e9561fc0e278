"""The header by which a receiver can count what each device sent."""

import itertools
import secrets
import struct
from binascii import crc_hqx
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ura import limits
from ura.errors import UraError

TRIAL_PAYLOAD_BYTES = 12
HEADER_BYTES = 10
DEVICES = BOOTS = HEADER_COUNTERS = 1 << 16
COUNTERS = 1 << 32

_TEST, _READING = b"\xf5\x55", b"\xf5\x56"  # No UTF-8 text holds the first of these bytes.
_FIELDS = {_TEST: struct.Struct(">2sHHI"), _READING: struct.Struct(">2sHHH")}


@dataclass(frozen=True)
class TrialPayload:
    """Big-endian: a mark, the three numbers, a CRC-16/CCITT-FALSE of all that, and any reading.

    The check is for frames, whose messages have none of their own. It also keeps other records
    that happen to begin with the mark out of the table. `bytes(payload)` gives what to send.

    Attributes:
        device: The sender's number, 0 to 65,535.
        boot: 0 to 65,535, and different after each restart: random, or a stored count.
        counter: Packets sent before this one since the restart, modulo 2**32. Before a reading
            only its lower 16 bits are sent, and the upper are added to `boot`.
        reading: The user's own bytes, or None for a test payload.
    """

    device: int
    boot: int
    counter: int
    reading: bytes | None = None

    def __post_init__(self) -> None:
        for name, count in (("device", DEVICES), ("boot", BOOTS), ("counter", COUNTERS)):
            limits.whole_number(f"a header's {name}", getattr(self, name), 0, count - 1)

    def __bytes__(self) -> bytes:
        mark = _TEST if self.reading is None else _READING
        carry, counter = divmod(self.counter, COUNTERS if mark is _TEST else HEADER_COUNTERS)
        fields = _FIELDS[mark].pack(mark, self.device, (self.boot + carry) % BOOTS, counter)
        return fields + crc_hqx(fields, 0xFFFF).to_bytes(2, "big") + (self.reading or b"")

    def __str__(self) -> str:
        """Harmless on a terminal: a reading that is no plain text is hexadecimal."""
        line = f"device {self.device} #{self.counter}"
        if not self.reading:
            return line
        text = self.reading.rstrip(b"\0").decode(errors="surrogateescape")
        return f"{line}: {text if text and text.isprintable() else '0x' + self.reading.hex()}"

    @property
    def numbers(self) -> dict[str, int]:
        """The fields that it gives a row or a PDU."""
        return {"device": self.device, "boot": self.boot, "counter": self.counter}

    @classmethod
    def parse(cls, payload: bytes) -> "TrialPayload | None":
        """Read a test payload, which zeros may pad, or a numbered reading. Others give None."""
        if (fields := _FIELDS.get(payload[:2])) is None:
            return None
        header, rest = payload[: fields.size + 2], payload[fields.size + 2 :]
        if len(header) < fields.size + 2 or crc_hqx(header, 0xFFFF):
            return None
        mark, device, boot, counter = fields.unpack_from(header)
        if mark == _READING:
            return cls(device, boot, counter, rest)
        return None if any(rest) else cls(device, boot, counter)


class Numbering:
    """One device from a restart on. Each call gives its next payload.

    Args:
        rng: Draws the boot number, for a simulation that must repeat. None asks the operating
            system, so that a receiver can tell one run of a program from the next.
    """

    def __init__(self, device: int, rng: np.random.Generator | None = None) -> None:
        self._device = limits.whole_number("a numbered device", device, 0, DEVICES - 1)
        self._boot = secrets.randbelow(BOOTS) if rng is None else int(rng.integers(BOOTS))
        self._counters = itertools.count()

    def __call__(self, reading: bytes | None = None) -> bytes:
        """A reading behind its header, or with none a test payload."""
        counter = next(self._counters) % COUNTERS
        return bytes(TrialPayload(self._device, self._boot, counter, reading))


def check_reading(reading: bytes, room: int) -> bytes:
    """Return a reading, or refuse it if it and its header would not fit in so many bytes."""
    if len(reading) > (most := room - HEADER_BYTES):
        raise UraError(f"at most {most} bytes fit behind a device's number, not {len(reading)}")
    return reading


def trial_payloads(device: int, rng: np.random.Generator | None = None) -> Iterator[bytes]:
    """One device's test payloads, without end."""
    return iter(Numbering(device, rng), None)
