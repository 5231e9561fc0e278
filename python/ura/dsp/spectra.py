"""Shifting, resampling and peak finding, through the Fourier transform."""

import math

import numpy as np
import scipy.fft

from ura.numerics.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IndexArray,
    parts_of,
    phasors,
    power,
    row_mean,
)

# A bin of noise passes 16 times the median power once in 65,000; a tone that matters always does.
_TONE_RATIO = 16.0
_STRETCHES = 16
TINY = 1e-30
"""Stands in for zero under a division."""


def rotate(samples: ComplexArray, frequency: float) -> ComplexArray:
    """Move the spectrum along the last axis up by `frequency`, in cycles a sample."""
    return samples * tone(frequency, samples.shape[-1])


def tone(frequency: float, count: int, phase: float = 0.0) -> ComplexArray:
    """(count,) complex64, from `phase` in turns, as a product of a slow tone and a fast one."""
    size = math.isqrt(count) + 1
    steps = np.arange(size) * frequency
    slow, fast = np.exp(2j * np.pi * np.array([steps * size + phase, steps])).astype(np.complex64)
    return (slow[:, None] * fast).ravel()[:count]


def rotors(turns: FloatArray) -> ComplexArray:
    """exp(2πi · turns) in single precision, which is several times quicker than `np.exp`."""
    return phasors(2 * np.pi * (turns - np.rint(turns)))


def evaluate(
    spectrum: ComplexArray, size: int, start: float, step: float, count: int
) -> ComplexArray:
    """An inverse FFT at the times start, start + step, ..., which need not be whole.

    Args:
        spectrum: (..., bins) the middle of a `size`-point FFT, with 0 Hz at index bins // 2.

    Returns:
        (..., count) complex64.
    """
    # Bluestein: bin * time = (bin² + time² - (time - bin)²) / 2 turns the sum into a convolution.
    # SciPy's zoom_fft does the same in double precision, at several times the cost.
    bins, rate = spectrum.shape[-1], step / size / 2
    numbers, times = np.arange(bins) - bins // 2, np.arange(count)
    length = scipy.fft.next_fast_len(bins + count - 1, real=True)
    chirp = rotors(-rate * (np.arange(length) - numbers[-1]) ** 2.0)
    parts = parts_of(spectrum)
    scale = float(max(parts.max(initial=TINY), -parts.min(initial=0)))
    product = np.zeros((*spectrum.shape[:-1], length), np.complex64)
    weights = rotors(numbers * (start / size + rate * numbers)) / spectrum.real.dtype.type(scale)
    np.multiply(spectrum, weights, out=product[..., :bins])
    product = scipy.fft.fft(product, overwrite_x=True)
    product *= scipy.fft.fft(chirp)
    values = scipy.fft.ifft(product, overwrite_x=True)[..., bins - 1 :][..., :count]
    return values * (rotors(rate * times**2.0) * np.float32(scale / size))


def resample(samples: ComplexArray, start: float, step: float, count: int) -> ComplexArray:
    """Band-limited `samples`, with silence around them, at the times start, start + step, ..."""
    span = max(samples.shape[-1], start + step * count) - min(start, 0)
    size = scipy.fft.next_fast_len(int(span) + 64)
    spectrum = scipy.fft.fftshift(scipy.fft.fft(samples, size), axes=-1)
    return evaluate(spectrum, size, start, step, count)


def centre(
    samples: ComplexArray, overwrite: bool = False
) -> tuple[ComplexArray, ComplexArray, float]:
    """Take the DC off each row and scale to a peak near 1, so that no product overflows.

    Args:
        samples: (antennas, 16 or more), not finite where a sample is missing. Those become zero.
        overwrite: Work in the samples' own memory, if they are contiguous complex64.

    Returns:
        The centred samples, and the (antennas, 1) DC and the scale, such that
        samples = (centred + dc) * scale.
    """
    centred = samples.astype(np.complex64, order="C", copy=not overwrite)
    parts = centred.view(np.float32)
    missing, extremes = None, (parts.max(), -parts.min())
    if not np.isfinite(extremes).all():
        missing = np.isfinite(parts).view(np.uint16) != 0x0101  # Both parts at once.
        np.copyto(centred, 0, where=missing)
        extremes = parts.max(), -parts.min()
    scale = float(max(*extremes, TINY))
    parts /= np.float32(scale)
    dc = _quiet_mean(centred, missing)
    centred -= dc
    if missing is not None:
        np.copyto(centred, 0, where=missing)
    return centred, dc, scale


