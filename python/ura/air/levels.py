"""Faults that the levels of a radio's raw samples show: clipping, and dead or stuck channels."""

import math
from collections import deque

import numpy as np

from ura import limits
from ura.air.faults import Fault, named
from ura.dsp.spectra import centre
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, is_finite, row_energy

CLIPPING = "clipping"
"""The cause of that fault."""
STUCK = Fault(
    "stuck",
    "the radio sends one constant value, so it hears nothing: restart it, or raise its gain",
)
# Gaussian samples clipped this often carry distortion about 38 dB down.
_CLIPPED_SHARE = 1e-3
# Rayleigh fading takes a channel this far under the others once in 1,400 times.
_DEAD_RATIO = 1e-3
_FEWEST_PILED = 5
_NEARLY_FULL = 0.98
# So many samples are enough to measure a level.
_LEVEL_SAMPLES = 256
# Of each stretch, only the block at its peak is looked at. Every 128th I value finds a burst as
# well as all the values would.
_STRETCH, _BLOCK, _PEAK_STRIDE = 1 << 15, 1 << 12, 128
# One strong burst may fade deeply on one antenna, which is no fault.
_LOOKS_TO_LAST = 8
_REMEMBERED = 1024
_SOUND_STRETCHES, _LOUDER = 8, 1.25


class LevelWatch:
    """Watches a stream at little cost, and yet sees one short burst that clips.

    Args:
        full_scale: The I or Q value at which the radio clips, if known. Without it, clipping is
            noticed only where it leaves flat tops.

    Attributes:
        position: Samples so far. Add to it those that a gap has missed.
    """

    def __init__(self, full_scale: float | None) -> None:
        if full_scale is not None:
            limits.real_number("full_scale", full_scale, 0)
        self._full_scale = full_scale
        self.position = self._looked_at = self._looks = 0
        self._loudest: list[ComplexArray] = []
        self._peak, self._kept, self._sound_peak = 0.0, 0, 0.0
        self._streaks: dict[Fault, int] = {}
        self._clipped: deque[tuple[int, int, Fault]] = deque(maxlen=_REMEMBERED)

    def push(self, samples: ComplexArray) -> list[Fault]:
        """Take (channels, count) samples, NaN where missing, and return the faults that show."""
        faults = []
        while samples.shape[1]:
            room = _STRETCH - self.position % _STRETCH
            piece, samples = samples[:, :room], samples[:, room:]
            self._keep_loudest(piece)
            self.position += piece.shape[1]
            if piece.shape[1] == room and self._is_due():
                faults += self.look()
        return faults

    def look(self, last: bool = False) -> list[Fault]:
        """Judge the samples since the last look. In the `last`, a short stream has its say too."""
        faults = []
        if self._kept >= 1 / _CLIPPED_SHARE:
            with np.errstate(over="ignore", invalid="ignore"):
                faults = _level_faults(np.concatenate(self._loudest, axis=1), self._full_scale)
            self._sound_peak = 0.0 if faults else self._peak
            self._streaks = {f: self._streaks.get(f, 0) + 1 for f in faults if f.cause != CLIPPING}
            faults = [fault for fault in faults if fault.cause == CLIPPING]
            self._clipped += [(self._looked_at, self.position, fault) for fault in faults]
            self._looks, self._looked_at = self._looks + 1, self.position
            self._loudest, self._peak, self._kept = [], 0.0, 0
        enough = min(self._looks, _LOOKS_TO_LAST) if last else _LOOKS_TO_LAST
        return faults + [fault for fault, streak in self._streaks.items() if streak >= enough]

    def clipping(self, oldest: float = math.inf, newest: float = 0) -> list[Fault]:
        """The latest that was seen between so many samples ago, if any. Any thread may ask."""
        first, last = self.position - oldest, self.position - newest
        spans = self._clipped.copy()
        return [fault for start, stop, fault in spans if first < stop and start < last][-1:]

    def _is_due(self) -> bool:
        """Sound samples are looked at seldom, unless they grow louder."""
        waited = self.position - self._looked_at >= _SOUND_STRETCHES * _STRETCH
        return waited or self._peak >= _LOUDER * self._sound_peak

    def _keep_loudest(self, piece: ComplexArray) -> None:
        sizes = np.fmax.reduce(np.abs(piece.real[:, ::_PEAK_STRIDE]), axis=0)
        sizes[~np.isfinite(sizes)] = 0
        if sizes[0] == sizes[-1] and (sizes == sizes[0]).all():  # The radio may be stuck.
            self._sound_peak = 0.0
        if sizes[place := int(sizes.argmax())] > self._peak:
            self._loudest, self._peak, self._kept = [], float(sizes[place]), 0
            piece = piece[:, max(min(_PEAK_STRIDE * place, piece.shape[1] - _BLOCK), 0) :]
        if self._kept < _BLOCK:
            self._loudest.append(piece[:, : _BLOCK - self._kept].astype(np.complex64, order="C"))
            self._kept += self._loudest[-1].shape[1]


