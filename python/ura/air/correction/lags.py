"""How far a radio's channels are out of step, from the signal that they all hear.

Nothing here knows the waveform. Time is in half symbols unless stated. A score is the squared
correlation of two channels times the symbols that it is taken over: about 1 for unrelated signals.
"""

import numpy as np
import scipy.fft

from ura.dsp.spectra import TINY, centre, climb, limit_tones, moving_mean
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray, power, row_energy

_CELL = 2048
_SHORT_CELL = 256
_CELLS_SEARCHED = 10
_REFERENCES = 3
_CANDIDATES = 8
# Unrelated signals pass this score once in 500 million tries.
_RELATED = 20.0
# The mean and the standard deviation of log(1 + score) for unrelated signals.
_CHANCE, _SPREAD = 0.6, 0.42
# Short cells that the preambles of two different bursts can have in common.
_PREAMBLE_CELLS = 3


def plainly_in_step(symbols: ComplexArray) -> BoolArray:
    """The most of (channels, count), one sample to a symbol, that are alike at no lag alone."""
    rows = _levelled(symbols)
    near, far = (power(np.roll(rows, lag, axis=1) @ rows.conj().T) for lag in (0, 3))
    linked = _joined(near > 3 * _RELATED + 10 * _worst(far))
    return linked[linked.sum(axis=1).argmax()]


def in_step_with(symbols: ComplexArray, group: BoolArray) -> BoolArray:
    """The same for a group and those that mixtures of it explain, as a crowd's channels need."""
    rows = _levelled(symbols)
    basis = np.linalg.qr(rows[group].conj().T)[0] * np.float32(rows.shape[1] ** 0.25)
    near, far = (row_energy(np.roll(rows, lag, axis=1) @ basis) for lag in (0, 3))
    return group | (near > 3 * _RELATED + 4 * far)


def _levelled(symbols: ComplexArray) -> ComplexArray:
    """Without DC, and so scaled that the power of two rows' product is their score."""
    rows = centre(symbols)[0]
    levels = row_energy(rows) / np.float32(rows.shape[1] ** 0.5) + np.float32(TINY)
    return rows / np.sqrt(levels)[:, None]


def all_in_step(samples: ComplexArray, echo: int) -> bool:
    """Whether all of (channels, count) hear the same signal within `echo` of the same time."""
    return bool(_largest_group(_cleaned(samples), echo).all())


def measure_lags(samples: ComplexArray, echo: int, longest: int) -> FloatArray:
    """How late each channel of (channels, count) is on the largest group that is in step.

    Args:
        echo: Up to this lag, a channel counts as in step.
        longest: The largest lag to look for, either way.

    Returns:
        (channels,) 0 for that group, and NaN for a channel that shares no signal with it.
    """
    samples = _cleaned(samples)
    group = _largest_group(samples, echo)
    references = samples[np.flatnonzero(group)[:_REFERENCES]]
    lags = np.zeros(len(samples))
    for channel in np.flatnonzero(~group):
        lags[channel] = _lag(references, samples[channel], echo, min(longest, samples.shape[1]))
    if group.sum() == 1:
        lags -= lags[np.isfinite(lags)][0]
    return np.where(np.abs(lags) <= echo, 0, lags)


