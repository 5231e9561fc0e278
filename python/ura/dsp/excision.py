"""Telling another system's signal from what lies under it, in short stretches of one stream.

Nothing is known of that signal but that it is not like noise: either it fills only a part of time
and frequency, or its envelope is constant. Each remedy takes some of a weak wanted signal along, so
each is judged by the SNR that such a signal has afterwards. On noise of any level neither gains.

`band` is how far from 0 Hz the wanted signals lie, in cycles a sample.
"""

from functools import cache

import numpy as np
import scipy.fft

from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, power, row_energy

FRAME = 64
"""Samples to a column of the spectrogram. A stretch is a multiple of this."""
MARGIN = FRAME // 2
"""Samples on each side of a stretch that `excise` only looks at."""

# Hann's window, whose copies add up to 1 when they overlap by half.
_WINDOW = (np.sin(np.pi * (np.arange(FRAME) + 0.5) / FRAME) ** 2).astype(np.float32)
_WINDOW_ENERGY = np.float32(_WINDOW @ _WINDOW)
_TINY = np.float32(1e-30)
_LEAST_GAIN = 1.5
# Bounds on the kurtosis of the cells and of the samples. Noise has 2 ± 0.1 in 1,024 samples.
_PEAKY, _EVEN = 2.6, 1.6
# A cell of noise passes so many times its mean power once in 55.
_HOT = 4.0
_OUT_OF_BAND = 0.05
_FITTED_EVERY = 3
_OUTLIER = 5.0


def unlike_noise(stretches: ComplexArray, band: float, filled: FloatArray) -> BoolArray:
    """A quick look at (stretches, samples): which may be worth `excise`.

    Args:
        filled: (stretches,) the share of the samples that are there. The others are zero.
    """
    stretches = stretches * (1 / np.sqrt(_mean_power(stretches)))[:, None]
    cells = _cells(stretches)
    spectrum = cells.mean(axis=1)
    level = np.maximum(spectrum[:, _inside(FRAME, band)].mean(axis=1), spectrum.mean(axis=1))
    peaky = _mean_power(cells.reshape(len(cells), -1)) > _PEAKY * (level / filled) ** 2 + _TINY
    return peaky | (_mean_power(power(stretches)) * filled < _EVEN)


def floor_of(stretches: ComplexArray, band: float) -> FloatArray:
    """The power of the noise in (stretches, samples), from the quieter cells within the band."""
    cells = _cells(stretches)[:, :, _inside(FRAME, band)].reshape(len(stretches), -1)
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
    left, snr, snr_before = _less_hot_cells(scaled, floors / powers, band)
    other, other_snr = _less_envelope(scaled, band)
    left[other_snr > snr] = other[other_snr > snr]
    return (middle - left) * scale, np.maximum(snr, other_snr) > _LEAST_GAIN * snr_before


def _less_hot_cells(
    stretches: ComplexArray, floors: FloatArray, band: float
) -> tuple[ComplexArray, FloatArray, FloatArray]:
    """Turn down the cells of a spectrogram that stand above the floor.

    Returns:
        What is left, and the SNR of a wanted signal of unit power in it and in the stretches.
    """
    halves = stretches.reshape(len(stretches), -1, MARGIN)
    frames = np.concatenate([halves[:, :-1], halves[:, 1:]], axis=2) * _WINDOW
    spectra = scipy.fft.fft(frames, overwrite_x=True)
    cells = power(spectra) + _TINY
    limits = (_HOT * _WINDOW_ENERGY * floors)[:, None, None]
    hot = cells > limits
    # A hot cell is only clipped, as it may hold a wanted chirp, unless its frequency is often hot.
    rare = 1 - hot.mean(axis=1, keepdims=True, dtype=np.float32)
    gains = np.sqrt(np.minimum(limits / cells, 1)) * np.where(hot, rare**2, rare**0.5)
    weights = _weights(FRAME, band)
    # Clipping passes only the half of a weak signal that turns the cell's phase.
    passed = (gains * (1 - np.float32(0.5) * hot)).mean(axis=1) @ weights
    before, after = (each.mean(axis=1) @ weights + _TINY for each in (cells, cells * gains**2))
    frames = scipy.fft.ifft(spectra * gains, overwrite_x=True)
    left = (frames[:, :-1, MARGIN:] + frames[:, 1:, :MARGIN]).reshape(len(frames), -1)
    return left, passed**2 * _WINDOW_ENERGY / after, _WINDOW_ENERGY / before


