"""Undoing two faults of a capture before a receiver sees it: swapped I and Q, and channel lags."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ura import limits
from ura.air import kinds
from ura.air.correction import lags
from ura.air.correction.lag_buffer import LagBuffer
from ura.air.correction.search_schedule import SearchSchedule
from ura.air.faults import SWAPPED, Fault, named
from ura.air.kinds import AnyFormat
from ura.dsp.front_end import FrontEnd
from ura.dsp.spectra import tone
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, in_rows
from ura.parallel.threads import serial_blas

# In symbols, unless two frames are longer.
_LONGEST_LAG = 1 << 15
# Two antennas may hear a sender this far apart with no fault: the last echo of a city (ETU).
_ECHO_SECONDS = 5e-6
# Hops until the channels are checked again. While one hears nothing, the wait doubles up to the
# longer figure. A large array, whose check costs more, waits longer.
_REST = 1024
_LONGEST_REST = 16 * _REST
# One preamble may be a stray's. So the next is checked at once, until so many have agreed.
_CONFIRMED = 2
_CHANNELS_SEARCHED = 4


class _Sense(NamedTuple):
    """How a spectrum lies. `moved` cycles a sample bring a mirrored signal back to its shift."""

    mirrored: bool
    moved: Fraction = Fraction(0)

    def undo(self, samples: ComplexArray, position: int) -> ComplexArray:
        if self.mirrored:
            samples = samples.conj()
        if self.moved:
            phase = float(self.moved * position % 1)
            samples = samples * tone(float(self.moved), samples.shape[1], phase)
        return samples


class Corrector:
    """Passes a radio's samples on, with the spectrum upright and the channels in step.

    It holds back about two beacons' length while it waits for a preamble. If some channel lacks the
    preamble, it holds back twice the longest lag, and looks for the signal there. Its decisions lie
    on a grid in the stream, so the size of the chunks changes nothing. None is final.
    """

    def __init__(self, waveform: AnyFormat, channels: int, rate: float, shift: float) -> None:
        self._waveform, self._rate, self._shift = waveform, rate, shift
        per_symbol = rate / waveform.symbol_rate
        self._per_half_symbol = per_symbol / 2
        self._schedule = SearchSchedule(per_symbol, shift / rate)
        self._hop = self._schedule.hop
        self._window = math.ceil(kinds.WINDOW_SYMBOLS * per_symbol)
        frame = kinds.kind_of(waveform).shortest(waveform) * rate / waveform.sample_rate
        longest = max(_LONGEST_LAG * per_symbol, 2 * frame)
        self._frame = math.ceil(frame)
        self._span = int(min(2 * longest, limits.MAX_HELD_SAMPLES / channels))
        self._echo = 2 + math.ceil(2 * _ECHO_SECONDS * waveform.symbol_rate)
        self._lags, self._noise = [0] * channels, np.zeros(channels)
        self._suspect, self._agreed = False, 0
        # The ways that the spectrum may lie, the present one first. If it is mirrored, the shift
        # may tell where the signal shows, or where it was on the air.
        self._senses = [_Sense(False)]
        if not kinds.kind_of(waveform).either_sense:
            self._senses.append(_Sense(True, 2 * Fraction(shift) / Fraction(rate)))
        if shift:
            self._senses.append(_Sense(True))
        self._nothing = np.empty((channels, 0), np.complex64)
        self._held = LagBuffer(self._nothing, 0)
        # Samples up to `_due` pass unexamined. `_rest` is the last wait for a deaf channel, or 0.
        self._position = self._rest = 0
        needed = channels > 1 or len(self._senses) > 1
        self._due = 0 if needed and self._span >= self._window else math.inf

    @property
    def faults(self) -> list[Fault]:
        """What it is correcting."""
        late = _lag_faults(np.array(self._lags)) if any(self._lags) else []
        return [SWAPPED, *late] if self._senses[0].mirrored else late

    @property
    def holds_back(self) -> bool:
        """Whether it has samples that it has not passed on."""
        return self._position < self._held.end

    def push(self, samples: ComplexArray) -> list[ComplexArray]:
        """Take (channels, count) samples, and return pieces that last until the next call."""
        end = self._held.end + samples.shape[1]
        if end <= self._due and self._position == self._held.end and not any(self._lags):
            piece = self._senses[0].undo(samples, self._position)
            self._held, self._position = LagBuffer(self._nothing, end), end
            return [piece]
        plain = in_rows(samples) and not (self._suspect or any(self._lags))
        if samples.shape[1] < 2 * self._window or not plain:
            return self._join(samples)
        # Only the start of a long chunk is joined to what is held. The rest is read where it lies.
        start, pieces = self._held.end, self._join(samples[:, : self._window])
        if self._position + min(self._lags) < start:
            return [*map(np.copy, pieces), *self._join(samples[:, self._window :])]
        self._held = LagBuffer(samples, start)
        pieces += self._release(end - max(self._lags), hurry=False)
        first = min(max(self._position + min(self._lags), start), end)
        self._held = LagBuffer(samples[:, first - start :].copy(), first)
        return pieces

    def _join(self, samples: ComplexArray) -> list[ComplexArray]:
        self._held.append(samples, self._position + min(self._lags))
        return self._release(self._held.end - max(self._lags), hurry=False)

    def flush(self) -> list[ComplexArray]:
        """Return what is held back, unless it may be the start of the very first preamble."""
        end = self._held.end - max(self._lags)
        held = end - self._position
        if held <= 0 or not (self._agreed or self._sense_heard(held)):
            return []
        return self._release(end, hurry=True)

    def interrupt(self, missing: int) -> list[ComplexArray]:
        """Return all that is held back, and go on `missing` samples later."""
        pieces = self._release(self._held.end, hurry=True)
        self._position += missing
        self._held = LagBuffer(self._nothing, self._position)
        if not self._rest and len(self._lags) > 1 and self._due < math.inf:
            self._due = self._position  # It is in an overflow that channels slip.
        return pieces

    def _release(self, end: int, hurry: bool) -> list[ComplexArray]:
        """Pass samples on up to `end` at most. In a hurry, decide on those that there are."""
        pieces, first = [], self._position

        def pass_on() -> None:
            nonlocal first
            if first < self._position:
                pieces.append(self._read(self._position - first, first))
            first = self._position

        while (ready := end - self._position) > 0:
            wanted = self._span if self._suspect else self._window
            if self._position < self._due:
                self._position += int(min(ready, self._due - self._position))
            elif ready < wanted and not hurry:
                break
            elif ready < (self._window if self._agreed and not self._suspect else self._hop / 4):
                self._due = end
            elif self._suspect:
                pass_on()
                with serial_blas:
                    self._find_lags(self._read(min(ready, wanted)))
            elif self._schedule.is_worth_a_look(self._raw(min(ready, wanted)), self._position):
                pass_on()
                with serial_blas:
                    self._look(min(ready, wanted))
            else:
                self._due = self._position + self._hop
        pass_on()
        return pieces

    def _raw(self, count: int) -> ComplexArray:
        return self._held.read(self._position, count, self._lags, self._noise)

    def _read(self, count: int, first: int | None = None) -> ComplexArray:
        first = self._position if first is None else first
        return self._senses[0].undo(self._held.read(first, count, self._lags, self._noise), first)

    def _look(self, count: int) -> None:
        """Pass a hop on if the next `count` hold no preamble. If they do, check the channels."""
        self._due = self._position + self._hop
        if (sense := self._sense_heard(count)) is None:
            return
        if sense != self._senses[0]:
            if self._agreed >= _CONFIRMED:  # This one is the stray, unless the next agrees.
                self._agreed, self._due = 1, self._position + self._frame
                return
            self._senses.sort(key=sense.__ne__)
            self._agreed = 0
        if len(self._lags) == 1 or self._is_in_step(count):
            self._rest = 0
            self._agree()
        else:
            self._suspect, self._due = True, self._position

    def _agree(self) -> None:
        """Note that a preamble bears the corrections out."""
        self._agreed += 1
        rest = (self._rest or _REST * max(len(self._lags) // 4, 1)) * self._hop
        self._due = self._position + (rest if self._agreed >= _CONFIRMED else self._frame)

    def _sense_heard(self, count: int) -> _Sense | None:
        """The first way of taking the next samples that shows a preamble."""
        raw = self._raw(count)[:: -(-len(self._lags) // _CHANNELS_SEARCHED)]
        for sense in self._senses:
            upright = sense.undo(raw, self._position)
            seen = kinds.tuned(self._waveform, upright, self._rate, self._shift)
            # A strong preamble shows on one channel, at a fraction of the cost.
            usual = sense is self._senses[0]
            views = [seen[:1], seen] if usual and len(seen) > 2 and not self._position else [seen]
            if any(kinds.strength(self._waveform, view, hasty=usual) for view in views):
                return sense
        return None

    def _is_in_step(self, count: int) -> bool:
        """Crude sums over symbols settle nearly every channel, at a fraction of a filter's cost."""
        samples, length = self._read(count), max(round(2 * self._per_half_symbol), 1)
        symbols = samples[:, : count // length * length].reshape(len(samples), -1, length)
        sums = tone(-self._shift / self._rate, length) @ symbols.swapaxes(1, 2)
        # A crowd's channels are less alike than those of the one preamble that comes before it.
        if (plain := lags.plainly_in_step(sums[:, : kinds.WINDOW_SYMBOLS // 2])).all():
            return True
        plain = max(plain, lags.plainly_in_step(sums), key=np.count_nonzero)
        if plain.all() or lags.in_step_with(sums, plain).all():
            return True
        return lags.all_in_step(self._half_symbols(samples), self._echo)

    def _half_symbols(self, samples: ComplexArray) -> ComplexArray:
        rate, width = 2 * self._waveform.symbol_rate, self._waveform.bandwidth
        return FrontEnd(len(samples), self._rate, rate, width, self._shift).whole(samples)

    def _find_lags(self, span: ComplexArray) -> None:
        """Add the lags that a long stretch shows to those that are already taken out."""
        longest = int(self._span / 2 / self._per_half_symbol)
        found = lags.measure_lags(self._half_symbols(span), self._echo, longest)
        doubled = min(max(2 * self._rest, _REST // 16), _LONGEST_REST)
        self._rest = doubled if np.isnan(found).any() else 0
        self._suspect = False
        late = np.rint(np.nan_to_num(found) * self._per_half_symbol).astype(int) + self._lags
        if list(late) != self._lags and np.abs(late).max() <= self._span:
            self._lags, self._noise, self._agreed = late.tolist(), _noise_amplitudes(span), 0
        self._agree()


def _noise_amplitudes(samples: ComplexArray) -> FloatArray:
    """(channels,) from the steps between samples, which leave out DC, where they are smallest."""
    steps = np.diff(samples[:, : samples.shape[1] // 128 * 128].reshape(len(samples), -1, 128))
    sizes = np.nan_to_num(np.abs(steps).mean(axis=2))
    return np.quantile(sizes, 0.2, axis=1) / math.sqrt(np.pi / 2)


def _lag_faults(late: IndexArray) -> list[Fault]:
    return [
        Fault(
            f"lag {lag} {named(late == lag)}",
            f"{named(late == lag)} out of step with channel {np.abs(late).argmin()} by {lag:+d} "
            f"samples ({'late' if lag > 0 else 'early'}): corrected",
        )
        for lag in np.unique(late[late != 0])[:8]
    ]
