"""Decoding a recording frame by frame, on all cores or on a cluster, in constant memory."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from ura import limits
from ura.air import Capture, Synchroniser, Waveform
from ura.air.health import Warn, log_warning
from ura.decoder import check_options, decode
from ura.errors import UraError
from ura.frame import Frame
from ura.recordings.recording import Recording
from ura.scheme import AnyScheme, Scheme, check_scheme

FRAMES_WORTH_WORKERS = 4
"""Fewer frames than this are done by the time that worker processes have started."""
_PROBED_FRAMES = 8


@dataclass(frozen=True)
class DecodedFrame:
    """One frame of a recording.

    Attributes:
        number: Counted from 0. Frames that were lost or refused keep their numbers.
        frame: What the receiver found, or None if it refused the samples.
        problem: Why it refused them.
    """

    number: int
    frame: Frame | None
    problem: str | None = None

    @property
    def payloads(self) -> list[bytes]:
        """The frame's messages, packed; none if it was refused."""
        return [] if self.frame is None else self.frame.payloads


def decode_recording(
    recording: Recording,
    scheme: AnyScheme | None = None,
    waveform: Waveform | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    advance: Callable[[int], object] = lambda samples: None,
    warn: Warn = log_warning,
    **options: Any,
) -> Generator[DecodedFrame, None, None]:
    """Decode each whole frame of a recording, in order.

    With neither `scheme` nor `waveform` it takes the recording's own, or else the default scheme.

    Args:
        scheme: For frames that lie back to back.
        waveform: For a radio's raw samples, in which beacons mark the frames.
        threads: Cores to use. None: all.
        scheduler: The address of a Dask scheduler, to decode on its workers.
        advance: Called with a count of samples whenever that many more are done.
        warn: Called with a line for each fault of the radio that raw samples show.
        options: As for `ura.decode`: users, detector, refine.
    """
    from ura.parallel import ordered_map

    check_options(threads=threads, **options)
    if waveform is None and scheme is None:
        scheme, waveform = recording.scheme or Scheme(), recording.waveform
    receive: Callable[..., Frame]
    jobs: Iterator[tuple[int, Any]]
    if waveform is not None:
        length, step, receive = waveform.frame_samples, 0, waveform.decode
        frames = recording.samples // max(length, waveform.period_samples)
        jobs = ((each.number, each) for each in _captures(recording, waveform, advance, warn))
    else:
        scheme = check_scheme(scheme)
        length = step = scheme.frame_length
        frames, receive = recording.samples // length, partial(decode, scheme)
        probe = partial(_decode_frame, partial(receive, threads=threads, **options))
        jobs = recording.frames(length, _origin(recording, length, probe))
    limits.check_antennas(recording.antennas, length)
    longest = max((run.stop - run.start for run in recording.runs), default=0)
    if longest < length:
        raise UraError(
            f"{recording.name} is too short: a frame takes {length:,} samples in a row, and it has "
            f"{longest:,}"
        )
    inline = scheduler is None and (frames < FRAMES_WORTH_WORKERS or threads == 1)
    job = partial(_decode_frame, partial(receive, threads=threads if inline else 1, **options))
    return _reporting(ordered_map(job, jobs, 1 if inline else threads, scheduler), advance, step)


def _origin(
    recording: Recording, length: int, probe: Callable[[tuple[int, Any]], DecodedFrame]
) -> int:
    """Where frame 0 starts.

    A file whose indices do not start at 0 may be a later part of a split recording, or may just
    carry a radio's counter. The metadata cannot tell, so the first frames are tried both ways.
    """
    if recording.earlier % length == 0:
        return 0
    origins = (0, -recording.earlier)
    trials = zip(*(recording.frames(length, origin) for origin in origins))
    for jobs in islice(trials, _PROBED_FRAMES):
        here, earlier = (len(probe(job).payloads) for job in jobs)
        if here != earlier:
            return origins[earlier > here]
    return 0


def _reporting(
    results: Generator[DecodedFrame, None, None], advance: Callable[[int], object], step: int
) -> Generator[DecodedFrame, None, None]:
    with closing(results):
        for result in results:
            advance(step)
            yield result


def _captures(
    recording: Recording,
    waveform: Waveform,
    advance: Callable[[int], object],
    warn: Warn,
) -> Iterator[Capture]:
    synchroniser = Synchroniser(waveform, recording.antennas, warn=warn)
    for run in recording.runs:
        if run.lost != 0:
            yield from synchroniser.gap(run.lost)
        for chunk in recording.chunks(run.start, run.stop):
            yield from synchroniser.push(chunk)
            advance(chunk.shape[1])
    yield from synchroniser.finish()


def _decode_frame(receive: Callable[[Any], Frame], job: tuple[int, Any]) -> DecodedFrame:
    number, samples = job
    try:
        return DecodedFrame(number, receive(samples))
    except (UraError, np.linalg.LinAlgError) as error:
        return DecodedFrame(number, None, str(error))
