"""Faults that the numbers themselves show: they cannot be a radio's I and Q."""

import numpy as np

from ura.air.faults import Fault
from ura.numerics.arrays import ComplexArray, FloatArray

_FEWEST_SAMPLES = 1024
_INSPECTED = 1 << 16
# Integers or doubles that are read as floats spread over every exponent. No radio's samples do.
_PLAUSIBLE = (1e-30, 1e30)
_IMPLAUSIBLE_SHARE = 0.02


def sample_faults(excerpts: list[ComplexArray], sample_type: str) -> list[Fault]:
    """The reason, if there is one, why these (channels, count) samples can hold no signal.

    Args:
        sample_type: What the user should check if they seem misread.
    """
    count = excerpts[-1].shape[1]
    if count < _FEWEST_SAMPLES:
        return [Fault("silence", f"there are only {count} samples, too few to hold a signal")]
    stride = max(sum(samples.size for samples in excerpts) // _INSPECTED, 1) | 1
    values = np.concatenate([samples[:, ::stride] for samples in excerpts], axis=1)
    finite = np.isfinite(values)
    parts = np.array([values[finite].real, values[finite].imag], np.float64)
    sizes = np.abs(parts[parts != 0])
    extreme = np.count_nonzero((sizes < _PLAUSIBLE[0]) | (sizes > _PLAUSIBLE[1]))
    if extreme > _IMPLAUSIBLE_SHARE * parts.size:
        return _misread("are of sizes that no radio gives", sample_type)
    if finite.mean() < 0.5:
        return [Fault("not finite", f"most samples are NaN or infinite: check {sample_type}")]
    if all((row == row[0]).all() for samples in excerpts for row in samples):
        value = "zero" if not parts.any() else "the same"
        text = f"the samples are silent, every one {value}: check the radio, and its gain"
        return [Fault("silence", text)]
    spreads = parts.std(axis=1)
    if spreads.min() < 1e-6 * spreads.max() or (parts.any() and np.array_equal(*parts)):
        text = f"the samples are real, with no separate I and Q: check {sample_type}, or record I/Q"
        return [Fault("real", text)]
    if symptom := _wrong_integers(parts, spreads):
        return _misread(symptom, sample_type)
    return []


def _wrong_integers(parts: FloatArray, spreads: FloatArray) -> str | None:
    """How (2, count) I and Q values betray integers of another size or sign."""
    if spreads.max() > 3 * spreads.min():
        return f"have I and Q {20 * np.log10(spreads.max() / spreads.min()):.0f} dB apart"
    # With the wrong sign bit, values near zero go to both ends of the range, and thin out inward.
    # A signal that clips piles up at the very ends instead, and a tone has no hole in the middle.
    sizes = np.abs(parts) / max(np.abs(parts).max(), 1e-300)
    middle, outer, ends = (sizes < 0.3).mean(), (sizes > 0.7).mean(), (sizes > 0.995).mean()
    if outer > 10 * middle and ends < 0.8 * outer and (np.abs(parts.mean(axis=1)) < spreads).all():
        return "lie at both ends of their range, as when signed is read as unsigned or the reverse"
    return None


def _misread(symptom: str, sample_type: str) -> list[Fault]:
    return [Fault("misread", f"the samples {symptom}, so they seem misread: check {sample_type}")]
