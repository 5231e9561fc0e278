"""Undoing two faults of a capture before a receiver sees it: swapped I and Q, and channel lags."""

import math
from fractions import Fraction

import numpy as np

from ura import limits
from ura.air import lags, markers
from ura.air.front_end import FrontEnd
from ura.air.health import Fault, named
from ura.air.markers import AnyWaveform
from ura.air.spectra import tone
from ura.numerics.arrays import ComplexArray, FloatArray

# In symbols: the step from one look to the next, and the longest lag unless frames are longer.
_HOP = 1024
_LONGEST_LAG = 1 << 15
# Two antennas may hear a sender this far apart with no fault: the last echo of a city (ETU).
_ECHO_SECONDS = 5e-6
# Looking for a marker costs several times what the receiver's own search does. So there is a
# reserve of looks, which a change of level may draw on. Steady samples are looked at in the first
# few hops, and then seldom.
_RESERVE = 16
_REFILL = 1 / 32
_FIRST_LOOKS = 4
_STEADY_HOPS = 256
# Five standard deviations of the step in the log of the power of noise from one hop to the next.
_CHANGE = 5 * math.sqrt(2 / _HOP)
# Hops until the channels are checked again. While one hears nothing, the wait doubles up to the
# longer figure.
_REST = 1024
_LONGEST_REST = 16 * _REST

SWAPPED = Fault("swapped", "I and Q are swapped, which mirrors the spectrum: corrected")


class _Tape:
    """The latest stretch of a stream, from which each channel can be read at its own lag."""

    def __init__(self, channels: int, position: int) -> None:
        self._buffer = np.empty((channels, 0), np.complex64)
        self._origin = self._first = self.end = position

    def append(self, samples: ComplexArray, keep_from: int) -> None:
        self._first = min(max(self._first, keep_from), self.end)
        count = samples.shape[1]
        if self.end + count - self._origin > self._buffer.shape[1]:
            kept = self._buffer[:, self._first - self._origin : self.end - self._origin]
            needed = kept.shape[1] + count
            if not 1.5 * needed <= self._buffer.shape[1] <= 8 * needed:
                self._buffer = np.empty((len(kept), 2 * needed), np.complex64)
            self._buffer[:, : kept.shape[1]] = kept
            self._origin = self._first
        self._buffer[:, self.end - self._origin :][:, :count] = samples
        self.end += count

    def read(self, start: int, count: int, lags: list[int], noise: FloatArray) -> ComplexArray:
        """Where the tape does not reach, a channel gets noise of its (channels,) amplitude.

        Zeros would pass for a dead channel, and for one with no noise to a whitening receiver.
        The result may be a view, which lasts until the next `append`.
        """
        if not any(lags) and self._first <= start <= self.end - count:
            return self._buffer[:, start - self._origin :][:, :count]
        out = np.empty((len(lags), count), np.complex64)
        for channel, lag in enumerate(lags):
            first = min(max(self._first - start - lag, 0), count)
            last = min(max(self.end - start - lag, first), count)
            place = start + lag - self._origin
            if last - first < count:
                out[channel] = noise[channel] * _filler(start, count)
            if first < last:
                out[channel, first:last] = self._buffer[channel, place + first : place + last]
        return out


def _filler(start: int, count: int) -> ComplexArray:
    """White noise of unit power, the same at each place in the stream whatever the chunks."""
    generator = np.random.Generator(np.random.PCG64(0).advance(start))
    return np.exp(2j * np.pi * generator.random(count))


def _summer(length: int, frequency: float) -> FloatArray:
    """The real matrix that sums `length` I and Q values at ±frequency: a crude, cheap filter."""
    tones = np.exp(2j * np.pi * np.outer(np.arange(length), sorted({-frequency, frequency})))
    rows = np.stack([tones, 1j * tones], axis=1).astype(np.complex64)
    return rows.view(np.float32).reshape(2 * length, -1)


