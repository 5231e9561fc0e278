"""A sender's phase in each slot: one angle, which all antennas share.

The angle is a Gaussian process over the slots. It has a straight line for the carrier offset, a
random walk, and a settling at the start of the burst. How strong the last two are is chosen for
each track by likelihood, so a steady sender is held to its straight line.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray
from ura.numerics.compiled import compiled
from ura.refinement.tracks import Readings

WALKS = np.array([0, 0.01, 0.04, 0.15])
"""Radians a slot by which the phase may walk, and `WALK_COSTS` the nats that each choice costs."""
WALK_COSTS = np.array([0, 2.0, 2.0, 3.0])
SETTLING = 6.0
"""In the first slot, the phase is this many steps of the walk from where it settles."""
SETTLING_DECAY = 0.25
"""The share of that which is left one slot later."""
JUMP = 0.5
JUMP_COST = 4.0
"""In any slot the phase may jump by about so many radians, at a cost of so many nats."""


@dataclass(frozen=True, eq=False)
class Phases:
    """What the tracks' readings say of their oscillators. Angles are in radians.

    Attributes:
        angles: (tracks, slots) from all readings.
        pulls: (tracks, slots) how far each slot's own reading moved its angle.
        wobbles: (tracks, slots) standard error of an angle without that reading.
        turns: (tracks,) the slope of the straight line, in a slot.
        costs: (tracks,) nats by which the angles are less likely than a steady sender's.
    """

    angles: FloatArray
    pulls: FloatArray
    wobbles: FloatArray
    turns: FloatArray
    costs: FloatArray

    def steady(self, rows: IndexArray) -> "Phases":
        """Those of some tracks, if their senders keep to the straight line."""
        slots, turns = self.angles.shape[1], self.turns[rows]
        angles = np.outer(turns, np.arange(slots) - (slots - 1) / 2)
        return Phases(angles, 0 * angles, 0 * angles, turns, 0 * turns)


def fit_phases(readings: Readings, max_turn: float) -> Phases:
    """Follow each track's phase, which turns by at most about `max_turn` more than its shifts."""
    tracks, slots = readings.variances.shape
    angles, pulls, wobbles, errors = np.zeros((4, tracks, slots))
    turns, costs = np.zeros((2, tracks))
    if max_turn:
        centres = np.zeros(tracks) if readings.turns is None else readings.turns.copy()
        _measure(readings.channels, readings.variances, centres, angles, errors)
        kernels, spread = _kernels(slots), max_turn**2 / 3
        _regress(kernels, WALK_COSTS, spread, errors, angles, pulls, wobbles, turns, costs)
        angles += centres[:, None] * (np.arange(slots) - (slots - 1) / 2)
        turns += centres
    return Phases(angles, pulls, wobbles, turns, costs)


