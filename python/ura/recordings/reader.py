"""Opening a recording, whichever way it was saved."""

import os
import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from ura import limits
from ura.errors import UraError
from ura.files.textfile import PathLike
from ura.recordings.formats import file_meta, sigmf_names, type_check
from ura.recordings.formats.matrix_streams import ARRAY_MARKS, array_stream, is_saved_array
from ura.recordings.formats.raw_files import rate_from_name, raw_layout, type_from_name
from ura.recordings.formats.sigmf_files import sigmf_streams
from ura.recordings.formats.wav_files import is_wav, wav_layout
from ura.recordings.pipes import PipedRecording, PipeStream
from ura.recordings.recording import Recording
from ura.recordings.storage.cursors import Cursor, PipeCursor, is_pipe
from ura.recordings.storage.datatypes import Datatype, parse_datatype
from ura.recordings.storage.folders import File, disk_file, find_on_disk, spliced
from ura.recordings.storage.streams import Layout, Stream, joined, laid_out
from ura.scheme import AnyScheme, Scheme, check_scheme

_DESCRIBED = (sigmf_names.META, sigmf_names.COLLECTION, *sigmf_names.ARCHIVES)
_MARK_BYTES = file_meta.MARK_BYTES
_TYPE_CHECKED_FILES = 8


@dataclass(frozen=True)
class _Given:
    """What the caller says of each file, and the stack that closes whatever stays open."""

    antennas: int | None
    datatype: Datatype | None
    offset: int
    variable: str | None
    frame: int
    stack: ExitStack


def open_recording(
    paths: PathLike | Sequence[PathLike],
    antennas: int | None = None,
    datatype: str | None = None,
    offset: int = 0,
    variable: str | None = None,
    scheme: AnyScheme | None = None,
    *,
    join: bool = False,
    radio_rate: float | None = None,
    shift: float | None = None,
    timeout: float | None = None,
) -> Recording:
    """Open SigMF, WAV, File Meta Sink, raw, NumPy or MATLAB files, or pipes.

    Args:
        paths: Several are one antenna each, unless `join` is set. "-" is standard input.
        antennas: How many one raw file interleaves. For other files it is checked.
        datatype: The SigMF name of the sample type. None: as the file states or its suffix says,
            else cf32_le.
        offset: Samples of each antenna to skip.
        variable: The array to read from a file that holds several.
        scheme: Its frame length tells an array's axes apart. None: the default scheme.
        join: The files follow each other in time, and each holds all the antennas.
        radio_rate: The files' samples a second, in place of what they state.
        shift: Where the signal's centre lies, in Hz above the files' centre; likewise.
        timeout: Seconds after which a silent pipe raises `UraError`. None: never.
    """
    listed = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    most = limits.MAX_JOINED_FILES if join else 2 * limits.MAX_ANTENNAS
    limits.whole_number("the number of files", len(listed), 1, most)
    limits.whole_number("offset", offset, 0, limits.MAX_SAMPLE_INDEX)
    if antennas is not None:
        antennas = limits.whole_number("antennas", antennas, 1, limits.MAX_ANTENNAS)
    if timeout is not None:
        timeout = limits.real_number("timeout", timeout, 0)
    kind = None if datatype is None else parse_datatype(datatype)
    frame = check_scheme(scheme or Scheme()).frame_length
    places = _distinct([os.fspath(path) for path in listed])
    with ExitStack() as stack:
        given = _Given(antennas, kind, offset, variable, frame, stack)
        if any(map(is_pipe, places)):
            recording: Recording = PipedRecording(_pipes(places, given, join, timeout), offset)
        else:
            located = (_locate(place, kind) for place in places)
            files = list({os.path.abspath(file.name): file for file in located}.values())
            streams = _in_turn(files, given) if join else _side_by_side(files, given, _streams)
            recording = Recording(streams, offset)
            recording.files = 1 if join else len(files)
        if antennas not in (None, recording.antennas):
            raise UraError(f"{recording.name}: {recording.antennas} antennas, not {antennas}")
        recording.named_rate = rate_from_name(places[0])
        recording.retune(radio_rate, shift)
        recording.resources = stack.pop_all()
    return recording


def _side_by_side(
    sources: Sequence[Any], given: _Given, streams_of: Callable[[Any, _Given], list[Any]]
) -> list[Any]:
    """The streams of one file or pipe, or of one for each antenna."""
    streams = []
    for source in sources:
        found = streams_of(source, replace(given, antennas=None) if sources[1:] else given)
        if sources[1:] and (count := sum(stream.antennas for stream in found)) > 1:
            raise UraError(
                f"several files are one antenna each, but {source.name} holds {count}; give --join "
                "if they follow each other in time, or put them side by side in a SigMF Collection"
            )
        streams += found
    return _type_checked(streams, given.offset)


def _in_turn(files: list[File], given: _Given) -> list[Stream]:
    """Files that follow each other. Those cut from one by `split` may part in mid-sample."""
    first, *later = files
    name = f"{first.name} and {len(later)} more" if later else first.name
    if not _is_container(first) and all(_continues(first, file) for file in later):
        files = [spliced(first.name, files, [0] * len(files), [file.size for file in files])]
    parts = [_streams(file, given) for file in files]
    if len({len(part) for part in parts}) > 1:
        raise UraError(f"{name} differ in their antennas, so they are not one recording")
    streams = [joined(name, column) for column in zip(*parts)]
    streams[0].facts.notes.extend(_order_notes([file.name for file in (first, *later)]))
    return _type_checked(streams, given.offset)


