"""A recording through the receiver, and what only a recording can add to its report."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

from ura import limits
from ura.air import Packet, diagnosis
from ura.air.faults import Fault, Warn, log_warning
from ura.air.frame_stream import LOST, FrameResult
from ura.air.kinds import BARE, kind_of
from ura.air.levels import CLIPPING
from ura.air.receiving import Chunk, Decoding, Event, Explanation, Reading, Receiver
from ura.air.receiving.rivals import overruled, possible
from ura.air.waveforms import AnyWaveform
from ura.decoder import check_options
from ura.errors import UraError
from ura.recordings import advice
from ura.recordings.pipes import PipedRecording
from ura.recordings.recording import Recording
from ura.scheme import AnyScheme, Scheme, check_scheme

PATIENCE_FRAMES = 4
PATIENCE_SAMPLES = 1 << 17
"""Empty bare frames after which beacons and bursts are sought, and the samples that a pipe must
have given by then: over one period of beacons."""
_PACE_ERROR = 0.25
"""A pipe whose samples come at their own rate, within this share, is a radio's."""


def decode_recording(
    recording: Recording,
    scheme: AnyScheme | None = None,
    waveform: AnyWaveform | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    warn: Warn = log_warning,
    **options: Any,
) -> Generator[Any, None, None]:
    """Yield a `FrameResult` for each whole frame, or a `ura.Packet` for each free-running burst.

    With neither `scheme` nor `waveform` it takes the recording's own, or else the default scheme.

    Args:
        scheme: For frames that lie back to back.
        waveform: For a radio's raw samples. They are converted from the recording's rate and shift.
        threads: Cores to use. None: all.
        scheduler: The address of a Dask scheduler, to decode on its workers.
        warn: Called with a line for each fault of the files or the radio, and at the end with
            the likely causes if there was no message.
        options: As for `ura.decode`: users, detector, refine.
    """
    if waveform is None and scheme is None:
        scheme, waveform = recording.scheme, recording.waveform
        if scheme is None and waveform is None:
            options.setdefault("fallback", Scheme(scramble=False))  # The default of gr-ura 0.1.0.
    signal = waveform or check_scheme(scheme or Scheme())
    decoder = RecordingDecoder(recording, signal, Decoding(threads, scheduler, options=options))

    def results() -> Generator[Any, None, None]:
        with closing(decoder.events()) as events:
            for event in events:
                if isinstance(event, Explanation):
                    warn(Fault(event.cause, f"nothing so far: {event}"))
                elif isinstance(event, Fault):
                    warn(event)
                elif isinstance(event, Packet) or event.status != LOST:
                    yield event
        for line in decoder.causes():
            warn(Fault("nothing", f"nothing was found: {line}"))

    return results()


