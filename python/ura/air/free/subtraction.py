"""Taking a decoded burst out of the residual.

On each antenna a burst is a sum of `delay_taps`, each with a gain that changes slowly. That is
dozens of coefficients, and each would also take away a little of every other burst. So each is
shrunk by how far it stands above the rest, and fitted again once the rest has become weaker.
"""

from functools import cache

import numpy as np

from ura.air.free import coding, delay_taps
from ura.air.free.delay_taps import REACH, STEPS, TAPS
from ura.air.free.residual import Residual
from ura.air.free.slot_reader import middles
from ura.dsp.spectra import phasors
from ura.numerics.arrays import ComplexArray, FloatArray, power

_SEGMENT = 32
"""Symbols over which a gain is held. A burst is whole segments, and its tails fill two more."""
# One shape in time for so many symbols follows fading of up to 200 Hz at 1 MS/s.
_SYMBOLS_PER_SHAPE = 550
# The segments that gains are measured on. All bursts have the same preamble, so a fit to it takes
# away that of any burst at nearly the same time. But gains that fade cannot be continued into it.
_SLOTS_ONLY, _WHOLE = 1 + coding.PREAMBLE_LENGTH // _SEGMENT, 1
# A burst fades if what a straight line misses is this share of it, and this far above the noise.
_FADING_SHARE, _FADING_MARGIN = 1e-4, 30.0
# A fit errs by some 0.5% of what it takes out, so it is repeated if it leaves less than this share.
_SETTLED = 0.04
_MAX_FITS = 5
# A coefficient counts from so many standard deviations above the mean power of noise, and from so
# many times that of the burst's own symbols, which antennas do not average.
_SPREADS, _OWN_MARGIN = 1.5, 7.0
_WORTH_REFITTING = 0.2


