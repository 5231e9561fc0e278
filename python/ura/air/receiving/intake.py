"""A radio's raw samples into either waveform's receiver, whatever their rate, tuning and faults."""

from collections.abc import Callable, Iterable
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.air import diagnosis, kinds
from ura.air.correction.corrector import Corrector
from ura.air.diagnosis.sample_history import SampleHistory
from ura.air.faults import Fault, Warn, Warner, log_warning
from ura.air.kinds import AnyFormat
from ura.numerics.arrays import ComplexArray
from ura.numerics.samples import complex_rows
from ura.parallel.threads import serial_blas

# Values taken at a time, so that no copy of a long input is ever made.
_PIECE_VALUES = 1 << 18
# A radio that rounds its rate by less than this is no further off than a good crystal.
_SAME_RATE = 1e-6
# For this long after a capture or a packet there is nothing to diagnose.
_REST_SECONDS = 2.0


class _Stream(Protocol):
    """What `Synchroniser` and `FreeStream` have in common."""

    def push(self, y: ArrayLike) -> list[Any]: ...

    def gap(self, missing: int | None) -> list[Any]: ...

    def finish(self) -> list[Any]: ...


R = TypeVar("R", bound=_Stream)


class Intake(Generic[R]):
    """Stands before a receiver: corrects, shifts, filters and resamples, and watches the samples.

    `push`, `gap`, `flush` and `finish` return what the receiver does: captures or packets. Their
    `start` counts samples at the waveform's rate.

    Attributes:
        receiver: The `Synchroniser` or `FreeStream`.
        survey: What the raw samples have shown.
        radio_rate: The raw samples' rate.
        taken: Raw samples so far, with those that gaps are known to have missed.
        found: Captures or packets so far.
        tap: If set, it is given what the receiver is: the samples lost before each piece, and
            the piece.
    """

    def __init__(
        self,
        receiver: Callable[[Any, int, float | None, Warn], R],
        waveform: AnyFormat,
        antennas: int,
        radio_rate: float | None = None,
        shift: float = 0.0,
        full_scale: float | None = None,
        warn: Warn = log_warning,
        memory: float | None = None,
    ) -> None:
        """
        Args:
            receiver: Makes the receiver from the waveform, antennas, full scale and `warn`.
            radio_rate: The raw samples' rate. None: the waveform's.
            shift: Where the signal's centre lies, in Hz above that of the raw samples.
            full_scale: The I or Q value at which the radio clips, if known.
            warn: Called with one line for each fault, the first time that it shows.
            memory: The seconds of air that `diagnose` looks back over. None: all.
        """
        kinds.kind_of(waveform, kinds.ON_AIR)
        if full_scale is not None:
            limits.real_number("full_scale", full_scale, 0)
        antennas = limits.whole_number("antennas", antennas, 1, limits.MAX_ANTENNAS)
        rate = waveform.sample_rate if radio_rate is None else radio_rate
        if abs(limits.real_number("radio_rate", rate) / waveform.sample_rate - 1) < _SAME_RATE:
            rate = waveform.sample_rate
        self._front_end = kinds.front_end_for(waveform, antennas, rate, shift)
        self._waveform, self.radio_rate = waveform, self._front_end.radio_rate
        self._corrector = Corrector(waveform, antennas, self.radio_rate, shift)
        self.survey = SampleHistory(waveform, antennas, self.radio_rate, shift, full_scale, memory)
        self._warner = Warner(warn)
        # A filter rounds off flat tops, so behind one the receiver cannot judge clipping.
        unfiltered = self._front_end.idle
        self.receiver = receiver(waveform, antennas, full_scale if unfiltered else None, warn)
        self.taken = self.found = self._found_at = 0
        self.tap: Callable[[int | None, ComplexArray], object] | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is being corrected, and any clipping that the receiver cannot see for itself."""
        return tuple(fault.text for fault in self._faults())

    @property
    def quiet_seconds(self) -> float:
        """The air time since the last capture or packet, or since the start."""
        return (self.taken - self._found_at) / self.radio_rate

    @property
    def holds_back(self) -> bool:
        """Whether `flush` could hand the receiver any more samples."""
        return self._corrector.holds_back or not self._front_end.idle

    def push(self, y: ArrayLike) -> list[Any]:
        """Take (antennas, count) more raw samples."""
        samples = complex_rows(y, self._front_end.channels)
        results, length = [], max(_PIECE_VALUES // len(samples), 1 << 12)
        with serial_blas:
            for first in range(0, max(samples.shape[1], 1), length):
                results += self._pass_on(self._take(samples[:, first : first + length]))
        return results

    def gap(self, missing: int | None = None) -> list[Any]:
        """Note that so many raw samples were dropped here. None: an unknown number."""
        count = 0 if missing is None else limits.whole_number("missing", missing, 0, 2**62)
        results = self._drain(count)
        self.taken += count
        lost = self._front_end.gap(missing)
        if self.tap:
            self.tap(lost, np.zeros((self._front_end.channels, 0), np.complex64))
        return results + self._counted(self.receiver.gap(lost))

    def flush(self) -> list[Any]:
        """Hand over what is held back, because the input has paused. It may go on afterwards."""
        with serial_blas, np.errstate(over="ignore", invalid="ignore"):
            corrected = self._corrector.flush()
        results = self._pass_on(corrected)
        results += self._feed(self._front_end.flush())
        return results + self._counted(getattr(self.receiver, "flush", list)())

    def finish(self) -> list[Any]:
        """Note that the stream has ended."""
        if not self._front_end.idle:
            self.survey.clipping(up_to_now=True)
        return self._drain(0) + self._counted(self.receiver.finish())

    def diagnose(self, names: diagnosis.Names = diagnosis.FLAGS) -> list[Fault]:
        """Why nothing is found, the likeliest cause first. Another thread may `push` meanwhile."""
        with serial_blas, np.errstate(over="ignore", invalid="ignore"):
            return diagnosis.diagnose(self.survey, self._waveform, names)

    def tell_if_nothing(self) -> None:
        """If nothing has been found, send the diagnosis to `warn`, in the library's words."""
        if not self.found:
            self._warner.tell(
                Fault(fault.text, f"nothing was found: {fault.text}")
                for fault in self.diagnose(diagnosis.OPTIONS)
                if fault.cause != "clipping"
            )

    def _take(self, piece: ComplexArray) -> list[ComplexArray]:
        self.survey.resting = bool(self.found) and self.quiet_seconds < _REST_SECONDS
        self.taken += piece.shape[1]
        with np.errstate(over="ignore", invalid="ignore"):
            piece = piece.astype(np.complex64, copy=False)
            self.survey.push(piece)
            # A receiver with workers hands over their results even for no samples.
            return self._corrector.push(piece) or [piece[:, :0]]

    def _faults(self) -> list[Fault]:
        return self._corrector.faults + ([] if self._front_end.idle else self.survey.clipping())

    def _drain(self, missing: int) -> list[Any]:
        with serial_blas, np.errstate(over="ignore", invalid="ignore"):
            corrected = self._corrector.interrupt(missing)
        results = self._pass_on(corrected)
        return results + self._feed(self._front_end.finish())

    def _pass_on(self, pieces: Iterable[ComplexArray]) -> list[Any]:
        self._warner.tell(self._faults())
        return [result for piece in pieces for result in self._feed(self._front_end.push(piece))]

    def _feed(self, samples: ComplexArray) -> list[Any]:
        if self.tap:
            self.tap(0, samples)
        return self._counted(self.receiver.push(samples))

    def _counted(self, results: list[Any]) -> list[Any]:
        if results:
            self.found, self._found_at = self.found + len(results), self.taken
        return results