class RecordingDecoder:
    """A `Receiver` set up for one recording. Making one checks that the two fit.

    Args:
        signal: A waveform, or the scheme of bare frames.
        names: How advice writes the settings.
        firm_rate: False if the waveform's rate is only a default, which the file's may replace.
    """

    def __init__(
        self,
        recording: Recording,
        signal: Any,
        decoding: Decoding,
        names: diagnosis.Names = diagnosis.OPTIONS,
        firm_rate: bool = True,
    ) -> None:
        check_options(threads=decoding.threads, **decoding.options)
        self._recording, self._kind = recording, kind_of(signal)
        self._raw_check = None
        self._shortest = self._kind.shortest(signal)
        if self._kind.unit == "frame":
            limits.check_antennas(recording.antennas, self._shortest)
        if self._kind is BARE:
            readings = [Reading(signal, recording.sample_rate)]
            self._raw_check = advice.RawSampleCheck(recording, names)
        else:
            readings = readings_of(recording, signal, firm_rate)
            self._shortest = min(_shortest(*each[:2]) for each in readings)
        if not recording.piped:
            self._check_length()
        endless = recording.piped
        self.receiver = Receiver(readings, recording.antennas, decoding, None, names, endless)
        self.receiver.expect(recording.samples)

    @property
    def history(self) -> diagnosis.SampleHistory | None:
        """What the samples have shown. For bare frames, only once `causes` has looked."""
        return self._raw_check.history if self._raw_check else self.receiver.history

    def events(
        self, advance: Callable[[int], object] = int, stopped: Callable[[], bool] = bool
    ) -> Generator[Event, None, None]:
        """The receiver's, with the files' oddities. The last findings are left to `causes`.

        Args:
            advance: Called with the count of each read, and with 0 while a pipe is silent.
            stopped: Asked as often. Once it is true, what has been read or lies in a pipe is
                decoded to its end.
        """
        recording, receiver = self._recording, self.receiver
        yield from self._noted(recording.notes)
        with closing(receiver.run(self._source(advance, stopped))) as events:
            for event in self._unless_unusable(events):
                if not (isinstance(event, Explanation) and receiver.ended):
                    yield event
        if not receiver.counts.messages and not stopped():
            self._check_length()
        yield from self._noted(recording.notes)

    def causes(self) -> list[str]:
        """Why there was no message, the likeliest cause first; nothing if there was one."""
        receiver = self.receiver
        if receiver.counts.messages:
            return []
        if self._raw_check is None and not receiver.counts.decoded:
            return [fault.text for fault in receiver.silence.findings or receiver.diagnose()]
        scheme = advice.scheme_advice(self._recording, self._kind.scheme(receiver.signal))
        senders = "that someone was sending, strongly enough, and not too many at once"
        if self._raw_check is None:
            # A rate that is slightly off still shows beacons.
            lines = [f.text for f in receiver.diagnose() if f.cause in ("rate", CLIPPING)]
            return [*lines, f"beacons were heard, so check {scheme}", senders]
        heard, faults = self._raw_check.look()
        unheard = [*faults, scheme, *advice.unstated(self._recording), senders]
        return heard + faults if heard else unheard

    def _noted(self, notes: list[str]) -> list[Event]:
        return [event for note in notes for event in self.receiver.tell(Fault(note, note))]

    def _unless_unusable(self, events: Iterator[Event]) -> Iterator[Event]:
        """If every frame is refused, that is one error. Until it is known, a file's events wait."""
        counts, held, refusal = self.receiver.counts, list[Event](), ""
        for event in events:
            if isinstance(event, FrameResult) and event.status == "refused":
                refusal = refusal or event.reason
            held.append(event)
            if counts.decoded or not counts.refused or self._recording.piped:
                yield from held
                held.clear()
            del held[limits.MAX_QUEUE_FRAMES :]
        if counts.refused and not counts.decoded:
            raise UraError(f"{self._recording.name}: no frame is usable: {refusal}")

    def _source(
        self, advance: Callable[[int], object], stopped: Callable[[], bool]
    ) -> Iterator[Chunk | None]:
        recording, counts, check = self._recording, self.receiver.counts, self._raw_check
        for chunk in self._timed(recording.source(self._shortest if check else None)):
            if check and chunk and recording.piped and not counts.messages:
                check.history.push(chunk.samples)
            yield chunk
            advance(chunk.samples.shape[1] if chunk else 0)
            if stopped():
                if not isinstance(recording, PipedRecording):
                    return
                recording.hang_up()
            if check and counts.decoded >= PATIENCE_FRAMES and not counts.messages:
                if recording.piped and check.history.position < PATIENCE_SAMPLES:
                    continue
                if check.look()[0]:
                    return
                check = None

    def _timed(self, chunks: Iterator[Chunk | None]) -> Iterator[Chunk | None]:
        """When a pipe's samples arrive is their time only if they come at a radio's pace."""
        first, paced = None, False
        for chunk in chunks:
            if chunk and chunk.arrival and not paced:
                length = chunk.samples.shape[1] / self.receiver.rate
                now = chunk.arrival, self.receiver.counts.seconds + length
                first = first or now
                waited, seconds = now[0] - first[0], now[1] - first[1]
                paced = waited > 0.1 and abs(seconds / waited - 1) < _PACE_ERROR
                chunk = chunk if paced else replace(chunk, arrival=None)
            yield chunk

    def _check_length(self) -> None:
        recording, length = self._recording, self._shortest
        longest = max((run.stop - run.start for run in recording.runs), default=0)
        if longest < length:
            hint = f"; {recording.join_hint}" if recording.files > 1 else ""
            raise UraError(
                f"{recording.name} is too short: a {self._kind.sent} takes {length:,} samples in a "
                f"row, and it has {longest:,}{hint}"
            )


def _shortest(waveform: Any, rate: Any) -> int:
    """The samples at `rate` that one frame or burst takes."""
    return int(kind_of(waveform).shortest(waveform) * rate / waveform.sample_rate)


def readings_of(recording: Recording, waveform: AnyWaveform, firm: bool = True) -> list[Reading]:
    """The one or two ways, the likelier first.

    Args:
        firm: False if the waveform's rate is only a default, which the file's may replace.
    """
    name, shift, own = recording.name, recording.shift, waveform.sample_rate
    rate = recording.sample_rate or recording.named_rate or own
    if rate == own or recording.rate_given:
        return possible([Reading(waveform, rate, shift)])
    if recording.sample_rate is None:
        claim = f"the name {name} says {rate:,.10g} samples/s"
        named = Reading(waveform, rate, shift, f"{claim}, and the samples decode at that rate")
        return possible([named, overruled(waveform, shift, claim)])
    claim = f"{name} states {rate:,.10g} samples/s"
    other = overruled(waveform, shift, claim) if firm else _sent_at(rate, waveform, shift, claim)
    return possible([Reading(waveform, rate, shift), other])


def _sent_at(rate: float, waveform: AnyWaveform, shift: float, claim: str) -> Reading:
    """The same samples as `overruled`, but it is the senders who are taken to be at `rate`."""
    # If it is the file that errs after all, carriers seem further off by as much as its rate.
    reach = waveform.max_frequency * max(rate / waveform.sample_rate, 1)
    try:
        faster = replace(waveform, sample_rate=rate, max_frequency=reach)
    except UraError:
        return overruled(waveform, shift, claim)
    note = (
        f"{claim}, and the senders are taken to be at that rate. If they are at "
        f"{waveform.sample_rate:,.10g}, give that sample rate, or times and offsets will be off"
    )
    return Reading(faster, rate, shift, note)
