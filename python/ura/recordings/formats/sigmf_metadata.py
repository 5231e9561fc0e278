"""SigMF metadata: where a recording's samples lie, and what is known of them.

The sigmf package reads only strict UTF-8, loads compressed archives whole and ignores
`core:global_index`, so the layout is worked out here.
"""

import json
from contextlib import suppress
from datetime import datetime, timezone
from typing import Any

import msgspec

from ura import limits
from ura.errors import UraError
from ura.files import textfile
from ura.recordings.formats import sigmf_extension
from ura.recordings.storage.folders import File
from ura.recordings.storage.streams import Facts, Segment, hertz

Fields = dict[str, Any]


def read_json(file: File) -> Fields:
    """A JSON object with its keys in lower case."""
    textfile.check_size(file.name, file.size, limits.MAX_METADATA_BYTES)
    # No field that we use holds free text, so a legacy code page does no harm.
    text = textfile.decode_text(file.read(0, file.size), file.name, errors="replace")
    if not text.strip():
        raise UraError(f"{file.name} is empty")
    try:
        document = json.loads(text, object_pairs_hook=_fold, strict=False)
    except RecursionError:
        raise UraError(f"{file.name} is nested too deeply") from None
    except ValueError as error:
        hint = "; save it as UTF-8" if textfile.UNKNOWN_CHARACTER in text else ""
        raise UraError(f"{file.name} is not valid JSON: {error}{hint}") from None
    if not isinstance(document, dict):
        raise UraError(f"{file.name} is not SigMF metadata: it holds no JSON object")
    return document


def section(document: Fields, name: str) -> Fields:
    """The object of that name."""
    if not isinstance(document.get(name), dict):
        raise UraError(f"it has no {name!r} object, so it is not SigMF metadata")
    return dict(document[name])


def entries(fields: Fields, key: str) -> list[Any]:
    """The list of that name. MATLAB writes a list of one object as the object alone."""
    value = fields.get(key) or []
    if not isinstance(value, list | dict):
        raise UraError(f"{key} must be a list, not {value!r:.40}")
    return value if isinstance(value, list) else [value]


def whole(
    fields: Fields, key: str, default: int, low: int = 0, high: int = limits.MAX_SAMPLE_INDEX
) -> int:
    """A field that holds a whole number."""
    return limits.whole_number(key, textfile.tidy(fields.get(key, default)), low, high)


def captures_of(document: Fields) -> list[Fields]:
    """The capture segments in order. With none, one covers the whole file."""
    captures = entries(document, "captures") or [{}]
    if not all(isinstance(capture, dict) for capture in captures):
        raise UraError("each of the captures must be an object")
    return sorted(captures, key=lambda capture: whole(capture, "core:sample_start", 0))


def segments_of(fields: Fields, captures: list[Fields], size: int, row: int) -> list[Segment]:
    """A segment for each capture, in a data file of `size` bytes with `row` bytes a sample."""
    starts = [whole(capture, "core:sample_start", 0) for capture in captures]
    # Indices should include core:offset. Writers that leave it out show by a smaller first index.
    offset = whole(fields, "core:offset", 0)
    base = offset if starts[0] >= offset else 0
    end = size - whole(fields, "core:trailing_bytes", 0)
    segments: list[Segment] = []
    counted = any("core:global_index" in capture for capture in captures)
    headers, index = 0, starts[0] + (0 if counted else offset - base)
    for capture, start, following in zip(captures, starts, [*starts[1:], None]):
        headers += whole(capture, "core:header_bytes", 0)
        byte = headers + (start - base) * row
        stated = whole(capture, "core:global_index", min(index, limits.MAX_SAMPLE_INDEX))
        if segments and stated < index:
            raise UraError(
                f"core:global_index goes back from {index} to {stated} at sample {start}, "
                "so the order of the samples is ambiguous"
            )
        stored = max(end - byte, 0) // row
        length = stored if following is None else following - start
        segments.append(Segment(stated, stated + min(length, stored), byte))
        index = stated + length
    return segments


def facts_of(fields: Fields, captures: list[Fields], segments: list[Segment]) -> Facts:
    """The scheme, tuning and marks that the metadata holds."""
    placed = [(segment.start, capture) for segment, capture in zip(segments, captures)]
    return Facts(
        *sigmf_extension.from_fields(fields),
        sample_rate=hertz(fields.get("core:sample_rate")),
        frequency=hertz(captures[0].get("core:frequency")),
        frame_starts={
            i: whole(c, sigmf_extension.FRAME, 0) for i, c in placed if sigmf_extension.FRAME in c
        },
        breaks={i for i, c in placed if c.get(sigmf_extension.GAP) is True},
        times={i: time for i, c in placed if (time := _time(c.get("core:datetime"))) is not None},
    )


def _time(value: object) -> float | None:
    """Seconds since the epoch. SigMF's times are UTC, with any number of decimals."""
    with suppress(msgspec.ValidationError):
        time = msgspec.convert(str(value).strip(), datetime)
        # A recorder with no clock writes 1970, and a placeholder may be 9999.
        if 1971 < time.year < 3000:
            return time.replace(tzinfo=time.tzinfo or timezone.utc).timestamp()
    return None


def _fold(pairs: list[tuple[str, Any]]) -> Fields:
    fields: Fields = {}
    for key, value in pairs:
        name = key.strip().lower()
        if name in fields and fields[name] != value:
            raise ValueError(f"{key[:60]!r} is given twice")
        fields[name] = value
    return fields
