"""One model for a user's delay, echoes and motion: taps, a symbol apart, that vary slowly.

Tap l of a user is a vector over the antennas that multiplies its symbols, l symbols late. It is a
short polynomial in time. That is far too many unknowns for a crowd, but a user has only a few
paths. So its taps are factored into a few rays, each one filter with one vector, and only the rays
that stand over the noise are fitted.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.fft

from ura.codebooks.shifted import raised_cosine
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, phasors
from ura.numerics.linalg import correlate, gram, inverse_factor, solve

RAY_MARGIN = 1.2
"""A ray must have this many times the power of the strongest that noise would make."""
RAY_SHARE = 0.4
MAX_RAYS = 1024
"""Rays fitted at most: this share of the frame's samples, and this number."""
_DELAY_STEPS = 8
_COLUMNS = 128


@dataclass(frozen=True, eq=False)
class Rays:
    """The fitted rays of all users. `signals.T @ weights` is their sum on the antennas.

    Attributes:
        users: (rays,) whose each is, rising. A user's strongest comes first.
        signals: (rays, samples) the user's symbols through each ray's filter.
        weights: (rays, antennas).
        taps: (users, orders, lags, antennas) what each user's rays add up to.
    """

    users: IndexArray
    signals: ComplexArray
    weights: ComplexArray
    taps: ComplexArray


@lru_cache(maxsize=8)
def polynomials(orders: int, samples: int) -> FloatArray:
    """(orders, samples) Legendre polynomials of unit power over the frame."""
    times = (2 * np.arange(samples) + 1) / samples - 1
    values = np.polynomial.legendre.legvander(times, orders - 1).T
    return (values * np.sqrt(2 * np.arange(orders) + 1)[:, None]).astype(np.float32)


def correlate_lags(symbols: ComplexArray, residual: ComplexArray, lags: IndexArray) -> ComplexArray:
    """Correlate (users, orders, samples) symbols with a (samples, antennas) residual at each lag.

    Returns:
        (users, orders, lags, antennas) sums.
    """
    users, orders, samples = symbols.shape
    padded = np.zeros((samples + len(lags) - 1, residual.shape[1]), residual.dtype)
    np.conjugate(residual, out=padded[-lags[0] :][:samples])
    rows = symbols.reshape(-1, samples)
    # A few lags at a time make a matrix product efficient, and all would take too much memory.
    groups = np.array_split(np.arange(len(lags)), -(-len(lags) * residual.shape[1] // _COLUMNS))
    sums = [rows @ np.hstack([padded[i : i + samples] for i in g]) for g in groups if len(g)]
    return np.hstack(sums).conj().reshape(users, orders, len(lags), -1)


def fit_rays(
    samples: ComplexArray,
    symbols: ComplexArray,
    rough: ComplexArray,
    variances: FloatArray,
    lags: IndexArray,
) -> Rays:
    """Factor each user's rough taps into rays, and fit all rays' vectors together.

    Args:
        samples: (samples, antennas), whitened.
        symbols: (users, orders, samples) what each user sent, times each polynomial.
        rough: (users, orders, lags, antennas) an estimate of the taps.
        variances: (users,) the error of each entry of that estimate.
    """
    count, orders, _, antennas = rough.shape
    factors, sizes, _ = np.linalg.svd(rough.reshape(count, -1, antennas), full_matrices=False)
    edge = RAY_MARGIN * (np.sqrt(orders * len(lags)) + np.sqrt(antennas)) ** 2 * variances
    merits = sizes**2 / edge[:, None]
    merits[:, 0] = np.inf
    room = min(int(RAY_SHARE * len(samples)), MAX_RAYS, merits.size - 1)
    bar = max(np.sort(merits, None)[-room - 1], 1) if room < np.count_nonzero(merits > 1) else 1
    users, ranks = np.nonzero((merits > bar) | np.isinf(merits))
    filters = factors[users, :, ranks].reshape(len(users), orders, len(lags))

    size = scipy.fft.next_fast_len(len(samples) + max(-lags[0], lags[-1]))
    delays = _delay_spectra(int(lags[0]), int(lags[-1]), size)
    spectra = scipy.fft.fft(symbols, size)
    shaped = sum(spectra[users, order] * (filters[:, order] @ delays) for order in range(orders))
    signals = np.ascontiguousarray(scipy.fft.ifft(shaped, overwrite_x=True)[:, : len(samples)])
    loading = antennas / (sizes[users, ranks] ** 2 + 1e-9)
    weights = solve(inverse_factor(gram(signals), loading), correlate(signals, samples))
    taps = np.zeros((count, ranks.max() + 1, antennas), np.complex64)
    taps[users, ranks] = weights
    taps = factors[:, :, : taps.shape[1]] @ taps
    return Rays(users, signals, weights, taps.reshape(rough.shape))


@lru_cache(maxsize=8)
def _delay_spectra(first: int, last: int, size: int) -> ComplexArray:
    """(lags, size) the DFT of a delay by each lag."""
    turns = np.outer(np.arange(first, last + 1), np.arange(size)) % size
    return phasors(-2 * np.pi / size * turns)


def strongest_path(
    taps: ComplexArray, lags: IndexArray, roll_off: float
) -> tuple[FloatArray, ComplexArray]:
    """The (users,) delay at which one pulse explains most of the taps, and its mean channel."""

    def pulses(delays: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each pulse's taps, and its whole energy, of which the lags may see only a part."""
        energies = 1 - roll_off / 2 * np.sin(np.pi * delays) ** 2
        return raised_cosine(lags - delays[:, None], roll_off).astype(np.float32), energies

    grid = np.arange(lags[0] * _DELAY_STEPS - 1, lags[-1] * _DELAY_STEPS + 2) / _DELAY_STEPS
    shapes, energies = pulses(grid)
    products = (taps @ taps.conj().swapaxes(2, 3)).sum(1).real
    scores = ((shapes @ products) * shapes).sum(2) / energies
    best = scores[:, 1:-1].argmax(1)[:, None] + np.arange(3)
    early, peak, late = np.take_along_axis(scores, best, 1).T
    vertex = (late - early) / np.maximum(2 * (2 * peak - early - late), 1e-30)
    delays = grid[best[:, 1]] + np.clip(vertex, -1, 1) / _DELAY_STEPS
    shapes, energies = pulses(delays)
    return delays, (shapes[:, None] @ taps[:, 0])[:, 0] / energies[:, None].astype(np.float32)
