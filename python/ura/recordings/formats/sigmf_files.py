"""SigMF recordings, Collections and archives as streams.

The sigmf package reads only strict UTF-8, loads compressed archives whole and ignores
`core:global_index`, so the layout is worked out here.
"""

import json
import posixpath
from contextlib import ExitStack, suppress
from datetime import datetime, timezone
from pathlib import PureWindowsPath
from typing import Any

import msgspec

from ura import limits
from ura.errors import UraError, about
from ura.files import textfile
from ura.recordings.formats import sigmf_extension, sigmf_names
from ura.recordings.storage.datatypes import Datatype, parse_datatype
from ura.recordings.storage.folders import File, Find, archive_files, find_on_disk
from ura.recordings.storage.streams import Facts, Segment, Stream, hertz, interleaved

Fields = dict[str, Any]


def sigmf_streams(
    file: File, antennas: int | None, datatype: Datatype | None, stack: ExitStack
) -> list[Stream]:
    """Those of a recording's metadata, a Collection or an archive. `stack` closes the last.

    Args:
        antennas: Replaces a channel count of 1, which is what a writer that forgot it leaves.
        datatype: Replaces the stated type.
    """
    find: Find = find_on_disk
    if sigmf_names.has_suffix(file.name, *sigmf_names.ARCHIVES):
        files = archive_files(file.name, stack)
        file, find = _described_in(file.name, files), lambda name: files.get(name.lower())
    if sigmf_names.has_suffix(file.name, sigmf_names.META):
        return [_recording(file, find, antennas, datatype)]
    document = read_json(file)
    with about(file.name):
        fields = section(document, "collection")
        listed = entries(fields, "core:streams")
        limits.whole_number("the number of core:streams", len(listed), 1, limits.MAX_ANTENNAS)
        metas = [_member(file, entry, find) for entry in listed]
    return [_recording(meta, find, None, datatype) for meta in metas]


def _recording(meta: File, find: Find, antennas: int | None, datatype: Datatype | None) -> Stream:
    document = read_json(meta)
    with about(meta.name):
        fields = section(document, "global")
        if datatype is None and not fields.get("core:datatype"):
            raise UraError("core:datatype is missing")
        datatype = datatype or parse_datatype(fields["core:datatype"])
        channels = whole(fields, "core:num_channels", 1, 1, limits.MAX_ANTENNAS)
        channels = antennas if channels == 1 and antennas else channels
        data = _data_file(meta, fields, find)
        captures = captures_of(document)
        segments = segments_of(fields, captures, data.size, channels * datatype.size)
        facts = facts_of(fields, captures, segments)
    return interleaved(data, datatype, channels, segments, facts)


def _described_in(path: str, files: dict[str, File]) -> File:
    """The one Collection, or else the one recording, in an archive."""
    for suffix in (sigmf_names.COLLECTION, sigmf_names.META):
        found = [file for name, file in files.items() if name.endswith(suffix)]
        if len(found) > 1:
            raise UraError(
                f"{path} holds {len(found)} {suffix} files, so it is ambiguous; "
                "unpack it and name the ones to read"
            )
        if found:
            return found[0]
    raise UraError(f"{path} holds no {sigmf_names.META} file")


def _data_file(meta: File, fields: Fields, find: Find) -> File:
    name = fields.get("core:dataset")
    if not name:
        path = sigmf_names.base_name(meta.name) + sigmf_names.DATA
    elif isinstance(name, str) and PureWindowsPath(name).name == name.removeprefix("./"):
        path = posixpath.join(posixpath.dirname(meta.name), name.removeprefix("./"))
    else:
        raise UraError(f"core:dataset must name a file beside the metadata, not {name!r:.80}")
    data = find(path)
    if data is None and fields.get("core:metadata_only"):
        raise UraError("it is metadata only, and comes with no samples")
    if data is None:
        raise UraError(f"its samples are missing: there is no {path[:300]}")
    return data


def _member(collection: File, entry: object, find: Find) -> File:
    """The metadata of one of core:streams. It is sought in and below the Collection's folder."""
    if isinstance(entry, dict):
        entry = entry.get("name")
    elif isinstance(entry, list) and entry:
        entry = entry[0]
    if not isinstance(entry, str):
        raise UraError("each of core:streams must have a name")
    path = PureWindowsPath(sigmf_names.base_name(entry) + sigmf_names.META)
    # The sigmf package stores a name as it was given, with the folders of another machine.
    places = [path.name, f"{path.stem}/{path.name}"]
    if not path.anchor and ".." not in path.parts:
        places.insert(0, path.as_posix())
    for place in places:
        if meta := find(posixpath.join(posixpath.dirname(collection.name), place)):
            return meta
    raise UraError(f"its recording {path.name[:300]} is not beside it")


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
