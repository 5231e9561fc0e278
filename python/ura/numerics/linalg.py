"""Hermitian products and inverses in single precision."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import blas, lapack

from ura.numerics.arrays import ComplexArray, FloatArray, row_energy

Solver = Callable[[ComplexArray], ComplexArray]
_MANY_ROWS = 64


def gram(rows: ComplexArray) -> ComplexArray:
    """The lower triangle of conj(rows) @ rows.T, for (count, length) complex64 rows."""
    if not len(rows):
        return np.zeros((0, 0), np.complex64)
    return blas.cherk(1.0, rows.T, trans=2, lower=1)


def _cholesky(lower: ComplexArray, loading: FloatArray) -> ComplexArray:
    for extra in (0.0, 1e-5, 1e-3, 1.0):
        matrix = np.array(lower, np.complex64, order="F")
        np.fill_diagonal(matrix, lower.diagonal().real * (1 + extra) + loading)
        factor, failed = lapack.cpotrf(matrix, lower=1, overwrite_a=1)
        if not failed:
            return factor
    raise np.linalg.LinAlgError("the matrix is not positive semidefinite")


def inverse_factor(lower: ComplexArray, loading: FloatArray) -> ComplexArray:
    """Lower-triangular F such that FᴴF inverts a Hermitian matrix plus a positive diagonal.

    Args:
        lower: (count, count) lower triangle of a positive semidefinite matrix.
        loading: (count,) diagonal to add. It is raised if rounding defeats the factorisation.
    """
    return _invert_lower(_cholesky(lower, loading)) if len(lower) else lower


def solver(lower: ComplexArray, loading: FloatArray, length: int) -> tuple[Solver, FloatArray]:
    """What applies the inverse of a loaded `gram` of unit-power rows, and that inverse's diagonal.

    For many rows of a `length` that is far greater, the diagonal is that of random rows.
    """
    if not _MANY_ROWS <= len(lower) <= length / 2:
        factor = inverse_factor(lower, loading)
        return partial(solve, factor), row_energy(factor.T).astype(float)
    factor, freedom = _cholesky(lower, loading), float(length - len(lower))
    for _ in range(3):
        freedom = length - float(np.sum(freedom / (freedom + loading)))
    errors = np.maximum(1 / (freedom + loading), 0.8 / factor.diagonal().real ** 2)

    def apply(right: ComplexArray) -> ComplexArray:
        half = blas.ctrsm(1, factor, right.conj().T, side=1, lower=1, trans_a=2, overwrite_b=1)
        return blas.ctrsm(1, factor, half, side=1, lower=1, overwrite_b=1).T.conj()

    return apply, errors


def _invert_lower(matrix: ComplexArray) -> ComplexArray:
    """In place and by halves, which is about twice as fast as OpenBLAS's own way."""
    if (half := len(matrix) // 2) < 24:
        return lapack.ctrtri(matrix, lower=1, overwrite_c=1)[0]
    matrix[:half, :half] = top = _invert_lower(matrix[:half, :half])
    matrix[half:, half:] = bottom = _invert_lower(matrix[half:, half:])
    corner = blas.ctrmm(1, top, matrix[half:, :half], side=1, lower=1)
    matrix[half:, :half] = blas.ctrmm(-1, bottom, corner, lower=1, overwrite_b=1)
    return matrix


def inverse(lower: ComplexArray, loading: FloatArray) -> ComplexArray:
    """The full inverse of a Hermitian matrix plus a positive diagonal."""
    factor = inverse_factor(lower, loading)
    return factor.conj().T @ factor


def solve(factor: ComplexArray, right: ComplexArray) -> ComplexArray:
    """FᴴF @ right, for a factor F from `inverse_factor`."""
    if not right.size:
        return right
    half = blas.ctrmm(1, factor, right.T, side=1, lower=1, trans_a=1)
    np.conjugate(half, out=half)
    return blas.ctrmm(1, factor, half, side=1, lower=1, overwrite_b=1).T.conj()


def correlate(rows: ComplexArray, signal: ComplexArray) -> ComplexArray:
    """conj(rows) @ signal, without a copy of the larger array."""
    products = rows @ signal.conj()
    return np.conjugate(products, out=products)
