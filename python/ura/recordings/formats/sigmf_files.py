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
from ura.recordings.formats import sigmf_names
from ura.recordings.formats.sigmf_extension import FRAME, GAP, from_fields
from ura.recordings.storage.datatypes import Datatype, parse_datatype
from ura.recordings.storage.folders import File, Find, archive_files, find_on_disk
from ura.recordings.storage.streams import Stream, hertz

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
    document = _read_json(file)
    with about(file.name):
        listed = _entries(_section(document, "collection"), "core:streams")
        limits.whole_number("the number of core:streams", len(listed), 1, limits.MAX_ANTENNAS)
        metas = [_member(file, entry, find) for entry in listed]
    return [_recording(meta, find, None, datatype) for meta in metas]


def _recording(meta: File, find: Find, antennas: int | None, datatype: Datatype | None) -> Stream:
    document = _read_json(meta)
    with about(meta.name):
        fields, captures = _section(document, "global"), _captures(document)
        if datatype is None and not fields.get("core:datatype"):
            raise UraError("core:datatype is missing")
        datatype = datatype or parse_datatype(fields["core:datatype"])
        channels = _whole(fields, "core:num_channels", 1, 1, limits.MAX_ANTENNAS)
        channels = antennas if channels == 1 and antennas else channels
        data = _data_file(meta, fields, find)
        stream = Stream(data.name, channels, datatype, *from_fields(fields))
        stream.sample_rate = hertz(fields.get("core:sample_rate"))
        stream.frequency = hertz(captures[0].get("core:frequency"))
        _add_captures(stream, data, fields, captures)
    return stream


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


def _read_json(file: File) -> Any:
    """A JSON document with its keys in lower case."""
    textfile.check_size(file.name, file.size, limits.MAX_METADATA_BYTES)
    # No field that we use holds free text, so a legacy code page does no harm.
    text = textfile.decode_text(file.read(0, file.size), file.name, errors="replace")
    if not text.strip():
        raise UraError(f"{file.name} is empty")
    try:
        return json.loads(text, object_pairs_hook=_fold, strict=False)
    except RecursionError:
        raise UraError(f"{file.name} is nested too deeply") from None
    except ValueError as error:
        hint = "; save it as UTF-8" if textfile.UNKNOWN_CHARACTER in text else ""
        raise UraError(f"{file.name} is not valid JSON: {error}{hint}") from None


def _section(document: object, name: str) -> Fields:
    """The object of that name."""
    if not isinstance(document, dict) or not isinstance(document.get(name), dict):
        raise UraError(f"it has no {name!r} object, so it is not SigMF metadata")
    return dict(document[name])


def _entries(fields: Fields, key: str) -> list[Any]:
    """The list of that name. MATLAB writes a list of one object as the object alone."""
    value = fields.get(key) or []
    if not isinstance(value, list | dict):
        raise UraError(f"{key} must be a list, not {value!r:.40}")
    return value if isinstance(value, list) else [value]


def _whole(
    fields: Fields, key: str, default: int = 0, low: int = 0, high: int = limits.MAX_SAMPLE_INDEX
) -> int:
    """A field that holds a whole number."""
    return limits.whole_number(key, textfile.tidy(fields.get(key, default)), low, high)


def _captures(document: Fields) -> list[Fields]:
    """The capture segments in order. With none, one covers the whole file."""
    captures = _entries(document, "captures") or [{}]
    if not all(isinstance(capture, dict) for capture in captures):
        raise UraError("each of the captures must be an object")
    return sorted(captures, key=lambda capture: _whole(capture, "core:sample_start"))


def _add_captures(stream: Stream, data: File, fields: Fields, captures: list[Fields]) -> None:
    """Give the stream a span of the data file for each capture, with its marks."""
    starts = [_whole(capture, "core:sample_start") for capture in captures]
    # Indices should include core:offset. Writers that leave it out show by a smaller first index.
    offset = _whole(fields, "core:offset")
    base = offset if starts[0] >= offset else 0
    end = data.size - _whole(fields, "core:trailing_bytes")
    counted = any("core:global_index" in capture for capture in captures)
    row, headers, index = stream.row, 0, starts[0] + (0 if counted else offset - base)
    for capture, start, following in zip(captures, starts, [*starts[1:], None]):
        headers += _whole(capture, "core:header_bytes")
        byte = headers + (start - base) * row
        stated = _whole(capture, "core:global_index", min(index, limits.MAX_SAMPLE_INDEX))
        if stream.spans and stated < index:
            raise UraError(
                f"core:global_index goes back from {index} to {stated} at sample {start}, "
                "so the order of the samples is ambiguous"
            )
        stored = max(end - byte, 0) // row
        length = stored if following is None else following - start
        frame = _whole(capture, FRAME) if FRAME in capture else None
        broken, time = capture.get(GAP) is True, _time(capture.get("core:datetime"))
        stream.add_span(data, byte, stated, min(length, stored), broken, frame, time)
        index = stated + length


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
