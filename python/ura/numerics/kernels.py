"""Small compiled steps that larger compiled functions are made of.

A planar row is (2, count) float32: the real parts, then the imaginary ones. Loops over it become
vector instructions with no shuffling.
"""

import numpy as np

from ura.numerics.arrays import ComplexArray, FloatArray
from ura.numerics.compiled import compiled

ZERO = np.float32(0)
"""Starts a sum that stays in single precision."""


@compiled
def phasor(turns: np.float32) -> tuple[np.float32, np.float32]:
    """The cosine and sine of so many turns, within 1e-6, in a form that a loop can vectorise."""
    half = np.float32(np.pi) * (turns - np.rint(turns))
    square, sine, cosine = half * half, np.float32(1), np.float32(1)
    for order in range(12, 0, -2):
        sine = np.float32(1) - sine * square * np.float32(1 / (order * (order + 1)))
        cosine = np.float32(1) - cosine * square * np.float32(1 / (order * (order - 1)))
    sine *= half
    return cosine * cosine - sine * sine, (sine + sine) * cosine


@compiled
def dot(left: FloatArray, right: FloatArray) -> np.float32:
    """The sum of two real rows' products."""
    total = ZERO
    for n in range(len(right)):
        total += left[n] * right[n]
    return total


@compiled
def inner(left: FloatArray, right: FloatArray) -> complex:
    """The sum of `left` times the conjugate of `right`, which are planar rows."""
    real = imag = ZERO
    for n in range(right.shape[1]):
        real += left[0, n] * right[0, n] + left[1, n] * right[1, n]
        imag += left[1, n] * right[0, n] - left[0, n] * right[1, n]
    return complex(np.float64(real), np.float64(imag))


@compiled
def add_scaled(total: FloatArray, gain: complex, row: FloatArray) -> None:
    """Add `gain` times one planar row to another."""
    real, imag = np.float32(gain.real), np.float32(gain.imag)
    for n in range(total.shape[1]):
        x, y = row[0, n], row[1, n]
        total[0, n] += real * x - imag * y
        total[1, n] += real * y + imag * x


@compiled
def whitener(covariance: ComplexArray) -> ComplexArray:
    """The inverse of a positive definite matrix's Cholesky factor, from its lower triangle."""
    size = len(covariance)
    inverse, root = np.zeros((size, size), np.complex128), np.zeros(size, np.complex128)
    for row in range(size):
        left = covariance[row, row].real
        for k in range(row):
            root[k] = 0
            for j in range(k + 1):
                root[k] += covariance[row, j] * inverse[k, j].conjugate()
            left -= root[k].real ** 2 + root[k].imag ** 2
        inverse[row, row] = scale = 1 / np.sqrt(max(left, 1e-9 * covariance[row, row].real))
        for k in range(row):
            for j in range(k + 1):
                inverse[row, j] -= scale * root[k] * inverse[k, j]
    return inverse
