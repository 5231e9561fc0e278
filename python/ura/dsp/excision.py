"""Telling another system's signal from what lies under it, in short stretches of one stream.

Nothing is known of that signal but that it is not like noise: either it fills only a part of time
and frequency, or its envelope is constant. Each remedy takes some of a weak wanted signal along, so
each is judged by the SNR that such a signal has afterwards. On noise of any level neither gains.

`band` is how far from 0 Hz the wanted signals lie, in cycles a sample.
"""

from functools import cache

import numpy as np
import scipy.fft

from ura.dsp.envelope import MARGIN, less_envelope
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, power, row_energy

FRAME = 2 * MARGIN
"""Samples to a column of the spectrogram. A stretch is a multiple of this."""

# Hann's window, whose copies add up to 1 when they overlap by half.
_WINDOW = (np.sin(np.pi * (np.arange(FRAME) + 0.5) / FRAME) ** 2).astype(np.float32)
_WINDOW_ENERGY = np.float32(_WINDOW @ _WINDOW)
_TINY = np.float32(1e-30)
_LEAST_GAIN = 1.5
_GOOD_ENOUGH = 0.55
"""The second remedy is not tried where the first leaves this share of a clean band's SNR."""
# Bounds on the kurtosis of the cells and of the samples. Noise has 2 ± 0.1 in 1,024 samples.
_PEAKY, _EVEN = 2.6, 1.6
_NARROW = 10.0
# A cell of noise passes so many times its mean power once in 55.
_HOT = 4.0
_OUT_OF_BAND = 0.05
_RIPPLE = 8.0


