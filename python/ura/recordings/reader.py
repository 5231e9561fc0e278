"""Opening a recording, whichever way it was saved."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace

from ura import limits
from ura.errors import UraError
from ura.files.textfile import PathLike
from ura.recordings.formats import file_meta, sigmf_files, sigmf_names, type_check
from ura.recordings.formats.matrix_streams import ARRAY_MARKS, array_stream, is_saved_array
from ura.recordings.formats.raw_files import rate_from_name, raw_layout, type_from_name
from ura.recordings.formats.wav_files import is_wav, wav_layout
from ura.recordings.pipes import PipedRecording, PipeStream
from ura.recordings.recording import Recording
from ura.recordings.storage.cursors import Cursor, FileCursor, PipeCursor, is_pipe
from ura.recordings.storage.datatypes import Datatype, parse_datatype
from ura.recordings.storage.folders import File, disk_file, find_on_disk, reading
from ura.recordings.storage.joining import Joined, order_notes
from ura.recordings.storage.layout import Layout, laid_out
from ura.recordings.storage.splicing import spliced
from ura.recordings.storage.streams import Interleaved, Stream
from ura.scheme import AnyScheme, Scheme, check_scheme

_DESCRIBED = (sigmf_names.META, sigmf_names.COLLECTION, *sigmf_names.ARCHIVES)
_MARK_BYTES = file_meta.MARK_BYTES
_TYPE_CHECKED_FILES = 8


@dataclass(frozen=True)
class _Given:
    """What the caller says of each file."""

    antennas: int | None
    datatype: Datatype | None
    offset: int
    variable: str | None
    frame: int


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
    given = _Given(antennas, kind, offset, variable, check_scheme(scheme or Scheme()).frame_length)
    places = _distinct([os.fspath(path) for path in listed])
    with ExitStack() as stack:
        if any(map(is_pipe, places)):
            recording: Recording = PipedRecording(
                _pipes(places, given, join, timeout, stack), offset
            )
        else:
            located = (_locate(place, kind) for place in places)
            files = list({os.path.abspath(file.name): file for file in located}.values())
            arrange = _in_turn if join and files[1:] else _side_by_side
            recording = Recording(arrange(files, given, stack), offset)
            recording.files = 1 if join else len(files)
        if antennas not in (None, recording.antennas):
            raise UraError(f"{recording.name}: {recording.antennas} antennas, not {antennas}")
        recording.named_rate = rate_from_name(places[0])
        recording.retune(radio_rate, shift)
        stack.pop_all()
    return recording


def _side_by_side(files: list[File], given: _Given, stack: ExitStack) -> list[Stream]:
    """One recording, or a file for each antenna."""
    streams: list[Stream] = []
    for file in files:
        found = _streams(file, replace(given, antennas=None) if files[1:] else given, stack)
        if files[1:]:
            _check_single(file.name, found)
        streams += found
    _check_types(streams, given.offset)
    return streams


def _in_turn(files: list[File], given: _Given, stack: ExitStack) -> list[Stream]:
    """Files that follow each other. Those cut from one by `split` may part in mid-sample."""
    name = f"{files[0].name} and {len(files) - 1} more"
    if all(_continues(files[0], file) for file in files[1:]) and not _is_container(files[0]):
        whole = spliced(files[0].name, files, [0] * len(files), [file.size for file in files])
        streams = _side_by_side([whole], given, stack)
        streams[0].name = name
    else:
        parts = [_streams(file, given, stack) for file in files]
        if len({len(part) for part in parts}) > 1:
            raise UraError(f"{name} differ in their antennas, so they are not one recording")
        _check_types(parts[0], given.offset)
        streams = [Joined(name, column) for column in zip(*parts)]
        for stream, column in zip(streams, zip(*parts)):
            for part in column:
                stream.resources.push(part.resources)
    streams[0].facts.notes.extend(order_notes([file.name for file in files]))
    return streams


def _is_container(file: File) -> bool:
    """Whether the file is more than samples with headers among them."""
    described = sigmf_names.has_suffix(file.name, *_DESCRIBED)
    return described or is_saved_array(file) or _detached_headers(file) is not None


def _continues(first: File, file: File) -> bool:
    head = file.head(_MARK_BYTES)
    same_type = type_from_name(file.name) in (None, type_from_name(first.name))
    return same_type and not (_is_container(file) or is_wav(head) or file_meta.is_file_meta(head))


def _pipes(
    paths: list[str], given: _Given, join: bool, timeout: float | None, stack: ExitStack
) -> list[PipeStream]:
    if join and paths[1:]:
        raise UraError("--join is for files; to join pipes, `cat` them into one")
    if paths[1:] and not all(map(is_pipe, paths)):
        raise UraError("the antennas must be all files or all pipes")
    _check_variable("a pipe", given)
    cursors = [stack.enter_context(closing(PipeCursor(path, timeout))) for path in paths]
    streams = []
    for cursor in cursors:
        cursor.siblings = cursors
        if cursor.peek(_MARK_BYTES).startswith(ARRAY_MARKS):
            raise UraError(f"{cursor.name} holds a NumPy or MATLAB array, which needs a file")
        layout = _layout(cursor, replace(given, antennas=None) if paths[1:] else given)
        streams.append(PipeStream(cursor, layout))
        streams[-1].resources.callback(cursor.close)
        if paths[1:]:
            _check_single(cursor.name, streams[-1:])
    _check_types(streams, given.offset)
    return streams


def _streams(file: File, given: _Given, stack: ExitStack) -> list[Stream]:
    """What one file holds. `stack` closes it."""
    described = sigmf_names.has_suffix(file.name, *_DESCRIBED)
    if not described and is_saved_array(file):
        if given.datatype is not None:
            raise UraError(f"{file.name} states its own sample type; --datatype is not for arrays")
        streams = [array_stream(file, given.variable, given.antennas, given.frame)]
    else:
        _check_variable(file.name, given)
        streams = _sigmf_streams(file, given) if described else [_plain_stream(file, given)]
    for stream in streams:
        stack.push(stream.resources)
    return streams


def _sigmf_streams(file: File, given: _Given) -> list[Stream]:
    if sigmf_names.has_suffix(file.name, sigmf_names.META):
        return [sigmf_files.recording_stream(file, find_on_disk, given.antennas, given.datatype)]
    if sigmf_names.has_suffix(file.name, sigmf_names.COLLECTION):
        return sigmf_files.collection_streams(file, find_on_disk, given.datatype)
    return sigmf_files.archive_streams(file.name, given.antennas, given.datatype)


def _plain_stream(file: File, given: _Given) -> Stream:
    with ExitStack() as stack:

        def cursor_in(file: File) -> Cursor:
            with reading(file.name):
                return FileCursor(file.name, file.open(stack), file.size)

        cursor = cursor_in(file)
        if headers := _detached_headers(file):
            layout = _detached_layout(cursor_in(headers), cursor, given)
        else:
            layout = _layout(cursor, given)
        return laid_out(file, cursor, layout, given.frame)


def _detached_layout(headers: Cursor, samples: Cursor, given: _Given) -> Layout:
    """Without their headers, the samples are still a raw file."""
    try:
        return file_meta.detached_layout(headers, given.antennas, given.datatype)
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
    return headers if headers and file_meta.is_file_meta(headers.head(_MARK_BYTES)) else None


def _check_variable(name: str, given: _Given) -> None:
    if given.variable is not None:
        raise UraError(f"{name} holds no variables; --variable is for .mat and .npz files")


def _check_single(name: str, streams: Sequence[Stream]) -> None:
    if (count := sum(stream.antennas for stream in streams)) > 1:
        raise UraError(
            f"several files are one antenna each, but {name} holds {count}; give --join if they "
            "follow each other in time, or put recordings side by side in a SigMF Collection"
        )


def _check_types(streams: Sequence[Stream], offset: int) -> None:
    for stream in streams[:_TYPE_CHECKED_FILES]:
        if isinstance(stream, Interleaved | PipeStream) and not stream.facts.from_array:
            skipped = offset * stream.antennas * stream.datatype.size
            head = stream.head(type_check.INSPECTED_BYTES)[skipped:]
            stream.facts.notes.extend(
                type_check.check_type(stream.name, head, stream.datatype, stream.facts.guessed_type)
            )


def _distinct(paths: list[str]) -> list[str]:
    real = [os.path.realpath(path) if "\0" not in path else path for path in paths]
    counts = Counter(real)
    for path, place in zip(paths, real):
        if counts[place] > 1:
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
    if path.endswith(file_meta.DETACHED) and file_meta.is_file_meta(file.head(_MARK_BYTES)):
        return disk_file(path.removesuffix(file_meta.DETACHED))
    return file