def _quiet_mean(rows: ComplexArray, missing: BoolArray | None) -> ComplexArray:
    """Each row's mean, taken mostly where it is quiet: a strong burst has a mean of its own."""
    length = rows.shape[1] // _STRETCHES
    stretches = rows[:, : length * _STRETCHES].reshape(len(rows), _STRETCHES, length)
    means = row_mean(stretches)
    parts = rows.view(np.float32)[:, : 2 * length * _STRETCHES].reshape(*means.shape, 1, -1)
    powers = (parts @ parts.swapaxes(2, 3))[:, :, 0, 0] / length
    weights = 1 / (np.abs(powers - power(means)) + 1e-6 * power(means) + 1e-20)
    if missing is not None:
        weights *= ~missing[:, : length * _STRETCHES].reshape(stretches.shape).any(axis=2)
    total = weights.sum(axis=1, keepdims=True) + np.float32(TINY)
    return (means * (weights / total)).sum(axis=1, keepdims=True)


def moving_mean(powers: FloatArray, length: int) -> FloatArray:
    """The mean of each run of `length` along the last axis, (..., count - length), to divide by.

    Its floor keeps the rounding errors in a silent stretch from passing for a signal.
    """
    running = np.cumsum(powers, axis=-1, dtype=np.float64)
    return (
        running[..., length:] - running[..., :-length] + 1e-12 * running[..., -1:]
    ) / length + TINY


def limit_tones(spectrum: ComplexArray, band: int) -> IndexArray:
    """Cut spectral lines down to what noise can reach, in place, and give the rows that had any.

    Args:
        spectrum: (antennas, bins) in FFT order.
        band: The usual power of a bin is taken from the `band` bins on each side of 0 Hz.
    """
    powers = power(spectrum)
    stride = max(band // 128, 1)
    inside = np.concatenate([powers[:, :band:stride], powers[:, -band::stride]], axis=1)
    middle = inside.shape[1] // 2
    usual = np.partition(inside, middle)[:, middle, None] + np.float32(TINY)
    rows, bins = np.divmod(np.flatnonzero(powers > _TONE_RATIO * usual), powers.shape[1])
    spectrum[rows, bins] *= np.sqrt(_TONE_RATIO * usual[rows, 0] / powers[rows, bins])
    return np.unique(rows)


def strongest_frequency(rows: ComplexArray, limit: float) -> float:
    """The frequency within ±limit cycles a sample at which the rows hold the most power."""
    size = scipy.fft.next_fast_len(4 * rows.shape[1])
    frequencies = scipy.fft.fftfreq(size)
    powers = power(scipy.fft.fft(rows, size)).sum(axis=0) * (np.abs(frequencies) <= limit)
    time = np.arange(rows.shape[1]) - rows.shape[1] / 2
    return climb(rows, time, float(frequencies[powers.argmax()]), 1 / size)


def climb(rows: ComplexArray, axis: FloatArray, guess: float, max_step: float) -> float:
    """Newton's method for the x near `guess` that maximises Σ |rows @ exp(-2πi · axis · x)|²."""
    rate = (-2j * np.pi * axis).astype(np.complex64)
    derivatives = np.array([np.ones_like(rate), rate, rate * rate])
    for _ in range(5):
        value, first, second = ((derivatives * rotors(-axis * guess)) @ rows.T).astype(complex)
        slope = (value.conj() * first).real.sum()
        curvature = (power(first) + (value.conj() * second).real).sum()
        step = min(max(slope / max(-curvature, TINY), -max_step), max_step)
        guess += float(step)
        if abs(step) < 0.01 * max_step:
            break
    return guess