class Corrector:
    """Passes a radio's samples on, with the spectrum upright and the channels in step.

    It holds back about two beacons' length while it waits for a marker. If some channel lacks the
    marker, it holds back twice the longest lag, and looks for the signal there. Its decisions lie
    on a grid in the stream, so the size of the chunks changes nothing.

    Attributes:
        faults: What it is correcting.
    """

    def __init__(self, waveform: AnyWaveform, channels: int, rate: float, shift: float) -> None:
        self._waveform, self._rate, self._shift = waveform, rate, shift
        per_symbol = rate / waveform.symbol_rate
        self._per_half_symbol = per_symbol / 2
        self._hop = math.ceil(_HOP * per_symbol)
        self._window = math.ceil(markers.WINDOW_SYMBOLS * per_symbol)
        longest = max(_LONGEST_LAG, 2 * markers.frame_symbols(waveform)) * per_symbol
        self._span = int(min(2 * longest, limits.MAX_HELD_SAMPLES / channels))
        self._echo = 2 + math.ceil(2 * _ECHO_SECONDS * waveform.symbol_rate)
        self._lags, self._noise = [0] * channels, np.zeros(channels)
        self._mirrored = self._sense_known = self._suspect = False
        self._moved = Fraction(0)
        self._looks, self._rest = float(_RESERVE), 0
        self._summer = _summer(max(round(per_symbol), 1), shift / rate)
        self._levels: list[FloatArray] = []
        self._tape = _Tape(channels, 0)
        self._position = 0
        self._due = 0 if self._span >= self._window else math.inf
        self.faults: list[Fault] = []

    def push(self, samples: ComplexArray) -> list[ComplexArray]:
        """Take (channels, count) more samples, and return pieces to pass on before the next call."""
        end = self._tape.end + samples.shape[1]
        if end <= self._due and self._position == self._tape.end and not any(self._lags):
            piece = self._upright(samples, self._position)
            self._tape, self._position = _Tape(len(samples), end), end
            return [piece]
        self._tape.append(samples, self._position + min(self._lags))
        return self._release(self._tape.end - max(self._lags), hurry=False)

    def flush(self) -> list[ComplexArray]:
        """Return what is held back, unless it may be the start of the very first marker."""
        end = self._tape.end - max(self._lags)
        held = end - self._position
        if held <= 0 or not (self._sense_known or self._hears_marker(self._read(held))):
            return []
        return self._release(end, hurry=True)

    def interrupt(self, missing: int) -> list[ComplexArray]:
        """Return all that is held back, and go on `missing` samples later."""
        pieces = self._release(self._tape.end, hurry=True)
        self._position += missing
        self._tape, self._levels = _Tape(len(self._lags), self._position), []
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
            elif ready < self._hop / 4:
                self._due = end
            elif self._suspect:
                pass_on()
                self._find_lags(self._read(min(ready, wanted)))
            elif self._is_worth_a_look(min(ready, wanted)):
                pass_on()
                self._look(min(ready, wanted))
            else:
                self._due = self._position + self._hop
        pass_on()
        return pieces

    def _read(self, count: int, first: int | None = None) -> ComplexArray:
        first = self._position if first is None else first
        return self._upright(self._tape.read(first, count, self._lags, self._noise), first)

    def _upright(self, samples: ComplexArray, position: int) -> ComplexArray:
        if self._mirrored:
            samples = samples.conj()
        if self._moved:
            phase = float(self._moved * position % 1)
            samples = samples * tone(float(self._moved), samples.shape[1], phase)
        return samples

    def _look(self, count: int) -> None:
        """Pass a hop on if the next `count` hold no marker. If they do, check the channels."""
        if not self._hears_marker(self._read(count)):
            self._due = self._position + self._hop
        elif len(self._lags) == 1:
            self._due = math.inf
        elif self._is_in_step(count):
            self._due, self._rest, self._levels = self._position + _REST * self._hop, 0, []
        else:
            self._suspect = True

    def _is_worth_a_look(self, count: int) -> bool:
        """Whether the level changes around this hop, or it is time to look anyway."""
        self._levels = self._levels[-2:] or [self._level(0, min(count, self._hop))]
        if count >= 2 * self._hop:
            self._levels.append(self._level(self._hop, self._hop))
        changed = any(
            max(np.abs(step).max(), np.abs(step.sum(axis=0)).max() / len(step) ** 0.5) > _CHANGE
            for step in map(np.subtract, self._levels[1:], self._levels)
        )
        number = self._position // self._hop
        wanted = changed or count < self._window or number % _STEADY_HOPS == 0
        self._looks = min(self._looks + _REFILL, _RESERVE)
        worth = bool(wanted or number < _FIRST_LOOKS) and self._looks >= 1
        self._looks -= worth
        return worth

    def _level(self, skip: int, count: int) -> FloatArray:
        """(channels, bands) the log of the power in the signal's band, and in its mirror image."""
        length, bands = len(self._summer) // 2, self._summer.shape[1] // 2
        symbols = count // length
        samples = self._tape.read(self._position + skip, symbols * length, self._lags, self._noise)
        parts = samples.view(np.float32).reshape(len(samples), symbols, 2 * length)
        sums = (self._summer.T @ parts.swapaxes(1, 2)).reshape(len(samples), bands, 2, symbols)
        sums -= sums.sum(axis=3, keepdims=True) / max(symbols, 1)
        return np.log(np.fmax(np.einsum("cbps,cbps->cb", sums, sums), np.float32(1e-37)))

    def _hears_marker(self, window: ComplexArray) -> bool:
        """The first marker settles which way round the spectrum is.

        If it is mirrored, the shift may tell where the signal was on the air, or where it shows.
        """
        waveform = self._waveform
        seen = markers.tuned(waveform, window, self._rate, self._shift)
        if markers.strength(waveform, seen, hasty=True):
            self._sense_known = True
            return True
        if self._sense_known:
            return False
        if markers.strength(waveform, seen.conj()):
            self._moved = 2 * Fraction(self._shift) / Fraction(self._rate)
        elif not self._shift or not markers.strength(
            waveform, markers.tuned(waveform, window.conj(), self._rate, self._shift)
        ):
            return False
        self._sense_known = self._mirrored = True
        self.faults = [SWAPPED]
        return True

    def _is_in_step(self, count: int) -> bool:
        """Crude sums over symbols settle nearly every case, at a fraction of the filter's cost."""
        samples, length = self._read(count), len(self._summer) // 2
        symbols = samples[:, : count // length * length].reshape(-1, length)
        sums = (symbols @ tone(-self._shift / self._rate, length)).reshape(len(samples), -1)
        return lags.plainly_in_step(sums) or lags.all_in_step(
            self._half_symbols(samples), self._echo
        )

    def _half_symbols(self, samples: ComplexArray) -> ComplexArray:
        rate, width = 2 * self._waveform.symbol_rate, self._waveform.bandwidth
        return FrontEnd(len(samples), self._rate, rate, width, self._shift).whole(samples)

    def _find_lags(self, span: ComplexArray) -> None:
        longest = int(self._span / 2 / self._per_half_symbol)
        found = lags.measure_lags(self._half_symbols(span), self._echo, longest)
        doubled = min(max(2 * self._rest, _REST // 16), _LONGEST_REST)
        self._rest = doubled if np.isnan(found).any() else 0
        self._due = self._position + (self._rest or _REST) * self._hop
        self._suspect, self._levels = False, []
        late = np.rint(np.nan_to_num(found) * self._per_half_symbol).astype(int) + self._lags
        if list(late) == self._lags or np.abs(late).max() > self._span:
            return
        self._lags = late.tolist()
        cells = span[:, : span.shape[1] // 256 * 256].reshape(len(span), -1, 256)
        spreads = np.nan_to_num(np.diff(cells).std(axis=2, dtype=np.complex128).real) / math.sqrt(2)
        self._noise = np.quantile(spreads, 0.05, axis=1)
        faults = [SWAPPED] * self._mirrored
        for lag in sorted(set(self._lags) - {0})[:8]:
            channels = late == lag
            text = (
                f"{named(channels)} out of step with channel {np.abs(late).argmin()} by {lag:+d} "
                f"samples ({'late' if lag > 0 else 'early'}): corrected"
            )
            faults.append(Fault(text, text))
        self.faults = faults