def yield_phase(
    products: ComplexArray, variances: FloatArray, wobbles: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Turn predictions toward sightings, as far as the sightings are worth it.

    Args:
        products: Inner products of the two.
        variances: Per antenna, of their difference.
        wobbles: Standard errors of the predictions' phases.

    Returns:
        The angle that is left between them, and the nats that the turn costs.
    """
    angles, firmness = np.angle(products), 2 * abs(products) / variances

    def within(spread: FloatArray) -> tuple[FloatArray, FloatArray]:
        give = 1 + firmness * spread
        return give, 0.5 * (angles**2 * firmness / give + np.log(give))

    (steady, steady_cost), (loose, loose_cost) = within(wobbles**2), within(wobbles**2 + JUMP**2)
    left = angles / np.where(loose_cost + JUMP_COST < steady_cost, loose, steady)
    return left, np.minimum(steady_cost, loose_cost + JUMP_COST) - 0.5 * firmness * left**2


@lru_cache(maxsize=8)
def _kernels(slots: int) -> FloatArray:
    """(walks, slots, slots) the angles' covariance, but for the straight line's slope."""
    times = np.arange(slots)
    settling = SETTLING * SETTLING_DECAY**times
    shape = np.minimum.outer(times, times) + np.outer(settling, settling)
    return 100 + WALKS[:, None, None] ** 2 * shape  # The constant is any common angle.


@compiled
def _measure(
    channels: ComplexArray,
    variances: FloatArray,
    centres: FloatArray,
    angles: FloatArray,
    errors: FloatArray,
) -> None:
    """Each reading's unwrapped angle, less the turn of `centres`, and its error variance.

    The reference is the reading that is most like the others. The less a reading is like it,
    through noise, fading or a wrong chunk, the less its angle counts.
    """
    tracks, slots, antennas = channels.shape
    products, likeness = np.empty((slots, slots), np.complex128), np.empty((slots, slots))
    for track in range(tracks):
        for one in range(slots):
            for other in range(one + 1):
                product = 0j
                for antenna in range(antennas):
                    mirrored = channels[track, other, antenna].conjugate()
                    product += channels[track, one, antenna] * mirrored
                products[one, other], products[other, one] = product, product.conjugate()
        reference, most = 0, 0.0
        for one in range(slots):
            total = 0.0
            for other in range(slots):
                product, sizes = products[one, other], products[one, one] * products[other, other]
                likeness[one, other] = (product.real**2 + product.imag**2) / (sizes.real + 1e-300)
                total += likeness[one, other]
            if total > most:
                reference, most = one, total

        first, last, turn = -1, -1, 0.0
        for slot in range(slots):
            like, product = likeness[slot, reference], products[slot, reference]
            errors[track, slot] = 1e5
            if like < 1e-5:
                continue
            noise = variances[track, slot] / (2 * products[slot, slot].real)
            errors[track, slot] = max(noise, (1 - like) / (4 * antennas), 1e-7) / like
            angle = math.atan2(product.imag, product.real) - centres[track] * (slot - reference)
            expected = angles[track, last] + turn * (slot - last) if last >= 0 else 0.0
            angles[track, slot] = expected + (angle - expected + math.pi) % (2 * math.pi) - math.pi
            if errors[track, slot] < 0.1:
                first, last = slot if first < 0 else first, slot
                turn = (angles[track, last] - angles[track, first]) / (last - first + 1)


@compiled
def _regress(
    kernels: FloatArray,
    kernel_costs: FloatArray,
    turn_spread: float,
    errors: FloatArray,
    angles: FloatArray,
    pulls: FloatArray,
    wobbles: FloatArray,
    turns: FloatArray,
    costs: FloatArray,
) -> None:
    """Replace measured `angles` by their posterior means under the likeliest kernel."""
    tracks, slots = angles.shape
    middle = (slots - 1) / 2
    inverses, weights = np.empty(kernels.shape), np.empty((len(kernels), slots))
    for track in range(tracks):
        best, least, steady = 0, math.inf, 0.0
        for kind in range(len(kernels)):
            matrix = inverses[kind]
            for row in range(slots):
                for column in range(slots):
                    line = turn_spread * (row - middle) * (column - middle)
                    matrix[row, column] = kernels[kind, row, column] + line
                matrix[row, row] += errors[track, row]
            cost = _invert(matrix) / 2
            steady = steady if kind else cost
            cost += kernel_costs[kind] - steady
            for row in range(slots):
                weights[kind, row] = 0
                for column in range(slots):
                    weights[kind, row] += matrix[row, column] * angles[track, column]
                cost += weights[kind, row] * angles[track, row] / 2
            if cost < least:
                best, least = kind, cost

        for slot in range(slots):
            weight, error = weights[best, slot], errors[track, slot]
            spread = max(1 / inverses[best, slot, slot] - error, 0.0)
            angles[track, slot] -= error * weight
            pulls[track, slot], wobbles[track, slot] = spread * weight, math.sqrt(spread)
            turns[track] += turn_spread * (slot - middle) * weight
            least -= error * weight**2 / 2  # The channels' own likelihood counts this miss.
        costs[track] = least


@compiled
def _invert(matrix: FloatArray) -> float:
    """Invert a positive definite matrix in place, and give the log of its determinant."""
    size, volume = len(matrix), 0.0
    for step in range(size):
        pivot = matrix[step, step]
        volume += math.log(pivot)
        matrix[step, step] = 1
        for column in range(size):
            matrix[step, column] /= pivot
        for row in range(size):
            if row != step:
                share, matrix[row, step] = matrix[row, step], 0
                for column in range(size):
                    matrix[row, column] -= share * matrix[step, column]
    return volume
