"""Packets of any length, sent as one fragment to a frame and joined again at the receiver.

Nothing says who sent a message, so each fragment says what it follows. A packet's first fragment
holds a random tag and link. Each later one repeats the tag, and its link is the low bits of the
CRC-32 of all that went before. That needs no index, which would have to grow with the packet, and
it keeps two senders apart even if they draw the same tag. docs/beacon-format.md has the layout.
"""

import secrets
import zlib
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ura import limits, scrambling
from ura.bits import check_bits, from_indices, pack, to_indices
from ura.errors import UraError
from ura.numerics.arrays import BitArray
from ura.scheme import AnyScheme, check_scheme

PATIENCE = 128
"""Frames that a packet waits for its next fragment, unless `Packets` is told otherwise."""

_HEADER_BITS = 22  # With 21 of them random, 100 senders all differ 399 times in 400.
_LINK_BITS = 8
_CRC_BYTES = 4
_LONG = 0x80  # Lengths from here up take two bytes, and the first has this bit set.
# A stranger's fragment fits a packet once in 2**21 tries, so a few readings of it are plenty.
_READINGS = 4
_UNORDERED = 32  # So many fragments of a packet may share a frame, in any order.
_ENTRY_BYTES = 384  # About what it costs to remember a packet or a fragment, beside its data.
_PACKETS_TO_A_TAG = 32  # Bounds the work for one fragment. 10,000 senders average 1.2 to a tag.


class _Fragment(NamedTuple):
    first: bool
    tag: int
    link: int
    data: bytes


class _Chaining(NamedTuple):
    """One way to chain the fragments heard so far, with the CRC that the next one must match."""

    data: bytes
    crc: int

    def followed_by(self, data: bytes) -> "_Chaining":
        return _Chaining(self.data + data, zlib.crc32(data, self.crc))


@dataclass(eq=False, slots=True)
class _OpenPacket:
    start: _Fragment
    readings: list[_Chaining]  # Longest first.
    settled: bool  # Delivered already, or a repeat: giving it up loses nothing.
    size: int = 0  # What it counts towards the limit.


