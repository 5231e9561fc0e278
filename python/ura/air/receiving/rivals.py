"""Several readings of one stream, side by side until the samples show which is right.

GNU Radio's filters pass a radio's `rx_rate` tag on unscaled, a recorder stores what it was told,
and a file's name is anyone's. So the samples are at the stated rate, or else at the waveform's own,
and only they can tell which.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ura.air.beacon.format import MAX_CLOCK_OFFSET
from ura.air.chunks import Chunk
from ura.air.decoders import Decoder
from ura.air.kinds import AnyFormat, Signal, kind_of
from ura.air.receiving.clock import Clock
from ura.air.receiving.intake import Intake
from ura.dsp.front_end import check_tuning
from ura.errors import UraError

_PACED_SECONDS = 2.0
_PACE_ERROR = 0.02


class Reading(NamedTuple):
    """The samples, taken to be at `rate`, hold `signal`, `shift` Hz above their centre.

    A `rate` of None is the waveform's. `note` is told if this reading turns out to be right.
    """

    signal: Signal
    rate: float | None = None
    shift: float = 0.0
    note: str = ""


def is_same_rate(one: float, other: float) -> bool:
    """Whether a receiver takes the difference in its stride, as a clock's error."""
    return abs(one - other) <= MAX_CLOCK_OFFSET / 2 * other


def overruled(waveform: AnyFormat, shift: float, claim: str) -> Reading:
    """The reading in which the samples are at the waveform's rate, in spite of a `claim`."""
    note = f"{claim}, but the samples are at the waveform's rate, {waveform.sample_rate:,.10g}"
    return Reading(waveform, waveform.sample_rate, shift, note)


def possible(readings: Iterable[Reading]) -> list[Reading]:
    """Those whose rate can hold their signal. If none can, the first one's refusal is raised."""
    kept, errors = [], []
    for reading in readings:
        waveform = reading.signal
        assert isinstance(waveform, AnyFormat) and reading.rate is not None
        try:
            check_tuning(reading.rate, waveform.sample_rate, waveform.bandwidth, reading.shift)
            kept.append(reading)
        except UraError as error:
            errors.append(error)
    if not kept:
        raise errors[0]
    return kept


class Rival(Intake[Decoder]):
    """The intake of one reading. It keeps its results, which wait for it to win.

    Attributes:
        clock: The time of day of each second of the stream, as far as chunks have told it.
    """

    def __init__(
        self, decoder: Callable[..., Decoder], reading: Reading, antennas: int, **how: Any
    ):
        super().__init__(decoder, reading.signal, antennas, reading.rate, reading.shift, **how)
        self.reading, self.clock, self.results = reading, Clock(), list[Any]()
        self.decoder, self.workers = self.receiver, self.receiver.workers

    def take(self, chunk: Chunk) -> None:
        """Take the next chunk, with all that it says."""
        if chunk.lost != 0:
            self.gap(chunk.lost)
        if chunk.starts_frame:
            self.decoder.mark(chunk.frame)
        self.clock.note(chunk, self.seconds, self.radio_rate)
        self.push(chunk.samples)

    def _counted(self, results: list[Any]) -> list[Any]:
        for result in super()._counted(results):
            timed = result.start is not None and (self.reading.rate or self.survey)
            utc = self.clock.time_of(result.start / self.sample_rate) if timed else None
            self.results.append(result if utc is None else replace(result, utc=utc))
        return []


class Rivals:
    """Every reading gets every sample, so the right one has lost nothing when it wins."""

    def __init__(self, readings: Sequence[Reading], open: Callable[[Reading], Rival]) -> None:
        self._open, self._all = open, list(map(open, readings))
        self._verdict_at: float | None = None
        self._began: float | None = None
        self._count = 0

    def __iter__(self) -> Iterator[Rival]:
        return iter(self._all)

    @property
    def first(self) -> Rival:
        """The right one, or the likeliest."""
        return self._all[0]

    @property
    def settled(self) -> bool:
        """Whether only one reading is left."""
        return len(self._all) == 1

    def retune(self, readings: Sequence[Reading]) -> None:
        """Go on with other readings. Once something has been found, only the first can count."""
        self._keep(first := self.first)
        first.retune(readings[0].signal, readings[0].rate, readings[0].shift)
        first.reading, self._verdict_at, self._began = readings[0], None, None
        for reading in [] if first.decoder.found else readings[1:]:
            self._all.append(rival := self._open(reading))
            if passed := round(first.seconds * rival.radio_rate):
                rival.gap(passed)

    def time(self, chunk: Chunk) -> None:
        """Note a live source's chunk. Its pace confirms the stated rate, or favours another."""
        if self.settled or chunk.arrival is None:
            return
        if self._began is None or chunk.lost != 0:
            self._began, self._count = chunk.arrival, 0
            return
        self._count += chunk.samples.shape[1]
        if (seconds := chunk.arrival - self._began) > _PACED_SECONDS:
            pace = self._count / seconds
            self._all.sort(key=lambda each: abs(pace / each.radio_rate - 1) > _PACE_ERROR)
            rate = self.first.radio_rate
            # A recording may be played at the waveform's rate whatever its own, so that pace
            # proves nothing.
            if abs(pace / rate - 1) <= _PACE_ERROR and rate != self.first.sample_rate:
                self._keep(self.first)

    def judge(self, paused: bool, ended: bool) -> None:
        """Settle on the clearest reading that has found something, once all have had the chance.

        A rate that is slightly off still shows beacons, and may show the first one sooner.
        """
        first, finders = self.first, [each for each in self if each.decoder.found]
        if finders and self._verdict_at is None:
            signal = first.reading.signal
            shortest = kind_of(signal).shortest(signal)
            self._verdict_at = first.seconds + shortest / first.sample_rate
        if self._verdict_at is not None and (paused or first.seconds >= self._verdict_at):
            self._keep(max(finders, key=lambda each: each.decoder.clarity))
        elif ended:
            self._keep(self.first)

    def _keep(self, winner: Rival) -> None:
        for each in self:
            if each is not winner:
                each.decoder.close()
        self._all = [winner]
