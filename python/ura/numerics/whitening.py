"""Making noise white across the antennas."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from ura.numerics.arrays import ComplexArray, FloatArray, row_energy

# Directions this far below the strongest hold only rounding error.
_RANGE = 1e-12
# From here on it pays to compute one triangle of a covariance and mirror it.
_MANY_ANTENNAS = 32


@dataclass(frozen=True, eq=False)
class Whitener:
    """`rows @ forward` has white noise of unit power, and `@ backward` undoes that."""

    forward: ComplexArray
    backward: ComplexArray


def covariance_of(rows: ComplexArray) -> ComplexArray:
    """(antennas, antennas) sum of outer products, in double precision for the weak directions."""
    wide = rows.astype(np.complex128)
    if wide.shape[1] < _MANY_ANTENNAS or not len(wide):
        return wide.conj().T @ wide
    lower = blas.zherk(1.0, wide.T, lower=1)
    return lower.T + np.tril(lower, -1).conj()


def whitener_for(scatter: ComplexArray, samples: float) -> Whitener:
    """Whiten noise whose outer products, over so many independent samples, sum to `scatter`.

    Eigenvalues that chance alone would spread (the Marchenko-Pastur bulk) are made equal, so white
    noise is only scaled, however few the samples are.
    """
    levels, beams = np.linalg.eigh(scatter / samples)
    levels = np.maximum(levels, levels[-1] * _RANGE + 1e-24)
    spread = np.sqrt(len(levels) / samples)
    if spread < 0.7:
        centre = np.median(levels)
        bulk = abs(np.sqrt(levels / centre) - 1) < 1.2 * spread
    else:
        bulk = np.ones(len(levels), bool)
        for _ in range(8):
            bulk = levels <= levels[bulk].mean() * (1 + 1.2 * spread) ** 2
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
    total, antennas = covariance_of(np.concatenate(residuals)), residuals[0].shape[1]
    whitener = whitener_for(total, freedom.sum())
    energies = np.array([row_energy(each @ whitener.forward).sum() for each in residuals])
    return Noise(
        whitener,
        np.maximum(energies / freedom / antennas, 1e-6),
        float(np.trace(total).real / freedom.sum() / antennas),
        float(np.log(row_energy(whitener.backward)).mean()),
    )
