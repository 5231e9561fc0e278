"""Opening a recording, whichever way it was saved."""

import os
import re
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any

from ura import limits
from ura.errors import UraError
from ura.files.textfile import PathLike
from ura.recordings.formats import file_meta, sigmf_names, type_check
from ura.recordings.formats.file_meta import DETACHED, MARK_BYTES, is_file_meta
from ura.recordings.formats.matrix_streams import ARRAY_MARKS, array_stream, is_saved_array
from ura.recordings.formats.raw_files import rate_from_name, raw_layout
from ura.recordings.formats.sigmf_files import sigmf_streams
from ura.recordings.formats.wav_files import is_wav, wav_layout
from ura.recordings.pipes import PipedRecording, PipeStream
from ura.recordings.recording import Recording
from ura.recordings.storage.cursors import Cursor, PipeCursor, is_pipe
from ura.recordings.storage.datatypes import Datatype, parse_datatype, type_from_name
from ura.recordings.storage.folders import File, disk_file, find_on_disk, spliced
from ura.recordings.storage.streams import Layout, Stream, joined, laid_out
from ura.scheme import AnyScheme, Scheme, check_scheme

_DESCRIBED = (sigmf_names.META, sigmf_names.COLLECTION, *sigmf_names.ARCHIVES)
_TYPE_CHECKED_FILES = 8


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
    if radio_rate is not None:
        radio_rate = limits.real_number("radio_rate", radio_rate, 1e-3, limits.MAX_HERTZ)
    if shift is not None:
        shift = limits.real_number("shift", shift, -limits.MAX_HERTZ, limits.MAX_HERTZ)
    kind = None if datatype is None else parse_datatype(datatype)
    frame = check_scheme(scheme or Scheme()).frame_length
    places = _distinct([os.fspath(path) for path in listed])
    with ExitStack() as stack:
        piped = any(map(is_pipe, places))
        sources = _pipes(places, join, timeout, stack) if piped else _files(places, kind)
        apart = len(sources) > 1 and not join
        opener = _Opener(None if apart else antennas, kind, offset, variable, frame, stack)
        streams = opener.in_turn(sources) if join and not piped else opener.side_by_side(sources)
        for stream in streams[:_TYPE_CHECKED_FILES]:
            type_check.check_type(stream, offset)
        recording = (PipedRecording if piped else Recording)(streams, offset, radio_rate, shift)
        if antennas not in (None, recording.antennas):
            raise UraError(f"{recording.name}: {recording.antennas} antennas, not {antennas}")
        recording.files = len(sources) if apart and not piped else 1
        recording.named_rate, recording.resources = rate_from_name(places[0]), stack.pop_all()
    return recording


@dataclass(frozen=True)
class _Opener:
    """Opens files and pipes as the caller says of each. `stack` closes whatever stays open."""

    antennas: int | None
    datatype: Datatype | None
    offset: int
    variable: str | None
    frame: int
    stack: ExitStack

    def side_by_side(self, sources: Sequence[File | PipeCursor]) -> list[Stream]:
        """The streams of one file or pipe, or of one for each antenna."""
        parts = [self._streams(source) for source in sources]
        for source, part in zip(sources, parts):
            if sources[1:] and (count := sum(stream.antennas for stream in part)) > 1:
                raise UraError(
                    f"several files are one antenna each, but {source.name} holds {count}; give "
                    "--join if they follow each other in time, or put them side by side in a "
                    "SigMF Collection"
                )
        return list(chain(*parts))

    def in_turn(self, files: list[File]) -> list[Stream]:
        """Files that follow each other. Those cut from one by `split` may part in mid-sample."""
        (first, *later), notes = files, _order_notes([file.name for file in files])
        name = f"{first.name} and {len(later)} more" if later else first.name
        if not _is_container(first) and all(_continues(first, file) for file in later):
            files = [spliced(first.name, files, [0] * len(files), [file.size for file in files])]
        parts = [self._streams(file) for file in files]
        if len({len(part) for part in parts}) > 1:
            raise UraError(f"{name} differ in their antennas, so they are not one recording")
        streams = [joined(name, column) for column in zip(*parts)]
        streams[0].notes += notes
        return streams

    def _streams(self, source: File | PipeCursor) -> list[Stream]:
        """What one file or pipe holds."""
        name, described = source.name, sigmf_names.has_suffix(source.name, *_DESCRIBED)
        if isinstance(source, File) and not described and is_saved_array(source):
            if self.datatype is not None:
                raise UraError(f"{name} states its own sample type; --datatype is not for arrays")
            return [array_stream(source, self.variable, self.antennas, self.frame)]
        if self.variable is not None:
            raise UraError(f"{name} holds no variables; --variable is for .mat and .npz files")
        if isinstance(source, PipeCursor):
            return [PipeStream(source, self._layout(source))]
        if described:
            return sigmf_streams(source, self.antennas, self.datatype, self.stack)
        cursor = Cursor(source)
        if headers := _headers_at(name + DETACHED):
            layout = file_meta.detached_layout(headers, cursor, self.antennas, self.datatype)
        else:
            layout = self._layout(cursor)
        return [laid_out(cursor, layout, self.frame)]

    def _layout(self, cursor: Cursor) -> Layout:
        """Go by the first bytes. A type and an offset together say where the samples are."""
        if (head := cursor.peek(MARK_BYTES)).startswith(ARRAY_MARKS):
            raise UraError(f"{cursor.name} holds a NumPy or MATLAB array, which needs a file")
        sure = bool(self.datatype and self.offset)
        if is_wav(head) and not sure:
            return wav_layout(cursor, self.datatype)
        if is_file_meta(head) and not sure:
            return file_meta.file_meta_layout(cursor, self.antennas, self.datatype)
        return raw_layout(cursor, self.antennas, self.datatype, sure)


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
    return described or is_saved_array(file) or _headers_at(file.name + DETACHED) is not None


def _continues(first: File, file: File) -> bool:
    head = file.read(0, MARK_BYTES)
    same_type = type_from_name(file.name) in (None, type_from_name(first.name))
    return same_type and not (_is_container(file) or is_wav(head) or is_file_meta(head))


def _headers_at(path: str) -> Cursor | None:
    """The file of this name, if there is one and it holds a File Meta Sink's headers."""
    headers = Cursor(disk_file(path)) if os.path.isfile(path) else None
    return headers if headers and is_file_meta(headers.peek(MARK_BYTES)) else None


def _pipes(paths: list[str], join: bool, timeout: float | None, stack: ExitStack) -> list[Any]:
    if join and paths[1:]:
        raise UraError("--join is for files; to join pipes, `cat` them into one")
    if not all(map(is_pipe, paths)):
        raise UraError("the antennas must be all files or all pipes")
    cursors = [stack.enter_context(closing(PipeCursor(path, timeout))) for path in paths]
    for cursor in cursors:
        cursor.siblings = cursors
    return cursors


def _distinct(paths: list[str]) -> list[str]:
    seen: dict[str, int] = {}
    for number, path in enumerate(paths):
        if seen.setdefault(path if "\0" in path else os.path.realpath(path), number) != number:
            raise UraError(f"{path} is given twice")
    return paths


def _files(paths: list[str], datatype: Datatype | None) -> list[File]:
    """The files to open for some names. A recording's two files lead to the same one."""
    located = (_locate(path, datatype) for path in paths)
    return list({os.path.abspath(file.name): file for file in located}.values())


def _locate(path: str, datatype: Datatype | None) -> File:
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
    detached = path.endswith(DETACHED) and _headers_at(path)
    return disk_file(path.removesuffix(DETACHED) if detached else path)
