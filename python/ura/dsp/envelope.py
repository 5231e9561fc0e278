"""Taking out a signal of constant envelope, such as FSK, LoRa or an OOK pulse, of any width.

Whatever moves the envelope is not that signal: this is half of all else. The other half turns the
phase, and is recovered wherever the signal's own phase is smooth.
"""

import numpy as np

from ura.numerics.arrays import ComplexArray, FloatArray
from ura.numerics.compiled import compiled

MARGIN = 32
"""Samples on each side of a stretch that are only looked at."""

_PIECE = 64
"""Samples over which the level of all else is measured."""
_TERMS = 12
_OUTLIER, _KINK = 3.5, 2.5
"""In standard deviations of one sample, and in variances of five."""
_REACH = 7


def _bend_filter() -> FloatArray:
    """From a phase's second differences to its distance from the parabola that fits around it."""
    times = np.arange(-_REACH, _REACH + 1)
    distance = (times == 0) - np.linalg.pinv(np.vander(times, 3))[2]
    return distance.cumsum().cumsum()[:-2].astype(np.float32)


_BENDS = _bend_filter()
_UNSMOOTHED = 0.75
"""The share of a wanted signal's band that the parabolas do not follow."""


def less_envelope(stretches: ComplexArray) -> tuple[ComplexArray, FloatArray]:
    """Take the signal out of (stretches, MARGIN + samples + MARGIN) complex64 of unit power.

    Returns:
        The (stretches, samples) that are left, and the share of a weak signal's amplitude in them.
    """
    left = np.empty((len(stretches), stretches.shape[1] - 2 * MARGIN), np.complex64)
    passed = np.empty(len(stretches))
    _less_envelope(stretches, _BENDS, left, passed)
    return left, passed


@compiled
def _less_envelope(
    stretches: ComplexArray, bends: FloatArray, left: ComplexArray, passed: FloatArray
) -> None:
    size, count = stretches.shape[1], left.shape[1]
    polar, terms = np.empty((3, size), np.float32), np.zeros((_TERMS + 2, count), np.float32)
    envelope, across = np.empty(count, np.float32), np.zeros(size, np.float32)
    sizes, real, imag = polar[0], polar[1], polar[2]
    for row in range(len(stretches)):
        for n in range(size):
            sample = stretches[row, n]
            sizes[n] = np.sqrt(sample.real**2 + sample.imag**2 + np.float32(1e-20))
            real[n], imag[n] = sample.real / sizes[n], sample.imag / sizes[n]
        _fit_envelope(polar, terms, envelope)
        _bend_away(polar, bends, across)
        share = 0.0
        for first in range(0, count, _PIECE):
            some = sizes[MARGIN + first :]
            spread = _spread(some, envelope[first:])
            # A slow ripple of the envelope must not let kinks pass for noise.
            quick = min(spread, np.float32(0.85) * _spread(some, some[1:]))
            for n in range(first, first + _PIECE):
                at = MARGIN + n
                along, turned = sizes[at] - envelope[n], np.float32(0)
                if abs(along) > _OUTLIER * spread:  # The edge of a pulse.
                    left[row, n] = 0
                    continue
                share += 1
                if envelope[n]:
                    share -= max(envelope[n] / sizes[at], 1) / 2
                    nearby = np.float32(0)
                    for lag in range(5):
                        nearby += across[at - 2 + lag] ** 2
                    if nearby * envelope[n] ** 2 < 5 * _KINK * quick**2:
                        turned = across[at] * envelope[n]
                        share += _UNSMOOTHED / 2
                left[row, n] = complex(along, turned) * complex(real[at], imag[at])
        passed[row] = max(share / count, 0)