def unlike_noise(stretches: ComplexArray, band: float, filled: FloatArray) -> BoolArray:
    """A quick look at (stretches, samples): which may be worth `excise`.

    Args:
        filled: (stretches,) the share of the samples that are there. The others are zero.
    """
    stretches = stretches * (1 / np.sqrt(_mean_power(stretches)))[:, None]
    cells = _cells(stretches)
    spectrum = cells.mean(axis=1)
    inside = np.sort(spectrum[:, _inside(band)])
    level = np.maximum(inside.mean(axis=1), spectrum.mean(axis=1))
    narrow = level > _NARROW * inside[:, inside.shape[1] // 4]
    peaky = _mean_power(cells.reshape(len(cells), -1)) > _PEAKY * (level / filled) ** 2 + _TINY
    return narrow | peaky | (_mean_power(power(stretches)) * filled < _EVEN)


def floor_of(stretches: ComplexArray, band: float) -> FloatArray:
    """The power of the noise in (stretches, samples), from the quieter cells within the band."""
    cells = _cells(stretches)[:, :, _inside(band)].reshape(len(stretches), -1)
    rank = cells.shape[1] // 8
    return np.partition(cells, rank)[:, rank] / np.float32(np.log(8 / 7) * _WINDOW_ENERGY)


def excise(
    stretches: ComplexArray, floors: FloatArray, band: float
) -> tuple[ComplexArray, BoolArray]:
    """Estimate the foreign signal in (stretches, MARGIN + samples + MARGIN).

    Args:
        floors: (stretches,) the power of noise and wanted signals. Cells near it are left alone.

    Returns:
        (stretches, samples) to subtract, and for each stretch whether that is worth it.
    """
    powers = _mean_power(stretches)
    scale = np.sqrt(powers)[:, None]
    scaled = stretches * (1 / scale)
    middle = scaled[:, MARGIN:-MARGIN]
    floors = floors / powers
    left, passed = less_envelope(scaled)
    passed *= _flatten(left, band)
    snr = passed**2 / _density(left, band)
    if (doubtful := np.flatnonzero(snr * floors < _GOOD_ENOUGH)).size:
        other, passed = _less_hot_cells(scaled[doubtful], floors[doubtful], band)
        other_snr = passed**2 / _density(other, band)
        better = other_snr > snr[doubtful]
        left[doubtful[better]], snr[doubtful[better]] = other[better], other_snr[better]
    return (middle - left) * scale, snr * _density(middle, band) > _LEAST_GAIN


def _flatten(stretches: ComplexArray, band: float) -> FloatArray:
    """Filter out, in place, the ripple that a real transmitter's or radio's envelope has left.

    Returns:
        (stretches,) the share of a weak signal's amplitude that passes.
    """
    spectrum = _spectrum(stretches)
    inside = np.sort(spectrum[:, _inside(band)])
    usual = inside[:, inside.shape[1] // 2, None]
    rippled = np.flatnonzero(spectrum.max(axis=1) > _RIPPLE * usual[:, 0])
    passed = np.ones(len(stretches))
    if len(rippled):
        gains = np.minimum(2 * usual / spectrum, 1)[rippled].astype(np.float32)
        each = stretches.shape[1] // FRAME
        fine = np.roll(gains.repeat(each, axis=1), -each // 2, axis=1)
        stretches[rippled] = scipy.fft.ifft(scipy.fft.fft(stretches[rippled]) * fine)
        passed[rippled] = gains @ _weights(band)
    return passed


def _less_hot_cells(
    stretches: ComplexArray, floors: FloatArray, band: float
) -> tuple[ComplexArray, FloatArray]:
    """Turn down the cells of a spectrogram that stand above the floor. See `less_envelope`."""
    halves = stretches.reshape(len(stretches), -1, MARGIN)
    frames = np.concatenate([halves[:, :-1], halves[:, 1:]], axis=2) * _WINDOW
    spectra = scipy.fft.fft(frames, overwrite_x=True)
    cells = power(spectra) + _TINY
    limits = (_HOT * _WINDOW_ENERGY * floors)[:, None, None]
    hot = cells > limits
    # A hot cell is only clipped, as it may hold a wanted chirp, unless its frequency is often hot.
    rare = 1 - hot.mean(axis=1, keepdims=True, dtype=np.float32)
    gains = np.sqrt(np.minimum(limits / cells, 1)) * np.where(hot, rare**2, rare**0.5)
    # Clipping passes only the half of a weak signal that turns the cell's phase.
    passed = (gains * (1 - np.float32(0.5) * hot)).mean(axis=1) @ _weights(band)
    frames = scipy.fft.ifft(spectra * gains, overwrite_x=True)
    return (frames[:, :-1, MARGIN:] + frames[:, 1:, :MARGIN]).reshape(len(frames), -1), passed


def _density(stretches: ComplexArray, band: float) -> FloatArray:
    """The power that white noise would have, to be as dense where the wanted signals are."""
    return _spectrum(stretches) @ _weights(band)


def _spectrum(stretches: ComplexArray) -> FloatArray:
    """(stretches, FRAME) powers, in which white noise has its own. Every sample counts alike."""
    parts = scipy.fft.fft(stretches.reshape(len(stretches), -1, FRAME)).view(np.float32)
    energies = np.einsum("sfb,sfb->sb", parts, parts)
    return (energies[:, ::2] + energies[:, 1::2]) / stretches.shape[1] + _TINY


def _mean_power(rows: ComplexArray) -> FloatArray:
    return row_energy(rows) / rows.shape[1] + _TINY


def _cells(stretches: ComplexArray) -> FloatArray:
    """(stretches, frames, FRAME) powers of a spectrogram whose frames do not overlap."""
    frames = stretches.reshape(len(stretches), -1, FRAME) * _WINDOW
    return power(scipy.fft.fft(frames, overwrite_x=True))


@cache
def _inside(band: float) -> BoolArray:
    return np.abs(scipy.fft.fftfreq(FRAME)) <= band


@cache
def _weights(band: float) -> FloatArray:
    """What each bin counts for. Those outside count a little, as a receiver measures all power."""
    weights = np.where(_inside(band), 1, _OUT_OF_BAND)
    return (weights / weights.sum()).astype(np.float32)
