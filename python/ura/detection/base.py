"""What every detector takes and returns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ura.codebooks import Codebook
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, row_energy
from ura.numerics.linalg import correlate, solver
from ura.parts import checked_array


@dataclass(frozen=True, eq=False)
class Detection:
    """The codewords found in one slot.

    Attributes:
        indices: (found,) distinct codeword indices.
        channels: (found, antennas) unbiased estimate of the channel behind each.
        variances: (found,) error variance of each channel, per antenna.
        noise_power: Power per sample and antenna that the codewords leave unexplained.
    """

    indices: IndexArray
    channels: ComplexArray
    variances: FloatArray
    noise_power: float


@dataclass(frozen=True, eq=False)
class Fit(Detection):
    """A detection that comes with the (slot_length, antennas) samples that it leaves."""

    residual: ComplexArray


def residual_of(slot: ComplexArray, codebook: Codebook, found: Detection) -> ComplexArray:
    """The (slot_length, antennas) samples less the codewords that were found in them."""
    if isinstance(found, Fit):
        return found.residual
    return slot - codebook.replicas(found.indices).T @ found.channels


def dc_offset(slot: ComplexArray, codebook: Codebook, found: Detection) -> ComplexArray:
    """(antennas,) the constant that the codewords leave, or zero if it could be noise."""
    sums, freedom = residual_of(slot, codebook, found).sum(0), len(slot) - len(found.indices)
    clear = row_energy(sums) > 20 * len(sums) * freedom * found.noise_power
    return sums * np.float32(1 / freedom if clear and freedom > 0 else 0)


Detector = Callable[[ComplexArray, Codebook, int | None], Detection]
"""Takes one (slot_length, antennas) complex64 slot, the codebook, and the users if known.

One that has a parameter `like` may also be given the first slot's detection, to stop sooner by."""


def check_detection(found: object, codebook: Codebook, antennas: int) -> Detection:
    """Return a detector's answer in the receiver's types, or refuse it."""
    if not isinstance(found, Detection):
        raise UraError(f"it must return a Detection, not {type(found).__name__}")
    count, indices = len(found.indices), np.asarray(found.indices, np.intp)
    channels = checked_array("the channels", found.channels, found=count, antennas=antennas)
    variances, noise = np.asarray(found.variances, np.float64), float(found.noise_power)
    outside = (indices < 0) | (indices >= codebook.size * codebook.shifts)
    if len(set(indices.tolist())) < count or (outside | (indices != found.indices)).any():
        raise UraError(f"it must give distinct indices from 0 to {codebook.size - 1}")
    if variances.shape != (count,) or not (variances >= 0).all() or not 0 <= noise < np.inf:
        raise UraError("it must give a variance for each index and a noise power, of 0 or more")
    return Detection(indices, np.ascontiguousarray(channels), variances, noise)


def least_squares(
    slot: ComplexArray, codebook: Codebook, indices: IndexArray, words: ComplexArray | None = None
) -> Detection:
    """Fit one channel to each of the given codewords.

    Args:
        slot: (slot_length, antennas) samples.
        indices: Distinct codewords, best first. Those that the slot is too short to fit are left.
        words: The codewords' samples, if they are at hand.
    """
    length, antennas = slot.shape
    indices = np.asarray(indices, np.intp)[: length - 1]
    words = codebook.replicas(indices) if words is None else words[: length - 1]
    loading = np.full(len(indices), 1e-6 * length)
    solve, errors = solver(codebook.gram(indices, words), loading, length)
    channels = np.zeros((len(indices), antennas), np.complex64)
    residual = slot
    for _ in range(2):
        channels += solve(correlate(words, residual))
        residual = slot - words.T @ channels
        left = float(row_energy(residual).sum())
        # Where little is left, a second pass undoes the loading and the rounding of strong users.
        if left > 1e-8 * length * row_energy(channels).sum():
            break
    noise = left / antennas / (length - len(indices))
    return Fit(indices, channels, noise * errors, noise, residual)