def _order_notes(names: Sequence[str]) -> list[str]:
    """A line if the names are sorted as a shell sorts them, with part10 before part2."""

    def by_number(name: str) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(40), name)

    for before, after in pairwise(names if names == sorted(names) else ()):
        if by_number(before) > by_number(after):
            return [f"{before} is joined before {after}: check the order of the files"]
    return []


def _is_container(file: File) -> bool:
    """Whether the file is more than samples with headers among them."""
    described = sigmf_names.has_suffix(file.name, *_DESCRIBED)
    return described or is_saved_array(file) or _detached_headers(file) is not None


def _continues(first: File, file: File) -> bool:
    head = file.read(0, _MARK_BYTES)
    same_type = type_from_name(file.name) in (None, type_from_name(first.name))
    return same_type and not (_is_container(file) or is_wav(head) or file_meta.is_file_meta(head))


def _pipes(paths: list[str], given: _Given, join: bool, timeout: float | None) -> list[PipeStream]:
    if join and paths[1:]:
        raise UraError("--join is for files; to join pipes, `cat` them into one")
    if paths[1:] and not all(map(is_pipe, paths)):
        raise UraError("the antennas must be all files or all pipes")
    _check_variable("a pipe", given)
    cursors = [given.stack.enter_context(closing(PipeCursor(path, timeout))) for path in paths]
    for cursor in cursors:
        cursor.siblings = cursors
    return _side_by_side(cursors, given, _piped)


def _piped(cursor: PipeCursor, given: _Given) -> list[PipeStream]:
    if cursor.peek(_MARK_BYTES).startswith(ARRAY_MARKS):
        raise UraError(f"{cursor.name} holds a NumPy or MATLAB array, which needs a file")
    return [PipeStream(cursor, _layout(cursor, given))]


def _streams(file: File, given: _Given) -> list[Stream]:
    """What one file holds."""
    described = sigmf_names.has_suffix(file.name, *_DESCRIBED)
    if not described and is_saved_array(file):
        if given.datatype is not None:
            raise UraError(f"{file.name} states its own sample type; --datatype is not for arrays")
        return [array_stream(file, given.variable, given.antennas, given.frame)]
    _check_variable(file.name, given)
    if described:
        return sigmf_streams(file, given.antennas, given.datatype, given.stack)
    cursor, headers = Cursor(file), _detached_headers(file)
    layout = _detached_layout(headers, cursor, given) if headers else _layout(cursor, given)
    return [laid_out(file, cursor, layout, given.frame)]


def _detached_layout(headers: File, samples: Cursor, given: _Given) -> Layout:
    """Without their headers, the samples are still a raw file."""
    try:
        return file_meta.detached_layout(Cursor(headers), given.antennas, given.datatype)
    except UraError as error:
        layout = raw_layout(samples, given.antennas or 1, given.datatype)
        layout.facts.notes.append(f"{samples.name} is read as raw samples. {error}")
        return layout


def _layout(cursor: Cursor, given: _Given) -> Layout:
    """Go by the first bytes. A type and an offset together say where the samples are already."""
    sure = bool(given.datatype and given.offset)
    head = b"" if sure else cursor.peek(_MARK_BYTES)
    if is_wav(head):
        return wav_layout(cursor, given.datatype)
    if file_meta.is_file_meta(head):
        return file_meta.file_meta_layout(cursor, given.antennas, given.datatype)
    return raw_layout(cursor, given.antennas or 1, given.datatype, sure)


def _detached_headers(file: File) -> File | None:
    path = file.name + file_meta.DETACHED
    headers = disk_file(path) if os.path.isfile(path) else None
    return headers if headers and file_meta.is_file_meta(headers.read(0, _MARK_BYTES)) else None


def _check_variable(name: str, given: _Given) -> None:
    if given.variable is not None:
        raise UraError(f"{name} holds no variables; --variable is for .mat and .npz files")


def _type_checked(streams: list[Stream], offset: int) -> list[Stream]:
    for stream in streams[:_TYPE_CHECKED_FILES]:
        if stream.head and (kind := stream.datatype):
            head = stream.head(type_check.INSPECTED_BYTES)[offset * stream.antennas * kind.size :]
            facts = stream.facts
            facts.notes.extend(type_check.check_type(stream.name, head, kind, facts.guessed_type))
    return streams


def _distinct(paths: list[str]) -> list[str]:
    seen: dict[str, int] = {}
    for number, path in enumerate(paths):
        if seen.setdefault(path if "\0" in path else os.path.realpath(path), number) != number:
            raise UraError(f"{path} is given twice")
    return paths


def _locate(path: str, datatype: Datatype | None) -> File:
    """The file to open for a name. A recording's two files lead to the same one."""
    if sigmf_names.has_suffix(path, sigmf_names.DATA) and datatype is None:
        if meta := find_on_disk(sigmf_names.base_name(path) + sigmf_names.META):
            return meta
        disk_file(path)
        raise UraError(
            f"{path} has no {sigmf_names.META} file beside it; "
            "to read it as raw samples, give --datatype and --antennas"
        )
    if not os.path.isfile(path):
        for suffix in _DESCRIBED:
            if file := find_on_disk(path + suffix):
                return file
    file = disk_file(path)
    if path.endswith(file_meta.DETACHED) and file_meta.is_file_meta(file.read(0, _MARK_BYTES)):
        return disk_file(path.removesuffix(file_meta.DETACHED))
    return file