@compiled
def _fit_envelope(polar: FloatArray, terms: FloatArray, envelope: FloatArray) -> None:
    """The loud signal's envelope, or 0 where it is off.

    Echoes and filters make it depend on the frequency, and DC on the phase itself.
    """
    count, sizes = len(envelope), polar[0]
    squares = fourths = np.float32(1e-30)
    for size in sizes[MARGIN:-MARGIN]:
        squares, fourths = squares + size * size, fourths + size * size * size * size
    level = np.sqrt(fourths / squares)
    misses, steady, half = terms[_TERMS], terms[_TERMS + 1], level / np.float32(2)
    for n in range(count):
        at, votes = MARGIN + n, 0
        for lag in range(5):
            votes += sizes[at - 2 + lag] > half
        envelope[n] = votes > 2
        steady[n] = (votes == 5) & (sizes[at - 3] > half) & (sizes[at + 3] > half)
        misses[n] = sizes[at] - level
        terms[0, n], terms[1, n] = 1, 2 * n / count - 1
        terms[2, n], terms[3, n] = polar[1, at], polar[2, at]
    real, imag = polar[1, MARGIN:], polar[2, MARGIN:]
    for number, lag in enumerate((-2, -1, 1, 2)):
        other_real, other_imag = polar[1, MARGIN + lag :], polar[2, MARGIN + lag :]
        for n in range(count):
            terms[4 + 2 * number, n] = real[n] * other_real[n] + imag[n] * other_imag[n]
            terms[5 + 2 * number, n] = imag[n] * other_real[n] - real[n] * other_imag[n]
    products = np.empty((_TERMS + 1, _TERMS + 1))
    for one in range(_TERMS + 1):
        for other in range(one + 1):
            total = np.float32(0)
            for n in range(count):
                total += terms[one, n] * terms[other, n] * steady[n]
            products[one, other] = products[other, one] = total
    # The weaker signals turn the phase too. Terms that vary no more than that would predict them.
    unexplained = max(_regress(products, 1e-5 * count)[_TERMS], 0)
    weights = _regress(products, 1e-5 * count + 20 * unexplained / level**2)
    for n in range(count):
        misses[n] = level
    for term in range(_TERMS):
        weight = np.float32(weights[term])
        for n in range(count):
            misses[n] += weight * terms[term, n]
    for n in range(count):
        envelope[n] *= misses[n]


@compiled
def _regress(products: FloatArray, ridge: float) -> FloatArray:
    """The terms' weights, and last the energy that they leave. The first four are not shrunk."""
    matrix = products.copy()
    for term in range(_TERMS):
        matrix[term, term] += ridge if term >= 4 else 1e-2
    for term in range(_TERMS):
        for row in range(_TERMS + 1):
            if row != term:
                factor = matrix[row, term] / matrix[term, term]
                for column in range(term, _TERMS + 1):
                    matrix[row, column] -= factor * matrix[term, column]
    weights = np.empty(_TERMS + 1)
    for term in range(_TERMS + 1):
        weights[term] = matrix[term, _TERMS] / (matrix[term, term] if term < _TERMS else 1)
    return weights


@compiled
def _bend_away(polar: FloatArray, bends: FloatArray, across: FloatArray) -> None:
    """The radians by which each phase is off the parabola through those around it."""
    real, imag, size = polar[1], polar[2], len(across)
    seconds = np.empty(size - 2, np.float32)
    for n in range(size - 2):
        middle = complex(real[n + 1], -imag[n + 1])
        turn = complex(real[n], imag[n]) * complex(real[n + 2], imag[n + 2]) * middle * middle
        seconds[n] = np.float32(3) * turn.imag / (np.float32(2) + turn.real)  # Nearly its angle.
    inner = across[_REACH:-_REACH]
    for n in range(len(inner)):
        inner[n] = 0
    for tap in range(len(bends)):
        later = seconds[tap:]
        for n in range(len(inner)):
            inner[n] += bends[tap] * later[n]


@compiled
def _spread(sizes: FloatArray, envelope: FloatArray) -> float:
    """The standard deviation of one piece's sizes about the envelope, less a few outliers."""
    limit = np.float32(1e9)
    for _ in range(3):
        total = np.float32(0)
        for n in range(_PIECE):
            total += min(abs(sizes[n] - envelope[n]), limit)
        limit = total * np.float32(3 / _PIECE)
    return limit * np.float32(np.sqrt(np.pi / 2) / 3)