def _less_envelope(stretches: ComplexArray, band: float) -> tuple[ComplexArray, FloatArray]:
    """Keep only what moves the envelope, wherever a signal of constant envelope is on.

    Returns:
        What is left, and the SNR of a wanted signal of unit power in it.
    """
    all_sizes = np.sqrt(power(stretches) + _TINY)
    turns, sizes = stretches * (1 / all_sizes), _middle(all_sizes)
    level = np.sqrt(_mean_power(sizes**2) / _mean_power(sizes))[:, None]
    high = all_sizes > level / 2
    on = sum(_middle(high, lag).view(np.uint8) for lag in range(-2, 3)) > 2
    steady = _middle(high, -3) & on & _middle(high, 3)
    envelope = (level + _ripple(turns, sizes - level, steady)) * on
    rest = sizes - envelope
    # The edges of a pulse are left over, and so is what the fit misses now and then.
    misses = np.abs(rest).reshape(len(rest), -1, FRAME)
    typical = np.partition(misses[:, :, ::2], FRAME // 4)[:, :, FRAME // 4, None]
    kept = (misses <= _OUTLIER * typical).reshape(rest.shape)
    left = rest * kept * _middle(turns)
    # Half of a weak signal passes where the other is on, and less where the envelope dips.
    halves = np.maximum(envelope / sizes, on) * kept
    passed = np.maximum((kept - halves / 2).mean(axis=1), 0)
    count = left.shape[1]
    noise = power(scipy.fft.fft(left)) @ _weights(count, band) / count
    return left, passed**2 / (noise + _TINY)


def _ripple(turns: ComplexArray, misses: FloatArray, steady: BoolArray) -> FloatArray:
    """As much of an envelope's `misses` as follows from the phase, fitted where it is `steady`.

    Echoes and filters make the envelope depend on the frequency, and DC on the phase itself.
    """
    terms = [_middle(turns)]
    for lag in (1, 2):
        steps = turns * np.roll(turns, lag, axis=1).conj()
        terms += [_middle(steps), _middle(steps, lag)]
    count = misses.shape[1]
    terms.append(np.broadcast_to((1 + 1j * np.linspace(-1, 1, count)).astype("c8"), misses.shape))
    basis = np.stack(terms, axis=2).view(np.float32)
    some = np.s_[:, ::_FITTED_EVERY]
    fitted = (basis[some] * steady[some][:, :, None]).transpose(0, 2, 1)
    gram = fitted @ fitted.transpose(0, 2, 1) + 3e-6 * count * np.eye(basis.shape[2])
    weights = np.linalg.solve(gram, fitted @ np.ascontiguousarray(misses[some])[:, :, None])
    return (basis @ weights.astype(np.float32))[:, :, 0]


def _middle(rows: ComplexArray, lag: int = 0) -> ComplexArray:
    return rows[:, MARGIN + lag : lag - MARGIN]


def _mean_power(rows: ComplexArray) -> FloatArray:
    return row_energy(rows) / rows.shape[1] + _TINY


def _cells(stretches: ComplexArray) -> FloatArray:
    """(stretches, frames, FRAME) powers of a spectrogram whose frames do not overlap."""
    frames = stretches.reshape(len(stretches), -1, FRAME) * _WINDOW
    return power(scipy.fft.fft(frames, overwrite_x=True))


@cache
def _inside(size: int, band: float) -> BoolArray:
    return np.abs(scipy.fft.fftfreq(size)) <= band


@cache
def _weights(size: int, band: float) -> FloatArray:
    """What each bin counts for. Those outside count a little, as a receiver measures all power."""
    weights = np.where(_inside(size, band), 1, _OUT_OF_BAND)
    return (weights / weights.sum()).astype(np.float32)