class Packets:
    """Splits packets into messages, and joins the messages of many senders into packets.

    Each sender and each receiver may have its own. Only joining keeps state, so join from one
    thread, and in the order of the frames.

    Args:
        scheme: Any scheme whose messages have 16 bits or more.
        patience: Frames that a packet waits for its next fragment before it counts as lost.

    Attributes:
        fragment_bytes: Bytes that one message carries.
        delivered: Packets that were joined.
        lost: Packets of which only a part arrived. A false message counts as one too.
    """

    def __init__(self, scheme: AnyScheme, patience: int = PATIENCE) -> None:
        self.scheme = check_scheme(scheme)
        self.patience = limits.whole_number("patience", patience, 1, limits.MAX_SAMPLE_INDEX)
        scheme.check_fits_fragments()
        self.fragment_bytes = max((scheme.message_bits - _HEADER_BITS) // 8, 1)
        self._header_bits = scheme.message_bits - 8 * self.fragment_bytes
        self._link_bits = min(_LINK_BITS, self._header_bits // 2)
        self.delivered = self.lost = 0
        self._frame = self._held = 0
        self._by_tag: dict[int, list[_OpenPacket]] = {}
        # Each of these maps to the frame in which it was heard, oldest first.
        self._open: OrderedDict[_OpenPacket, int] = OrderedDict()
        self._stray_tags: OrderedDict[int, int] = OrderedDict()
        self._heard: OrderedDict[_Fragment | tuple[_Fragment, int], int] = OrderedDict()

    def frames_for(self, length: int) -> int:
        """Frames that a packet of `length` bytes takes."""
        return -(-(len(_length_field(length)) + length + _CRC_BYTES) // self.fragment_bytes)

    def split(self, payload: bytes, rng: np.random.Generator | None = None) -> BitArray:
        """Cut a packet into messages.

        Args:
            payload: From 0 to 4,096 bytes.
            rng: Draws the packet's tag, for a simulation that must repeat. Senders that share a
                seed would draw the same tags, so None asks the operating system.

        Returns:
            (frames, message_bits): one message for each of the next frames.
        """
        payload = check_packet(payload)
        first = 1 << (self._header_bits - 1)
        start = secrets.randbelow(first) if rng is None else int(rng.integers(first))
        crc = _initial_crc(start)
        body = _length_field(len(payload)) + payload
        body += zlib.crc32(body, crc).to_bytes(_CRC_BYTES, "big")
        body += bytes(-len(body) % self.fragment_bytes)
        data = np.frombuffer(body, np.uint8).reshape(-1, self.fragment_bytes)
        headers = [first | start]
        for row in data[:-1]:
            crc = zlib.crc32(row.tobytes(), crc)
            headers.append(start - self._link(start) + self._link(crc))
        header_bits = from_indices(np.array(headers)[:, None], self._header_bits)
        bits = np.hstack([header_bits, np.unpackbits(data, axis=1)])
        # Fragments are as alike as their packets, so they are scrambled: here, or by the scheme.
        return bits if self.scheme.scramble else scrambling.scramble(bits)

    def join(self, bits: ArrayLike) -> list[bytes]:
        """Take one frame's (found, message_bits) messages, and return the packets they complete."""
        return [payload for _, payload in self.join_rows(bits)]

    def join_rows(self, bits: ArrayLike) -> list[tuple[int, bytes]]:
        """As `join`, with the row of `bits` that completed each packet, for its SNR and channel."""
        by_tag: dict[int, dict[int, _Fragment]] = {}
        for row, fragment in enumerate(self._parse(bits)):
            by_tag.setdefault(fragment.tag, {})[row] = fragment
        self._frame += 1
        packets = []
        for tag, fragments in by_tag.items():
            packets += self._take(tag, fragments)
            self._forget(self._frame - self.patience - 1)
        self._forget(self._frame - self.patience - 1)
        self.delivered += len(packets)
        return sorted(packets)

    @property
    def waiting(self) -> int:
        """Packets that have begun, and are neither delivered nor lost yet."""
        begun = [packet.start.tag for packet in self._open if not packet.settled]
        return len(self._stray_tags) + sum(tag not in self._stray_tags for tag in begun)

    def finish(self) -> None:
        """End the input: every packet that still waits is lost."""
        self._forget(self._frame)

    def _link(self, number: int) -> int:
        return number % (1 << self._link_bits)

    def _parse(self, bits: ArrayLike) -> list[_Fragment]:
        if isinstance(bits, list | tuple) and not bits:
            return []
        rows = check_bits(self.scheme, bits)
        rows = rows if self.scheme.scramble else scrambling.unscramble(rows)
        width = self._header_bits
        starts = to_indices(rows[:, 1:width], width - 1)[:, 0].tolist()
        return [
            _Fragment(bool(first), start >> self._link_bits, self._link(start), data)
            for first, start, data in zip(rows[:, 0], starts, pack(rows[:, width:]), strict=True)
        ]

    def _take(self, tag: int, fragments: dict[int, _Fragment]) -> list[tuple[int, bytes]]:
        """File one frame's fragments of one tag, by row, and return what each completes."""
        packets = []
        later = {row: fragment for row, fragment in fragments.items() if not fragment.first}
        for row, fragment in fragments.items():
            if fragment.first:
                packets += [(row, payload) for payload in self._begin(fragment)]
        # A bench sends several fragments of a packet in one frame, and they arrive in any order.
        fitted = set()
        for _ in range(len(later) if len(later) <= _UNORDERED else 1):
            for row, fragment in later.items():
                for packet in list(self._by_tag.get(tag, ())):
                    if fits := [r for r in packet.readings if self._link(r.crc) == fragment.link]:
                        packets += [(row, p) for p in self._extend(packet, fits, fragment.data)]
                        fitted.add(row)
        for row, fragment in later.items():
            if row in fitted and fragment in self._heard:
                self._stray_tags.pop(tag, None)  # Sent again, and this time it found its place.
            elif row not in fitted and fragment not in self._heard:
                self._stray_tags[tag] = self._frame
                self._stray_tags.move_to_end(tag)
            self._heard.setdefault(fragment, self._frame)
        return packets

    def _begin(self, start: _Fragment) -> list[bytes]:
        rivals = self._by_tag.get(start.tag, [])
        if any(packet.start == start and not packet.settled for packet in rivals):
            return []
        if len(rivals) >= _PACKETS_TO_A_TAG:
            self._close(min(rivals, key=self._open.__getitem__))
        packet = _OpenPacket(start, [], settled=start in self._heard)
        self._heard.setdefault(start, self._frame)
        self._by_tag.setdefault(start.tag, []).append(packet)
        return self._extend(packet, [_Chaining(b"", self._crc_before(start))], start.data)

    def _crc_before(self, start: _Fragment) -> int:
        return _initial_crc(start.tag << self._link_bits | start.link)

    def _extend(self, packet: _OpenPacket, fits: list[_Chaining], data: bytes) -> list[bytes]:
        """Add `data` to each reading that it fits. The old ones stay, in case it is wrong."""
        payloads = []
        for reading in (fit.followed_by(data) for fit in fits):
            if len(reading.data) < _body_length(reading.data):
                if reading not in packet.readings:
                    packet.readings.append(reading)
            elif (payload := self._verified(packet.start, reading.data)) is not None:
                packet.settled = True
                used = reading.data.startswith
                packet.readings = [each for each in packet.readings if not used(each.data)]
                if (packet.start, reading.crc) not in self._heard:
                    self._heard[packet.start, reading.crc] = self._frame
                    payloads.append(payload)
        packet.readings.sort(key=lambda reading: -len(reading.data))
        del packet.readings[_READINGS:]
        self._open[packet] = self._frame
        self._open.move_to_end(packet)
        if packet.readings:
            size = _ENTRY_BYTES + len(packet.readings[0].data)
            self._held += size - packet.size
            packet.size = size
        else:
            self._close(packet)
        return payloads

    def _verified(self, start: _Fragment, body: bytes) -> bytes | None:
        """The payload of a complete body, or None if its check fails."""
        end = _body_length(body) - _CRC_BYTES
        crc = zlib.crc32(body[:end], self._crc_before(start))
        if end < 1 or body[end:].rstrip(b"\0") != crc.to_bytes(_CRC_BYTES, "big").rstrip(b"\0"):
            return None
        return body[1 if body[0] < _LONG else 2 : end]

    def _close(self, packet: _OpenPacket) -> None:
        tag = packet.start.tag
        del self._open[packet]
        self._by_tag[tag].remove(packet)
        if not self._by_tag[tag]:
            del self._by_tag[tag]
        self._held -= packet.size
        # What came after a missing fragment is filed as stray, and will count for the packet.
        self.lost += not packet.settled and tag not in self._stray_tags

    def _forget(self, frame: int) -> None:
        """Give up all that was last heard in `frame` or before, and the oldest past the limit."""
        while _due(self._open, frame, self._held):
            self._close(next(iter(self._open)))
        while _due(self._stray_tags, frame, _ENTRY_BYTES * len(self._stray_tags)):
            self._stray_tags.popitem(last=False)
            self.lost += 1
        while _due(self._heard, frame, _ENTRY_BYTES * len(self._heard)):
            self._heard.popitem(last=False)


class Senders:
    """A crowd of senders, each of which sends one packet after another, a fragment to a frame.

    Args:
        next_packet: Gives a free sender, by its number, a packet, or None to stay silent.
        rng: As for `Packets.split`.
    """

    def __init__(
        self,
        scheme: AnyScheme,
        next_packet: Callable[[int], bytes | None],
        rng: np.random.Generator | None = None,
    ) -> None:
        self._packets, self._next_packet, self._rng = Packets(scheme), next_packet, rng
        self._unsent: dict[int, tuple[bytes, list[BitArray]]] = {}

    def frame(self, senders: int) -> tuple[BitArray, list[bytes]]:
        """The next (active senders, message_bits) messages, and the packets that they end.

        If there are fewer `senders` than before, the others finish the packet that they are in.
        """
        for sender in range(senders):
            if sender not in self._unsent and (payload := self._next_packet(sender)) is not None:
                self._unsent[sender] = payload, list(self._packets.split(payload, self._rng))
        active = sorted(self._unsent)
        bits = np.array([self._unsent[sender][1].pop(0) for sender in active], np.uint8)
        ended = [self._unsent.pop(sender)[0] for sender in active if not self._unsent[sender][1]]
        return bits.reshape(-1, self._packets.scheme.message_bits), ended


def _due(entries: OrderedDict[Any, int], frame: int, held: int) -> bool:
    """Whether the oldest entry must go, if all together take `held` bytes."""
    return held > limits.MAX_OPEN_BYTES or next(iter(entries.values()), frame + 1) <= frame


def check_packet(
    payload: object, most: int = limits.MAX_PACKET_BYTES, carrier: str = "packet"
) -> bytes:
    """Return the payload of a packet, or of another `carrier`, as bytes, or refuse it."""
    if isinstance(payload, np.ndarray) and payload.dtype == np.uint8:
        payload = payload.tobytes()
    if not isinstance(payload, bytes | bytearray | memoryview):
        hint = ": encode() the text" if isinstance(payload, str) else ""
        raise UraError(f"a payload must be bytes, not {type(payload).__name__}{hint}")
    if len(data := bytes(payload)) > most:
        raise UraError(f"a {carrier} holds at most {most} bytes, not {len(data)}")
    return data


def _initial_crc(start: int) -> int:
    """The CRC begins with the tag and the first link, so equal packets have unequal links."""
    return zlib.crc32(start.to_bytes(4, "big"))


def _length_field(length: int) -> bytes:
    return bytes([length]) if length < _LONG else (_LONG << 8 | length).to_bytes(2, "big")


def _body_length(body: bytes) -> int:
    """Bytes of length field, payload and CRC that `body` announces; 0 if no packet is so long."""
    if body[0] < _LONG:
        return 1 + body[0] + _CRC_BYTES
    length = int.from_bytes(body[:2].ljust(2, b"\0"), "big") - (_LONG << 8)
    return 2 + length + _CRC_BYTES if length <= limits.MAX_PACKET_BYTES else 0
