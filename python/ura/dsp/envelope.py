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
_TERMS, _PLAIN_TERMS = 12, 4
_QUICK = 0.85
"""White noise has 0.71 of the spread of its steps, and a signal in the band a little more."""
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
    rows, size = stretches.shape
    count = size - 2 * MARGIN
    polar = _to_polar(stretches)
    envelopes = _fit_envelopes(polar, np.zeros((_TERMS + 2, count), np.float32))
    pieces = rows, -1, _PIECE
    sizes, later = (polar[:, 0, MARGIN + lag :][:, :count] for lag in (0, 1))
    spreads = _spreads(np.abs(sizes - envelopes).reshape(pieces))
    # A slow ripple of the envelope must not let kinks pass for noise.
    quick = np.minimum(spreads, _QUICK * _spreads(np.abs(sizes - later).reshape(pieces)))
    return _rebuild(polar, envelopes, _OUTLIER * spreads, 5 * _KINK * quick**2)


@compiled
def _to_polar(stretches: ComplexArray) -> FloatArray:
    """(stretches, 3, samples): each sample's size, and its phase's cosine and sine."""
    polar = np.empty((len(stretches), 3, stretches.shape[1]), np.float32)
    for row in range(len(stretches)):
        for n in range(stretches.shape[1]):
            real, imag = stretches[row, n].real, stretches[row, n].imag
            size = np.sqrt(real * real + imag * imag + np.float32(1e-20))
            polar[row, 0, n], polar[row, 1, n], polar[row, 2, n] = size, real / size, imag / size
    return polar


@compiled
def _rebuild(
    polar: FloatArray, envelopes: FloatArray, outliers: FloatArray, kinks: FloatArray
) -> tuple[ComplexArray, FloatArray]:
    """Keep each sample's distance from the envelope, and from the smooth phase if there is one."""
    left, passed = np.empty(envelopes.shape, np.complex64), np.empty(len(envelopes))
    for row in range(len(left)):
        share, bent = 0.0, _bend_away(polar[row, 1], polar[row, 2])
        for n in range(left.shape[1]):
            at, piece, envelope = MARGIN + n, n // _PIECE, envelopes[row, n]
            along, turned = polar[row, 0, at] - envelope, np.float32(0)
            if abs(along) > outliers[row, piece]:  # The edge of a pulse.
                left[row, n] = 0
                continue
            share += 1
            if envelope:
                share -= max(envelope / polar[row, 0, at], 1) / 2
                nearby = np.float32(0)
                for lag in range(5):
                    nearby += bent[at - 2 + lag] * bent[at - 2 + lag]
                if nearby * envelope * envelope < kinks[row, piece]:
                    turned = bent[at] * envelope
                    share += _UNSMOOTHED / 2
            left[row, n] = complex(along, turned) * complex(polar[row, 1, at], polar[row, 2, at])
        passed[row] = max(share / left.shape[1], 0)
    return left, passed


@compiled
def _fit_envelopes(polar: FloatArray, terms: FloatArray) -> FloatArray:
    """The loud signal's envelope, or 0 where it is off.

    Echoes and filters make it depend on the frequency, and DC on the phase itself.

    Args:
        terms: Room for the terms of the fit, what they are to explain, and where they may.
    """
    last, count = len(terms) - 2, terms.shape[1]
    misses, steady, products = terms[last], terms[last + 1], np.empty((last + 1, last + 1))
    envelopes = np.empty((len(polar), count), np.float32)
    for row in range(len(polar)):
        sizes, real, imag, envelope = polar[row, 0], polar[row, 1], polar[row, 2], envelopes[row]
        squares = fourths = np.float32(1e-30)
        for n in range(count):
            square = sizes[MARGIN + n] * sizes[MARGIN + n]
            squares, fourths = squares + square, fourths + square * square
        level = np.sqrt(fourths / squares)
        half = level / np.float32(2)
        for n in range(count):
            at, votes = MARGIN + n, 0
            for lag in range(5):
                votes += sizes[at - 2 + lag] > half
            envelope[n] = votes > 2
            steady[n] = (votes == 5) & (sizes[at - 3] > half) & (sizes[at + 3] > half)
            misses[n] = sizes[at] - level
            terms[0, n], terms[1, n] = 1, 2 * n / count - 1
            terms[2, n], terms[3, n] = real[at], imag[at]
        for term in range(_PLAIN_TERMS, last, 2):
            step = (term - _PLAIN_TERMS) // 2  # To the samples at -1, 1, -2, 2.
            first = MARGIN + (1 + step // 2) * (2 * (step % 2) - 1)
            other_real, other_imag = real[first:], imag[first:]
            for n in range(count):
                terms[term, n] = terms[2, n] * other_real[n] + terms[3, n] * other_imag[n]
                terms[term + 1, n] = terms[3, n] * other_real[n] - terms[2, n] * other_imag[n]
        for one in range(last + 1):
            for other in range(one + 1):
                total = np.float32(0)
                for n in range(count):
                    total += terms[one, n] * terms[other, n] * steady[n]
                products[one, other] = products[other, one] = total
        # Weaker signals turn the phase too. Terms that vary no more than that would predict them.
        unexplained = max(_regress(products, 1e-5 * count)[last], 0)
        weights = _regress(products, 1e-5 * count + 20 * unexplained / (level * level))
        misses.fill(level)
        for term in range(last):
            weight = np.float32(weights[term])
            for n in range(count):
                misses[n] += weight * terms[term, n]
        for n in range(count):
            envelope[n] *= misses[n]
    return envelopes


@compiled
def _regress(products: FloatArray, ridge: float) -> FloatArray:
    """The terms' weights, and last the energy that they leave. The plain terms are not shrunk."""
    matrix, last = products.copy(), len(products) - 1
    for term in range(last):
        matrix[term, term] += ridge if term >= _PLAIN_TERMS else 1e-2
        pivot = matrix[term, term]
        for column in range(term, last + 1):
            matrix[term, column] /= pivot
        for row in range(last + 1):
            factor = matrix[row, term] if row != term else 0.0
            for column in range(term, last + 1):
                matrix[row, column] -= factor * matrix[term, column]
    return matrix[:, last]


@compiled
def _bend_away(real: FloatArray, imag: FloatArray) -> FloatArray:
    """The radians by which each phase of a row is off the parabola through those near it."""
    seconds, across = np.empty(len(real) - 2, np.float32), np.zeros(len(real), np.float32)
    for n in range(len(seconds)):
        middle = complex(real[n + 1], -imag[n + 1])
        turn = complex(real[n], imag[n]) * complex(real[n + 2], imag[n + 2]) * middle * middle
        seconds[n] = np.float32(3) * turn.imag / (np.float32(2) + turn.real)  # Near its angle.
    for n in range(len(across) - 2 * _REACH):
        for tap in range(len(_BENDS)):
            across[_REACH + n] += _BENDS[tap] * seconds[n + tap]
    return across


def _spreads(distances: FloatArray) -> FloatArray:
    """The standard deviation behind each row of absolute values, less a few outliers."""
    mean = np.full(distances.shape[-1], 1 / distances.shape[-1], np.float32)
    for _ in range(2):
        np.minimum(distances, 3 * (distances @ mean)[..., None], out=distances)
    return distances @ mean * np.float32(np.sqrt(np.pi / 2))
