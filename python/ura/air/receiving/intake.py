"""A radio's raw samples into any waveform's receiver, whatever their rate, tuning and faults."""

from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.air import diagnosis, kinds
from ura.air.chunks import Chunk, Conversion
from ura.air.correction.corrector import Corrector
from ura.air.decoders import Stream
from ura.air.diagnosis.sample_history import SampleHistory
from ura.air.faults import Fault, Warn, Warner, log_warning
from ura.numerics.arrays import ComplexArray
from ura.numerics.samples import complex_rows
from ura.parallel.threads import serial_blas

# Values taken at a time, so that no copy of a long input is ever made.
_PIECE_VALUES = 1 << 18
# A radio that rounds its rate by less than this is no further off than a good crystal.
_SAME_RATE = 1e-6
# For this long after a capture or a packet there is nothing to diagnose.
_REST_SECONDS = 2.0

R = TypeVar("R", bound=Stream)


class Intake(Generic[R]):
    """Stands before a receiver: corrects, shifts, filters and resamples, and watches the samples.

    `push`, `gap`, `flush` and `finish` return what the receiver does: captures or packets. Their
    `start` counts samples at the waveform's rate. The samples of bare frames pass as they are.

    Args:
        receiver: Makes the receiver from the waveform, antennas, full scale and `warn`.
        radio_rate: The raw samples' rate. None: the waveform's.
        shift: Where the signal's centre lies, in Hz above that of the raw samples.
        full_scale: The I or Q value at which the radio clips, if known.
        warn: Called with one line for each fault, the first time that it shows.
        memory: The seconds of air that `diagnose` looks back over. None: all.

    Attributes:
        receiver: The `Synchroniser` or `FreeStream`.
        survey: What the raw samples have shown. None for bare frames.
        radio_rate, sample_rate: The raw samples' rate, and the receiver's. 1 if it is unknown.
        seconds: Of air so far, with what gaps are known to have missed.
        found: Captures or packets so far.
        tap: If set, it is given what the receiver is: the samples lost before each piece, and
            the piece.
    """

    def __init__(
        self,
        receiver: Callable[[Any, int, float | None, Warn], R],
        waveform: kinds.Signal,
        antennas: int,
        radio_rate: float | None = None,
        shift: float = 0.0,
        full_scale: float | None = None,
        warn: Warn = log_warning,
        memory: float | None = None,
    ) -> None:
        kinds.kind_of(waveform)
        antennas = limits.whole_number("antennas", antennas, 1, limits.MAX_ANTENNAS)
        self._nothing = np.zeros((antennas, 0), np.complex64)
        self._full_scale, self._memory, self._warner = full_scale, memory, Warner.of(warn)
        self.retune(waveform, radio_rate, shift)
        self.receiver = receiver(waveform, antennas, full_scale, self._warner)
        self.found = 0
        self.seconds = self._found_at = 0.0
        self.tap: Callable[[int | None, ComplexArray], object] | None = None

    def retune(self, waveform: kinds.Signal, radio_rate: float | None, shift: float) -> None:
        """Take the samples from now on at another rate. The receiver, and its counts, go on."""
        self._corrector: Corrector | None = None
        self.survey: SampleHistory | None = None
        if not isinstance(waveform, kinds.AnyFormat):
            self._conversion = Conversion(None)
            self.radio_rate = self.sample_rate = radio_rate or 1.0
            return
        rate = waveform.sample_rate if radio_rate is None else radio_rate
        if abs(limits.real_number("radio_rate", rate) / waveform.sample_rate - 1) < _SAME_RATE:
            rate = waveform.sample_rate
        tuning = waveform, len(self._nothing), float(rate), shift
        self._conversion = Conversion(kinds.front_end_for(*tuning))
        self._corrector = Corrector(*tuning)
        self.survey = SampleHistory(*tuning, self._full_scale, self._memory)
        self.radio_rate, self.sample_rate = float(rate), waveform.sample_rate

    @property
    def quiet_seconds(self) -> float:
        """The air time since the last capture or packet, or since the start."""
        return self.seconds - self._found_at

    @property
    def holds_back(self) -> bool:
        """Whether `flush` could hand the receiver any more samples."""
        return bool(self._corrector and self._corrector.holds_back) or not self._conversion.idle

    def warnings_about(self, start: float, count: int) -> list[Fault]:
        """Corrections and clipping, in so many of the receiver's samples from `start` on."""
        if self.survey is None or self._corrector is None:
            return []
        scale = self.radio_rate / self.sample_rate
        ago = self.seconds * self.radio_rate - start * scale
        self._warner.tell(self.survey.levels.look())
        return self._corrector.faults + self.survey.levels.clipping(ago, ago - count * scale)

    def push(self, y: ArrayLike) -> list[Any]:
        """Take (antennas, count) more raw samples."""
        samples = complex_rows(y, len(self._nothing))
        results, length = [], max(_PIECE_VALUES // len(samples), 1 << 12)
        with serial_blas:  # Setting the limit takes time, which the parts then save.
            for first in range(0, max(samples.shape[1], 1), length):
                results += self._take(samples[:, first : first + length])
        return results

    def gap(self, missing: int | None = None) -> list[Any]:
        """Note that so many raw samples were dropped here. None: an unknown number."""
        count = 0 if missing is None else limits.whole_number("missing", missing, 0, 2**62)
        results = self._pass_on(self._corrected(Corrector.interrupt, count))
        self.seconds += count / self.radio_rate
        if self.survey:
            self._warner.tell(self.survey.levels.look())
            self.survey.levels.position += count
        return results + self._feed(self._conversion.push(Chunk(self._nothing, lost=missing)))

    def flush(self) -> list[Any]:
        """Hand over what is held back, because the input has paused. It may go on afterwards."""
        results = self._pass_on(self._corrected(Corrector.flush))
        return results + self._feed(self._conversion.flush()) + self._counted(self.receiver.flush())

    def finish(self) -> list[Any]:
        """Note that the stream has ended."""
        if self.survey:
            self._warner.tell(self.survey.levels.look(last=True))
        results = self._pass_on(self._corrected(Corrector.interrupt, 0))
        results += self._feed(self._conversion.flush())
        return results + self._counted(self.receiver.finish())

    def diagnose(self, names: diagnosis.Names = diagnosis.FLAGS) -> list[Fault]:
        """Why nothing is found, the likeliest cause first. Another thread may `push` meanwhile."""
        with serial_blas, np.errstate(over="ignore", invalid="ignore"):
            return diagnosis.diagnose(self.survey, names) if self.survey else []

    def _take(self, piece: ComplexArray) -> list[Any]:
        self.seconds += piece.shape[1] / self.radio_rate
        if self.survey is None:
            return self._pass_on([piece])
        self.survey.resting = bool(self.found) and self.quiet_seconds < _REST_SECONDS
        with np.errstate(over="ignore", invalid="ignore"):
            piece = piece.astype(np.complex64, copy=False)
            self._warner.tell(self.survey.push(piece))
        # A receiver with workers hands over their results even for no samples.
        return self._pass_on(self._corrected(Corrector.push, piece) or [self._nothing])

    def _corrected(self, step: Callable[..., list[Any]], *arguments: Any) -> list[ComplexArray]:
        if self._corrector is None:
            return []
        with np.errstate(over="ignore", invalid="ignore"):
            pieces = step(self._corrector, *arguments)
        self._warner.tell(self._corrector.faults)
        return pieces

    def _pass_on(self, pieces: Iterable[ComplexArray]) -> list[Any]:
        return self._feed(each for piece in pieces for each in self._conversion.push(Chunk(piece)))

    def _feed(self, chunks: Iterable[Chunk]) -> list[Any]:
        results = []
        for chunk in chunks:
            if self.tap:
                self.tap(chunk.lost, chunk.samples)
            if chunk.lost != 0:
                results += self.receiver.gap(chunk.lost)
            results += self.receiver.push(chunk.samples)
        return self._counted(results)

    def _counted(self, results: list[Any]) -> list[Any]:
        if results:
            self.found, self._found_at = self.found + len(results), self.seconds
        return results
