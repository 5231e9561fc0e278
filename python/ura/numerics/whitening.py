"""Making noise white across the antennas."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, eigvalsh, lapack

from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, row_energy

# Directions this far below the strongest hold only rounding error.
_RANGE = 1e-12
# And those down to this share of the whole power need only single precision.
_SINGLE_RANGE = 1e-4
# From here on it pays to compute one triangle of a covariance and mirror it.
_MANY_ANTENNAS = 32
# And from here on, to see from the eigenvalues alone whether the eigenvectors matter.
_VERY_MANY_ANTENNAS = 32


@dataclass(frozen=True, eq=False)
class Whitener:
    """`rows @ forward` has white noise of unit power, and `@ backward` undoes that."""

    forward: ComplexArray
    backward: ComplexArray


def covariance_of(rows: ComplexArray) -> ComplexArray:
    """(antennas, antennas) sum of outer products, precise enough for the weakest direction."""
    if rows.shape[1] < _MANY_ANTENNAS or not len(rows):
        wide = rows.astype(np.complex128)
        return wide.conj().T @ wide
    lower = blas.cherk(1.0, rows.T, lower=1)
    pivots, failed = lapack.cpotrf(lower, lower=1)
    if failed or not pivots.diagonal().real.min() ** 2 > _SINGLE_RANGE * lower.trace().real:
        lower = blas.zherk(1.0, rows.T, lower=1)
    whole = (lower.conj() + lower.T).astype(np.complex128)
    whole.flat[:: len(whole) + 1] = lower.diagonal()
    return whole


def flattening(scatter: ComplexArray) -> ComplexArray:
    """The matrix that turns rows with this `covariance_of` into orthonormal columns."""
    loaded = scatter.copy()
    loaded.flat[:: len(loaded) + 1] += scatter.diagonal().real.sum() * 1e-13 + 1e-24
    return lapack.ztrtri(lapack.zpotrf(loaded)[0], overwrite_c=1)[0].astype(np.complex64)


def principal_axes(
    scatter: ComplexArray, is_white: Callable[[FloatArray], bool]
) -> tuple[FloatArray, ComplexArray]:
    """Rising eigenvalues and their vectors. If the values are those of white noise, any axes do."""
    if len(scatter) >= _VERY_MANY_ANTENNAS and (scale := np.trace(scatter).real):
        levels = eigvalsh((scatter / scale).astype(np.complex64), check_finite=False) * scale
        if is_white(levels := levels.astype(float)):
            return levels, np.eye(len(scatter))
    return np.linalg.eigh(scatter)


def _bulk(levels: FloatArray, samples: float) -> BoolArray:
    """The eigenvalues that chance alone would spread so: the Marchenko-Pastur bulk."""
    spread = np.sqrt(len(levels) / samples)
    if spread < 0.7:
        return abs(np.sqrt(levels / np.median(levels)) - 1) < 1.2 * spread
    bulk = np.ones(len(levels), bool)
    for _ in range(8):
        bulk = levels <= levels[bulk].mean() * (1 + 1.2 * spread) ** 2
    return bulk


def whitener_for(scatter: ComplexArray, samples: float) -> Whitener:
    """Whiten noise whose outer products, over so many independent samples, sum to `scatter`.

    Eigenvalues that differ only by chance are made equal, so white noise is only scaled, however
    few the samples are.
    """

    def floored(levels: FloatArray) -> FloatArray:
        return np.maximum(levels / samples, levels[-1] / samples * _RANGE + 1e-24)

    levels, beams = principal_axes(scatter, lambda each: bool(_bulk(floored(each), samples).all()))
    levels = floored(levels)
    bulk = _bulk(levels, samples)
    if bulk.any():
        levels[bulk] = levels[bulk].mean()
    roots = np.sqrt(levels)
    return Whitener(
        (beams / roots).astype(np.complex64), (beams * roots).conj().T.astype(np.complex64)
    )


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise that the slots of a frame have in common.

    Attributes:
        shares: (slots,) each slot's power after whitening, which is about 1.
        power: Per sample and antenna, before whitening.
        level: Mean log power over the whitened directions. A strong interferer barely moves it.
    """

    whitener: Whitener
    shares: FloatArray
    power: float
    level: float


def measure_noise(residuals: list[ComplexArray], freedom: FloatArray) -> Noise:
    """From (length, antennas) residuals that hold (slots,) so many samples' worth of noise."""
    scatters, antennas = [covariance_of(each) for each in residuals], residuals[0].shape[1]
    total = sum(scatters[1:], scatters[0])
    whitener = whitener_for(total, freedom.sum())
    weights = covariance_of(whitener.forward.conj().T)
    energies = np.array([np.vdot(weights, each).real for each in scatters])
    return Noise(
        whitener,
        np.maximum(energies / freedom / antennas, 1e-6),
        float(np.trace(total).real / freedom.sum() / antennas),
        float(np.log(row_energy(whitener.backward)).mean()),
    )
