"""Files from GNU Radio's File Meta Sink, with the headers among the samples or in NAME.hdr.

The sink (gr-blocks/lib/file_meta_sink_impl.cc) starts a new header at every stream tag, and after
a set number of items. It fills in a header's `bytes` only when it starts the next, or stops.
"""

import math
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from ura import limits
from ura.errors import UraError
from ura.recordings.formats.pmt_dicts import DICTIONARY, PAIR, entry, look_up
from ura.recordings.formats.raw_files import raw_layout
from ura.recordings.storage.cursors import Cursor
from ura.recordings.storage.datatypes import Datatype, parse_datatype
from ura.recordings.storage.streams import TO_THE_END, Layout, Stream, Stretch, hertz

DETACHED = ".hdr"
MARK_BYTES = 12
_FIXED_BYTES = 149
"""The dictionary that every header starts with. One of stream tags follows it."""
_KEYS = ("strt", "bytes", "rx_rate", "rx_time", "cplx", "type", "size", "version")
_MARKS = tuple(kind + entry(key) for kind in (DICTIONARY, PAIR) for key in _KEYS)
_TYPES = {0: "ci8", 1: "ci16", 2: "ci32", 3: "ci32", 5: "cf32", 6: "cf64"}
"""By gr_file_types, whose `long` has 32 bits."""
_USUAL_ITEMS = 1_000_000
"""After so many the sink starts a header by default, and works its time out from the rate."""
_JITTER_ITEMS = 2
_LONGEST_GAP_SECONDS = 3600
"""A clock that jumps further was set."""


class _Header(NamedTuple):
    rate: float
    time: tuple[int, float]
    item: int
    kind: tuple[int, bool]
    size: int
    frequency: float | None


def is_file_meta(head: bytes) -> bool:
    """Whether a file that starts with these MARK_BYTES or more bytes starts with a header."""
    return head.startswith(_MARKS)


def file_meta_layout(cursor: Cursor, antennas: int | None, datatype: Datatype | None) -> Layout:
    """Read the first header.

    Args:
        antennas: Replaces a count of 1, for antennas that were interleaved into one stream.
        datatype: Replaces the type that the header states.
    """
    headers = _headers(cursor)
    first = next(headers)
    datatype = datatype or _stated_type(cursor.name, first)
    channels = max(first.item // datatype.size, 1)
    if first.item not in (channels * datatype.size, datatype.size // 2):
        raise UraError(
            f"{cursor.name}: items of {first.item} bytes hold no whole samples of {datatype.name}; "
            "give their type with --datatype"
        )
    channels = antennas if channels == 1 and antennas else channels
    # The header's rate counts items, and several may make up one sample of every antenna.
    rate = first.rate * first.item / (channels * datatype.size)
    stream = Stream(cursor.name, channels, datatype)
    stream.sample_rate, stream.frequency = rate or None, first.frequency
    return stream, _stretches(cursor.name, first, headers, stream.notes)


def detached_layout(
    headers: Cursor, samples: Cursor, antennas: int | None, datatype: Datatype | None
) -> Layout:
    """The same for a file of headers. Samples that it does not cover are read too."""
    try:
        stream, stretches = file_meta_layout(headers, antennas, datatype)
    except UraError as error:  # Without their headers, the samples are still a raw file.
        stream, stretches = raw_layout(samples, antennas, datatype)
        stream.notes.append(f"{samples.name} is read as raw samples. {error}")
    stream.name = samples.name
    return stream, chain(stretches, [Stretch(TO_THE_END)])


def _stated_type(name: str, header: _Header) -> Datatype:
    code, is_complex = header.kind
    if code not in _TYPES:
        raise UraError(
            f"{name}: the File Meta Sink header states the unknown sample type {code}; "
            "give the type with --datatype"
        )
    datatype = parse_datatype(_TYPES[code])
    # Companion has no complex integers, so people record them as vectors of two.
    if not is_complex and header.item < datatype.size:
        raise UraError(
            f"{name}: the File Meta Sink header says that the samples are real; if they are I and "
            f"Q in turn, give their type with --datatype, such as {datatype.name}"
        )
    return datatype


def _headers(cursor: Cursor) -> Iterator[_Header]:
    """Each header that is whole. The first must be."""
    while not cursor.position or cursor.peek(1):
        place = cursor.position
        try:
            header = _read_header(cursor)
        except (ValueError, EOFError) as error:
            if place and isinstance(error, EOFError):
                return
            raise UraError(
                f"{cursor.name}: the File Meta Sink header at byte {place:,} is unusable: {error}"
            ) from None
        # An empty stretch is one that the sink has not closed, unless a header follows at once.
        if header.size or not is_file_meta(cursor.peek(MARK_BYTES)):
            yield header
            if not header.size:
                return


def _read_header(cursor: Cursor) -> _Header:
    fixed = cursor.peek(_FIXED_BYTES)
    if len(fixed) < _FIXED_BYTES:
        raise EOFError("it is cut short")

    def whole(key: str, low: int, high: int) -> int:
        return limits.whole_number(f"its {key!r}", look_up(fixed, key), low, high)

    length = whole("strt", _FIXED_BYTES, limits.MAX_HEADER_BYTES)
    if len(data := cursor.take(length)) < length:
        raise EOFError("it is cut short")
    time = look_up(fixed, "rx_time")
    return _Header(
        rate=hertz(look_up(fixed, "rx_rate")) or 0.0,
        time=time if isinstance(time, tuple) and math.isfinite(time[1]) else (0, 0.0),
        item=whole("size", 1, 16 * limits.MAX_ANTENNAS),
        kind=(whole("type", 0, 255), look_up(fixed, "cplx") is True),
        size=whole("bytes", 0, TO_THE_END),
        frequency=hertz(look_up(data, "rx_freq")),
    )


def _stretches(
    name: str, first: _Header, headers: Iterator[_Header], notes: list[str]
) -> Iterator[Stretch]:
    """The samples after each header, and the gaps that a radio's timestamps show.

    A header that another tag began repeats the time of the one before, and the sink counts on
    from that stale time. So only a time that is neither of those comes from the radio.
    """

    def items_between(earlier: _Header, later: _Header) -> float:
        seconds = (later.time[0] - earlier.time[0]) + (later.time[1] - earlier.time[1])
        return seconds * first.rate

    stamped, last, items, steady = first, first, 0, True
    try:
        for header in chain([first], headers):
            if (header.item, header.kind) != (first.item, first.kind):
                raise UraError(f"{name} changes its sample type")
            if steady and not math.isclose(header.rate, last.rate, rel_tol=1e-6):
                steady = False
                notes.append(
                    f"{name} changes its rate to {header.rate:,.10g}, which is not followed"
                )
            lost: int | None = 0
            step, length = items_between(last, header), last.size // first.item
            if step and abs(step - length) > _JITTER_ITEMS and length != _USUAL_ITEMS:
                late = items_between(stamped, header) - items
                if abs(late) > _JITTER_ITEMS:
                    known = 0 < late < _LONGEST_GAP_SECONDS * first.rate
                    lost = round(late) * first.item if known else None
                stamped, items = header, 0
            yield Stretch(header.size or TO_THE_END, lost)
            last, items = header, items + header.size // first.item
    except UraError as error:
        notes.append(f"{error}; the headers end there")