def _level_faults(samples: ComplexArray, full_scale: float | None) -> list[Fault]:
    """Those of (antennas, count) complex64 samples that no filter of ours has touched."""
    if not is_finite(samples):
        samples = samples.compress(np.isfinite(samples).all(axis=0), axis=1)
    if samples.shape[1] < 1 / _CLIPPED_SHARE:
        return []
    if samples[0, 0] == samples[0, -1] and (samples == samples[:, :1]).all():
        # Zeros are a radio's fault, but also the silence of a signal that no radio has carried.
        return [STUCK] if full_scale or samples[:, 0].any() else []
    thinned = samples[:, :: max(samples.shape[1] // _LEVEL_SAMPLES, 1)]
    dead = far_below_the_rest(row_energy(centre(thinned)[0]))
    faults = _clipping_faults(samples.view(np.float32), full_scale)
    return faults + dead_faults(dead)


def _clipping_faults(values: FloatArray, full_scale: float | None) -> list[Fault]:
    top, bottom = values.max(axis=1, keepdims=True), values.min(axis=1, keepdims=True)
    suspects = np.maximum(top, -bottom)[:, 0] >= _NEARLY_FULL * (full_scale or math.inf)
    extremes = np.flatnonzero((values == top) | (values == bottom)) // values.shape[1]
    suspects |= np.bincount(extremes, minlength=len(values)) >= _FEWEST_PILED
    shares = np.zeros(len(values))
    shares[suspects] = [_clipped_share(row, full_scale) for row in values[suspects]]
    if shares.max() <= _CLIPPED_SHARE:
        return []
    text = (
        f"clipping on {named(shares > _CLIPPED_SHARE)}, up to {shares.max():.1%} of samples: "
        "lower the receive gain or the transmit power"
    )
    return [Fault(CLIPPING, text)]


def _clipped_share(values: FloatArray, full_scale: float | None) -> float:
    """The share of I and Q values that are at full scale, or piled up at their own extremes."""
    piled = _piled_at_top(values) + _piled_at_top(-values)
    # A noiseless FSK signal dwells on its extremes too, but never leaves the circle through them.
    if piled and np.abs(values.view(np.complex64)).max() < 1.03 * np.abs(values).max():
        piled = 0
    at_full_scale = np.count_nonzero(np.abs(values) >= _NEARLY_FULL * (full_scale or math.inf))
    return max(piled, at_full_scale) / len(values)


def _piled_at_top(values: FloatArray) -> int:
    top = values.max()
    if np.count_nonzero(values == top) < _FEWEST_PILED:
        return 0
    near = values[values > 0.8 * top]
    below = near[near < top]
    # With nothing just below it, the top is one of a few levels of a quiet converter.
    if not len(below):
        return 0
    at_top = len(near) - len(below)
    return at_top if at_top > 3 * np.count_nonzero(below == below.max()) + _FEWEST_PILED - 1 else 0


def far_below_the_rest(powers: FloatArray) -> BoolArray:
    usual = np.sort(powers)[len(powers) // 2]
    return (powers < _DEAD_RATIO * usual) | (powers < 1e-10 * powers.max())


def dead_faults(channels: BoolArray) -> list[Fault]:
    if not channels.any():
        return []
    text = (
        f"{named(channels)} may be dead, with almost no signal: check the antenna, cable and gain"
    )
    return [Fault(f"dead {named(channels)}", text)]