def _cleaned(samples: ComplexArray) -> ComplexArray:
    """Without DC and tones, which are alike at every lag, and in whole cells."""
    size = -(-samples.shape[1] // _CELL) * _CELL
    spectrum = scipy.fft.fft(centre(samples)[0], size)
    limit_tones(spectrum, size // 4)
    spectrum /= np.sqrt(row_energy(spectrum) / size**2 + np.float32(TINY))[:, None]
    return scipy.fft.ifft(spectrum, overwrite_x=True)


def _cells(samples: ComplexArray, size: int) -> ComplexArray:
    return samples.reshape(*samples.shape[:-1], -1, size)


def _busy_cells(samples: ComplexArray) -> IndexArray:
    """The cells that stand out of the quietest, or all if none does."""
    energies = row_energy(_cells(samples, _CELL)).sum(axis=0)
    floor = max(np.quantile(energies, 0.1), 1e-3 * energies.max())
    busy = np.flatnonzero(energies > floor * (1 + 5 * np.sqrt(2 / _CELL / len(samples))))
    return busy if len(busy) and len(energies) > 4 else np.arange(len(energies))


def _searched_cells(samples: ComplexArray) -> IndexArray:
    busy = _busy_cells(samples)
    return busy[np.unique(np.linspace(0, len(busy) - 1, _CELLS_SEARCHED).astype(int))]


def _largest_group(samples: ComplexArray, echo: int) -> BoolArray:
    """The most channels that a common signal links. If none is linked, the liveliest channel."""
    cells = _cells(samples, _CELL)[:, _searched_cells(samples)].swapaxes(0, 1)
    cells = cells / np.sqrt(row_energy(cells) + np.float32(1e-4 * _CELL))[..., None]
    others = cells.conj().swapaxes(1, 2)

    def best(lags: range) -> FloatArray:
        scores = np.max([power(np.roll(cells, lag, 2) @ others) for lag in lags], axis=0)
        return np.maximum(scores, scores.swapaxes(1, 2)) * _CELL / 2

    # A narrow interferer, or a crowd's codewords, correlate as well at lags that no echo has.
    near, far = best(range(echo + 1)), best(range(echo + 20, echo + 50, 11))
    linked = _joined((near > _RELATED + 3 * _worst(far)).any(axis=0))
    sizes = linked.sum(axis=1)
    if sizes.max() > 1:
        return linked[sizes.argmax()]
    return linked[row_energy(_cells(samples, _SHORT_CELL)).std(axis=1).argmax()]


def _worst(scores: FloatArray) -> FloatArray:
    """For each pair in (..., channels, channels), the highest score that either has with any."""
    each = np.maximum(scores.max(axis=-1), scores.max(axis=-2))
    return np.maximum(each[..., None], each[..., None, :])


def _joined(linked: BoolArray) -> BoolArray:
    """(channels, channels) whether a chain of links leads from one to the other."""
    linked = linked | np.eye(len(linked), dtype=bool)
    for _ in range(len(linked).bit_length()):
        linked = linked.astype(np.float32) @ linked.astype(np.float32) > 0
    return linked


def _lag(references: ComplexArray, row: ComplexArray, echo: int, longest: int) -> float:
    """The lag of one channel, or NaN.

    Beacons repeat, so several lags may match. A longer one must match clearly more of the signal.
    """
    parts = _CELL // _SHORT_CELL
    busy = (parts * _busy_cells(references)[:, None] + np.arange(parts)).ravel()
    lag, matches = 0, _matches(references, row, 0)[busy]
    for rival in sorted(_candidates(references, row, echo, longest), key=abs):
        rivals = _matches(references, row, rival)[busy]
        if _is_spread_widely(rivals) and _is_above_chance(rivals - matches, 2 * _SPREAD):
            lag, matches = rival, rivals
    if not _is_spread_widely(matches):
        return np.nan
    cells = _searched_cells(references)
    ours, theirs = _cells(references, _CELL)[:, cells], _cells(_moved(row, lag), _CELL)[cells]
    cross = (scipy.fft.fft(theirs) * scipy.fft.fft(ours).conj()).reshape(-1, _CELL)
    return lag + climb(cross, -scipy.fft.fftfreq(_CELL), 0.0, 0.5)


def _is_spread_widely(matches: FloatArray) -> bool:
    known = np.sort(matches[np.isfinite(matches)])
    return _is_above_chance(known[:-_PREAMBLE_CELLS] - _CHANCE, 4 * _SPREAD)


def _is_above_chance(values: FloatArray, margin: float) -> bool:
    return bool(np.nansum(values) > margin * np.sqrt(np.isfinite(values).sum()))


def _candidates(references: ComplexArray, row: ComplexArray, echo: int, longest: int) -> list[int]:
    """The lags at which the references' busy cells are found again in `row`."""
    padded = np.pad(row, (longest, longest + 1))
    size = scipy.fft.next_fast_len(2 * longest + _CELL + 1)
    scores = np.zeros(2 * longest + 1)
    for cell in _searched_cells(references):
        near = padded[cell * _CELL :][: 2 * longest + _CELL + 1]
        wanted = _cells(references, _CELL)[:, cell]
        wanted = wanted / np.sqrt(row_energy(wanted) + np.float32(1e-4 * _CELL))[:, None]
        match = scipy.fft.ifft(scipy.fft.fft(near, size) * scipy.fft.fft(wanted, size).conj())
        level = 2 * moving_mean(power(near), _CELL) + 1e-4
        scores += np.maximum(power(match[:, : len(scores)]).max(axis=0) / level - 3, 0)
    found: list[int] = []
    while len(found) < _CANDIDATES and scores[best := int(scores.argmax())] > _RELATED:
        found.append(best - longest)
        scores[max(best - echo, 0) : best + echo + 1] = 0
    return found


def _moved(row: ComplexArray, lag: int) -> ComplexArray:
    return np.pad(row, (max(-lag, 0), max(lag, 0)))[max(lag, 0) :][: len(row)]


def _matches(references: ComplexArray, row: ComplexArray, lag: int) -> FloatArray:
    """(short cells,) log(1 + score) at one lag, and NaN where `row` does not reach."""
    ours, theirs = _cells(references, _SHORT_CELL), _cells(_moved(row, lag), _SHORT_CELL)
    floor = 1e-4 * _SHORT_CELL
    products = power(np.einsum("rcn,cn->rc", ours, theirs.conj())) * _SHORT_CELL / 2
    scores = products / ((row_energy(ours) + floor) * (row_energy(theirs) + floor))
    return np.where(theirs.all(axis=1), np.log1p(scores.mean(axis=0)), np.nan)
