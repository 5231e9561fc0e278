"""SigMF recordings, Collections and archives as streams."""

import posixpath
from contextlib import ExitStack
from pathlib import PureWindowsPath

from ura import limits
from ura.errors import UraError, about
from ura.recordings.formats import sigmf_metadata, sigmf_names
from ura.recordings.storage.datatypes import Datatype, parse_datatype
from ura.recordings.storage.folders import File, Find, archive_files, find_on_disk
from ura.recordings.storage.streams import Stream, interleaved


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
    document = sigmf_metadata.read_json(file)
    with about(file.name):
        fields = sigmf_metadata.section(document, "collection")
        entries = sigmf_metadata.entries(fields, "core:streams")
        limits.whole_number("the number of core:streams", len(entries), 1, limits.MAX_ANTENNAS)
        metas = [_member(file, entry, find) for entry in entries]
    return [_recording(meta, find, None, datatype) for meta in metas]


def _recording(meta: File, find: Find, antennas: int | None, datatype: Datatype | None) -> Stream:
    document = sigmf_metadata.read_json(meta)
    with about(meta.name):
        fields = sigmf_metadata.section(document, "global")
        if datatype is None and not fields.get("core:datatype"):
            raise UraError("core:datatype is missing")
        datatype = datatype or parse_datatype(fields["core:datatype"])
        channels = sigmf_metadata.whole(fields, "core:num_channels", 1, 1, limits.MAX_ANTENNAS)
        channels = antennas if channels == 1 and antennas else channels
        data = _data_file(meta, fields, find)
        captures = sigmf_metadata.captures_of(document)
        segments = sigmf_metadata.segments_of(fields, captures, data.size, channels * datatype.size)
        facts = sigmf_metadata.facts_of(fields, captures, segments)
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


def _data_file(meta: File, fields: sigmf_metadata.Fields, find: Find) -> File:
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