class Replica:
    """A burst as the antennas hear it.

    Args:
        indices: Its codewords.
        track: As in a `Reading`.

    Attributes:
        time: Of its first symbol, in symbols.
        frequency: Its carrier offset, in cycles a symbol.
        first, stop: The samples of the residual that it covers.
        noise: The power of all else at the last fit, in the bandwidth of the symbol rate.
    """

    def __init__(self, residual: Residual, indices: list[int], track: list[list[float]]) -> None:
        self._residual = residual
        symbols = coding.symbols_of(indices)
        (self.frequency, drift), (_, self.time) = (
            _line_fitter(len(indices)) @ np.array(track[: len(indices) + 1])
        ).tolist()
        segment = _SEGMENT * residual.oversampling
        origin = int(self.time) - _SEGMENT
        self.first = origin * residual.oversampling
        room = (residual.samples.shape[1] - self.first) // segment
        segments = min(len(symbols) // _SEGMENT + 2, room)
        self.stop = self.first + segments * segment
        delays = self.time - origin + drift * _SEGMENT * (np.arange(segments) - 0.5)
        self._taps = _taps(symbols, delays, self.frequency, residual.oversampling)
        present = residual.present[self.first : self.stop]
        if not present.all():
            self._taps *= present.reshape(segments, segment, 1)
        self._fitted = slice(_SLOTS_ONLY, -1)
        self._gains = np.zeros((segments, len(residual.samples), TAPS), np.complex64)
        self.noise = self._left = np.inf

    @property
    def channel(self) -> ComplexArray:
        """(antennas,) the main tap's mean gain."""
        return self._gains[self._fitted, :, 0].mean(axis=0)

    @property
    def power(self) -> float:
        """The mean over the antennas and the burst's length."""
        return TAPS * float(power(self._gains[self._fitted]).mean())

    def outdated(self) -> bool:
        """Whether the residual under the burst has become much weaker since the last fit."""
        return self._energy() < (1 - _WORTH_REFITTING) * self._left

    def _energy(self) -> float:
        rows = self._residual.samples[:, self.first : self.stop]
        return sum(float(np.vdot(row, row).real) for row in rows)

    def cancel(self) -> None:
        """Fit the burst to the residual, and take out what is still there of it."""
        for _ in range(_MAX_FITS):
            taken = self._fit()
            self._left = self._energy()
            if self._left >= _SETTLED * (self._left + taken):
                break
        self._residual.touch(self.first, self.stop)

    def _fit(self) -> float:
        """Returns the energy that was taken out."""
        segments, segment, _ = self._taps.shape
        view = self._residual.samples[:, self.first : self.stop]
        heard = view.reshape(len(view), segments, segment).transpose(1, 0, 2)
        measured = (heard.conj() @ self._taps).conj() / segment + self._gains
        gains, fading = self._smooth(measured)
        if fading and self._fitted.start != _WHOLE:
            self._fitted = slice(_WHOLE, -1)
            gains, _ = self._smooth(measured)
        change, self._gains = gains - self._gains, gains
        heard -= change @ self._taps.transpose(0, 2, 1)
        return segment * float(np.vdot(change, change).real)

    def _smooth(self, measured: ComplexArray) -> tuple[ComplexArray, bool]:
        """What is real in (segments, antennas, TAPS) gains, and whether that fades."""
        segments, antennas, _ = measured.shape
        shapes = _time_shapes(segments, self._fitted.start)
        fitted = measured.reshape(segments, -1)[self._fitted]
        weights = shapes[self._fitted].T @ fitted
        rough = fitted - shapes[self._fitted] @ weights
        # The main tap sees only noise. The others also see the burst's own symbols, as far as they
        # are not cancelled yet, and alike on all antennas.
        variances = power(rough).reshape(-1, TAPS).sum(axis=0)
        variances /= (len(rough) - len(weights)) * antennas
        noise, own = variances[0], np.maximum(variances - variances[0], 0)
        self.noise = _SEGMENT * float(noise)
        chance = noise * (1 + _SPREADS / antennas**0.5) + _OWN_MARGIN * own
        weights = weights.reshape(-1, antennas, TAPS)
        powers = power(weights).sum(axis=1, keepdims=True) / antennas
        shares = np.maximum(1 - chance / (powers + np.float32(1e-36)), 0)
        real = powers * shares**2
        fading = real[2:].sum() > max(_FADING_SHARE * real.sum(), _FADING_MARGIN * noise)
        gains = shapes @ (weights * shares).reshape(len(weights), -1)
        return gains.reshape(measured.shape), bool(fading)


@cache
def _line_fitter(slots: int) -> FloatArray:
    """(2, slots + 1): gives the slope of a track, and its value at symbol 0."""
    return np.linalg.pinv(np.vander(middles(slots), 2))


@cache
def _time_shapes(segments: int, first: int) -> ComplexArray:
    """(segments, shapes), orthonormal from `first` to the last but one, and continued outside.

    Polynomials fit slow changes exactly, and cosines add the faster ones.
    """
    fitted = segments - 1 - first
    time = (np.arange(segments) - first + 0.5) / fitted
    count = 2 + fitted * _SEGMENT // _SYMBOLS_PER_SHAPE
    shapes = np.cos(np.pi * np.outer(time, np.arange(count)))
    shapes[:, :4] = np.vander(time, 4, increasing=True)[:, :count]
    shapes = shapes @ np.linalg.inv(np.linalg.qr(shapes[first:-1], mode="r"))
    # Only the slowest shapes can be trusted to go on as they began.
    shapes[:first, 3:] = shapes[first, 3:]
    return shapes.astype(np.complex64)


def _taps(
    symbols: ComplexArray, delays: FloatArray, frequency: float, oversampling: int
) -> ComplexArray:
    """(segments, samples, TAPS): the burst through each tap, on its carrier.

    Args:
        delays: (segments,) the time of symbol 0 that holds in each, from the first one's start.
    """
    whole, steps = np.divmod(np.rint(delays * STEPS).astype(np.intp), STEPS)
    margin = 2 * _SEGMENT + REACH + int(np.abs(whole).max())
    turned = np.zeros(len(symbols) + 2 * margin, np.complex64)
    turned[margin:-margin] = symbols * phasors(frequency * np.arange(len(symbols)))
    rows = (np.arange(len(delays)) * _SEGMENT - whole)[:, None] + np.arange(_SEGMENT)
    nearby = np.lib.stride_tricks.sliding_window_view(turned, 2 * REACH + 1)[rows + margin - REACH]
    # The carrier is on the symbols, so each pulse needs only the turn from its own peak.
    lags = REACH - np.arange(2 * REACH + 1)[:, None] + np.arange(oversampling) / oversampling
    used, which = np.unique(steps, return_inverse=True)
    turns = phasors(frequency * (lags - used[:, None, None] / STEPS))
    filters = (delay_taps.table(oversampling)[used] * turns[..., None])[which]
    taps = nearby @ filters.reshape(len(delays), 2 * REACH + 1, -1)
    return taps.reshape(len(delays), -1, TAPS)
