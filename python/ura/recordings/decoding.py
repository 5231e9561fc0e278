"""Decoding a recording piece by piece, on all cores or on a cluster, in constant memory."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from ura import limits
from ura.air import Capture, FreeRunning, Packet, Synchroniser, Waveform, diagnosis
from ura.air.diagnosis.sample_history import SampleHistory
from ura.air.faults import Warn, log_warning
from ura.air.free import FreeStream
from ura.decoder import check_options, decode
from ura.errors import UraError
from ura.frame import Frame
from ura.recordings import advice
from ura.recordings.formats.sigmf_extension import AnyWaveform
from ura.recordings.listening import Listener
from ura.recordings.readings import readings_of
from ura.recordings.recording import Recording
from ura.scheme import AnyScheme, Scheme, check_scheme

FRAMES_WORTH_WORKERS = 4
"""Fewer frames than this are done by the time that worker processes have started."""
PATIENCE_SECONDS = 3.0
"""Air time after which a pipe that has given nothing is diagnosed, since it may never end."""
PATIENCE_FRAMES = 4
PATIENCE_SAMPLES = 1 << 17
"""Empty frames back to back after which beacons and bursts are sought, and the samples that a pipe
must have given by then: over one period of beacons."""
_PROBED_FRAMES = 8

Job = tuple[int, Any]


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
    waveform: AnyWaveform | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    advance: Callable[[int], object] = lambda samples: None,
    warn: Warn = log_warning,
    **options: Any,
) -> Generator[Any, None, None]:
    """Yield a `DecodedFrame` for each whole frame, or a `ura.Packet` for each free-running burst.

    With neither `scheme` nor `waveform` it takes the recording's own, or else the default scheme.

    Args:
        scheme: For frames that lie back to back.
        waveform: For a radio's raw samples. They are converted from the recording's rate and shift.
        threads: Cores to use. None: all.
        scheduler: The address of a Dask scheduler, to decode on its workers.
        advance: Called with a count of samples whenever that many more are done.
        warn: Called with a line for each fault of the files or the radio, and at the end with
            the likely causes if there was no message.
        options: As for `ura.decode`: users, detector, refine.
    """
    if waveform is None and scheme is None:
        scheme, waveform = recording.scheme, recording.waveform
    decoder = RecordingDecoder(
        recording, waveform or scheme or Scheme(), threads, scheduler, advance, warn, **options
    )

    def with_warnings() -> Generator[Any, None, None]:
        yield from decoder.results()
        for line in decoder.notes():
            warn(line)
        for line in [] if decoder.messages else decoder.causes():
            warn(f"nothing was found: {line}")

    return with_warnings()


class RecordingDecoder:
    """`decode_recording`, for a caller that words the outcome itself. Making one checks it all.

    Args:
        signal: A waveform, or the scheme of frames that lie back to back.
        names: How advice writes the settings.
        firm_rate: False if the waveform's rate is only a default, which the file's may replace.

    Attributes:
        messages: Messages or packets so far.
    """

    def __init__(
        self,
        recording: Recording,
        signal: AnyWaveform | AnyScheme,
        threads: int | None,
        scheduler: str | None,
        advance: Callable[[int], object],
        warn: Warn,
        names: diagnosis.Names = diagnosis.OPTIONS,
        firm_rate: bool = True,
        **options: Any,
    ) -> None:
        check_options(threads=threads, **options)
        self._recording, self._threads, self._scheduler = recording, threads, scheduler
        self._advance, self._warn, self._options, self._names = advance, warn, options, names
        self._listener: Listener | None = None
        self._lookout: advice.Lookout | None = None
        self._spread, self._patient = advice.Spread(), True
        self._told: set[str] = set()
        self.messages = self._frames_done = 0
        receiver: Callable[..., Any] = Synchroniser
        if isinstance(signal, FreeRunning):
            limits.whole_number("antennas", recording.antennas, 1, limits.MAX_FREE_ANTENNAS)
            receiver = partial(FreeStream, threads=threads, scheduler=scheduler)
        elif isinstance(signal, Waveform):
            self._scheme: AnyScheme = signal.scheme
            limits.check_antennas(recording.antennas, signal.frame_samples)
        else:
            self._scheme = check_scheme(signal)
            limits.check_antennas(recording.antennas, self._scheme.frame_length)
        if isinstance(signal, AnyWaveform):
            readings = readings_of(recording, signal, firm_rate)
            self._listener = Listener(recording, readings, receiver, advance, warn)
            self._shortest = min(_shortest(each.waveform, each.rate) for each in readings)
        else:
            self._shortest = self._scheme.frame_length
        if not recording.piped:
            self._check_length()

    @property
    def waveform(self) -> AnyWaveform | None:
        """The one that the samples are taken to hold."""
        return self._listener.reading.waveform if self._listener else None

    @property
    def survey(self) -> SampleHistory | None:
        """What the samples have shown. For frames back to back, only once `causes` has looked."""
        watcher = self._listener.intake if self._listener else self._lookout
        return watcher.survey if watcher else None

    def results(self) -> Generator[DecodedFrame | Packet, None, None]:
        """Each frame or packet, in order."""
        for note in self._recording.notes:
            self._told.add(note)
            self._warn(note)
        is_free = isinstance(self.waveform, FreeRunning)
        results = self._listener.results() if self._listener and is_free else self._frames()
        with closing(results):
            for result in results:
                if result is not None:
                    self._count(result)
                    yield result
                if self._patient and not self.messages and self._is_hopeless():
                    return
        if not self.messages:
            self._check_length()

    def notes(self) -> list[str]:
        """Oddities of the files that showed only as they were decoded, a line each."""
        recording, notes = self._recording, self._recording.notes
        if recording.files > 1 and self._spread.apart and recording.join_hint not in notes:
            notes.append(recording.join_hint)
        return [note for note in notes if note not in self._told]

    def causes(self) -> list[str]:
        """Why there was no message, the likeliest cause first."""
        intake = self._listener.intake if self._listener else None
        if intake and not intake.found:
            return [fault.text for fault in intake.diagnose(self._names)]
        scheme = advice.scheme_advice(self._recording, self._scheme)
        senders = "that someone was sending, strongly enough, and not too many at once"
        if intake:
            # A rate that is slightly off still shows beacons.
            seen = intake.diagnose(self._names)
            lines = [fault.text for fault in seen if fault.cause in ("rate", "clipping")]
            return [*lines, f"beacons were heard, so check {scheme}", senders]
        heard, faults = self._lookout.look() if self._lookout else ([], [])
        return (
            heard + faults
            if heard
            else [*faults, scheme, *advice.unstated(self._recording), senders]
        )

    def _check_length(self) -> None:
        recording, length = self._recording, self._shortest
        longest = max((run.stop - run.start for run in recording.runs), default=0)
        if longest < length:
            what = "burst" if isinstance(self.waveform, FreeRunning) else "frame"
            hint = f"; {recording.join_hint}" if recording.files > 1 else ""
            raise UraError(
                f"{recording.name} is too short: a {what} takes {length:,} samples in a row, and "
                f"it has {longest:,}{hint}"
            )

    def _count(self, result: DecodedFrame | Packet) -> None:
        if isinstance(result, Packet):
            self.messages += 1
            self._spread.add(result.channel[None])
            return
        self._frames_done += 1
        if self._listener is None:
            self._advance(self._scheme.frame_length)
        if result.frame is not None:
            self.messages += len(result.frame.bits)
            self._spread.add(result.frame.channels)
            for setting in result.frame.warnings.keys() - self._told:
                self._told.add(setting)
                self._warn(result.frame.warnings[setting])

    def _is_hopeless(self) -> bool:
        """Look once at samples that give nothing. True if it is no use going on."""
        intake, piped = self._listener and self._listener.intake, self._recording.piped
        if intake and piped and intake.taken > PATIENCE_SECONDS * intake.radio_rate:
            self._patient = False
            for line in [] if intake.found else self.causes():
                self._warn(f"nothing so far: {line}")
        if self._lookout and self._frames_done >= PATIENCE_FRAMES:
            self._patient = piped and self._lookout.survey.position < PATIENCE_SAMPLES
            return not self._patient and bool(self._lookout.look()[0])
        return False

    def _frames(self) -> Generator[DecodedFrame | None, None, None]:
        from ura.parallel import ordered_map
        from ura.recordings.prompt_map import prompt_map

        recording, threads = self._recording, self._threads
        if self._listener and isinstance(self.waveform, Waveform):
            receive: Callable[..., Frame] = _decode_capture
            jobs, rate = self._captures(self._listener), self._listener.reading.rate
            spacing = self.waveform.spacing_samples * rate / self.waveform.sample_rate
        else:
            receive, spacing = partial(decode, self._scheme), self._scheme.frame_length
            jobs = self._back_to_back(partial(receive, threads=threads, **self._options))
        few = recording.samples < FRAMES_WORTH_WORKERS * spacing and not recording.piped
        inline = self._scheduler is None and (few or threads == 1)
        options = {"threads": threads if inline else 1, **self._options}
        job = partial(_decode_frame, partial(receive, **options))
        mapping: Callable[..., Any] = prompt_map if recording.piped else ordered_map
        with closing(jobs):
            yield from mapping(job, jobs, 1 if inline else threads, self._scheduler)

    def _captures(self, listener: Listener) -> Generator[Job | None, None, None]:
        with closing(listener.results()) as captures:
            for capture in captures:
                yield capture and (capture.number, (listener.reading.waveform, capture))

    def _back_to_back(self, receive: Callable[..., Frame]) -> Generator[Job | None, None, None]:
        recording, length = self._recording, self._scheme.frame_length
        origin = _origin(recording, length, partial(_decode_frame, receive))
        self._lookout = advice.Lookout(recording, self._names)
        for job in recording.frames_or_pauses(length, origin):
            if job and recording.piped and not self.messages:
                self._lookout.survey.push(job[1])
            yield job


def _shortest(waveform: AnyWaveform, rate: float) -> int:
    """The samples at `rate` that one frame or burst takes."""
    own = waveform.frame_samples if isinstance(waveform, Waveform) else waveform.air_samples(0)
    return int(own * rate / waveform.sample_rate)


def _origin(recording: Recording, length: int, probe: Callable[[Job], DecodedFrame]) -> int:
    """Where frame 0 starts.

    A file whose indices do not start at 0 may be a later part of a split recording, or may just
    carry a radio's counter. The metadata cannot tell, so the first frames are tried both ways.
    """
    if recording.earlier % length == 0:
        return 0
    origins = (0, -recording.earlier)
    trials: Iterator[tuple[Job, ...]] = zip(*(recording.frames(length, at) for at in origins))
    for jobs in islice(trials, _PROBED_FRAMES):
        here, earlier = (len(probe(job).payloads) for job in jobs)
        if here != earlier:
            return origins[earlier > here]
    return 0


def _decode_capture(item: tuple[Waveform, Capture], **options: Any) -> Frame:
    waveform, capture = item
    return waveform.decode(capture, **options)


def _decode_frame(receive: Callable[[Any], Frame], job: Job) -> DecodedFrame:
    number, samples = job
    try:
        return DecodedFrame(number, receive(samples))
    except (UraError, np.linalg.LinAlgError) as error:
        return DecodedFrame(number, None, str(error))
