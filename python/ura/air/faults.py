"""Faults, how each is told once, and those that levels show: clipping and dead channels."""

import logging
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ura import limits
from ura.dsp.spectra import centre
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, row_energy

# Gaussian samples clipped this often carry distortion about 38 dB down.
_CLIPPED_SHARE = 1e-3
# Rayleigh fading takes a channel this far under the others once in 1,400 times.
_DEAD_RATIO = 1e-3
_FEWEST_PILED = 5
# So many samples are enough to measure a level.
_LEVEL_SAMPLES = 1024

Warn = Callable[[str], object]
log_warning: Warn = logging.getLogger("ura").warning


@dataclass(frozen=True)
class Fault:
    """A `cause` that stays the same for as long as the fault does, and the `text` for the user."""

    cause: str
    text: str


class Warner:
    """Passes each cause on once, however many frames show it, and only so many causes in all."""

    def __init__(self, warn: Warn = log_warning) -> None:
        self._warn = warn
        self._told: set[str] = set()

    def new(self, faults: Iterable[Fault]) -> list[Fault]:
        """The faults whose cause has not come before."""
        new = []
        for fault in faults:
            if fault.cause not in self._told and len(self._told) < limits.MAX_WARNINGS:
                self._told.add(fault.cause)
                new.append(fault)
        return new

    def tell(self, faults: Iterable[Fault]) -> tuple[str, ...]:
        """Warn of the new faults, and return the texts of all."""
        faults = list(faults)
        for fault in self.new(faults):
            self._warn(fault.text)
        return tuple(fault.text for fault in faults)


def cause_of(text: str) -> str:
    """What two warnings share if they differ only in their numbers and channels."""
    return re.sub(r"channels? [\d, ]+|\d+", "", text)


def level_faults(samples: ComplexArray, full_scale: float | None) -> list[Fault]:
    """Clipping and dead channels in (antennas, count) samples, NaN where there are none."""
    samples = _finite_columns(samples)
    if samples.shape[1] < 1 / _CLIPPED_SHARE:
        return []
    thinned = samples[:, :: max(samples.shape[1] // _LEVEL_SAMPLES, 1)]
    dead = far_below_the_rest(row_energy(centre(thinned)[0]))
    return clipping_faults(samples, full_scale) + dead_faults(dead, "almost no signal or noise")


def clipping_faults(samples: ComplexArray, full_scale: float | None) -> list[Fault]:
    """Clipping in (antennas, count) complex64 samples that no filter of ours has touched."""
    samples = _finite_columns(samples)
    if samples.shape[1] < 1 / _CLIPPED_SHARE:
        return []
    shares = np.array([_clipped_share(row, full_scale) for row in samples.view(np.float32)])
    if shares.max() <= _CLIPPED_SHARE:
        return []
    text = (
        f"clipping on {named(shares > _CLIPPED_SHARE)}, up to {shares.max():.1%} of samples: "
        "lower the receive gain or the transmit power"
    )
    return [Fault("clipping", text)]


def _finite_columns(samples: ComplexArray) -> ComplexArray:
    samples = np.ascontiguousarray(samples)
    if np.isfinite(samples.view(np.float32)).all():
        return samples
    finite = np.flatnonzero(np.isfinite(samples).all(axis=0))
    if len(finite) and finite[-1] - finite[0] < len(finite):  # Only the ends are missing.
        return np.ascontiguousarray(samples[:, finite[0] : finite[-1] + 1])
    return samples.take(finite, axis=1)


def _clipped_share(values: FloatArray, full_scale: float | None) -> float:
    """The share of I and Q values that are at full scale, or piled up at their own extremes."""
    piled = _piled_at_top(values) + _piled_at_top(-values)
    # A noiseless FSK signal dwells on its extremes too, but never leaves the circle through them.
    if piled and np.abs(values.view(np.complex64)).max() < 1.03 * np.abs(values).max():
        piled = 0
    at_full_scale = np.count_nonzero(np.abs(values) >= 0.98 * full_scale) if full_scale else 0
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


def dead_faults(channels: BoolArray, symptom: str) -> list[Fault]:
    if not channels.any():
        return []
    text = f"{named(channels)} may be dead, with {symptom}: check the antenna, cable and gain"
    return [Fault(f"dead {named(channels)}", text)]


def named(channels: BoolArray) -> str:
    numbers = [str(number) for number in np.flatnonzero(channels)]
    more = f" and {len(numbers) - 8} more" if len(numbers) > 8 else ""
    return f"channel{'s' * (len(numbers) > 1)} {', '.join(numbers[:8])}{more}"
