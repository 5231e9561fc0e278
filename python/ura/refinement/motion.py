"""How a user's channel carries over from slot to slot, and what that predicts.

The channel is a first-order Markov chain: in each slot it turns by a fixed angle, and a share of
its power, the drift, is replaced by new fading. That covers a still user (no drift), Clarke-Jakes
motion and an unsteady oscillator, without knowing which it is.
"""

from dataclasses import dataclass

import numpy as np

from ura.numerics.arrays import ComplexArray, FloatArray, phasors, row_energy
from ura.refinement.tracks import Readings

MAX_DRIFT = 0.3
"""Past this, a track would fit a different user in each slot."""


@dataclass(frozen=True)
class Habits:
    """What is assumed of a track that cannot show its own motion.

    Attributes:
        drift: The crowd's typical drift.
        max_turn: Largest turn in radians a slot, beyond what the codewords' shifts show; 0 if
            frequency offsets are not modelled.
        uniform: No track drifts more than the crowd.
    """

    drift: float = 0.0
    max_turn: float = 0.0
    uniform: bool = False


@dataclass(eq=False)
class Forecast:
    """Each track's channel in each slot, as predicted from its other slots alone.

    Attributes:
        means: (tracks, slots, antennas).
        variances: (tracks, slots) per antenna.
        wobbles: (tracks, slots) standard error of the means' phase, as the turn is uncertain.
        gains: (tracks,) mean power per antenna.
        room: (tracks,) how far a step may plausibly exceed the track's median step.
        turns: (tracks,) radians a slot.
        evidence: (tracks,) log likelihood of the track's readings, against noise.
    """

    means: ComplexArray
    variances: FloatArray
    wobbles: FloatArray
    gains: FloatArray
    room: FloatArray
    turns: FloatArray
    evidence: FloatArray

    def __getitem__(self, rows: np.ndarray) -> "Forecast":
        return Forecast(**{name: values[rows] for name, values in vars(self).items()})

    def __setitem__(self, rows: np.ndarray, other: "Forecast") -> None:
        for name, values in vars(self).items():
            values[rows] = getattr(other, name)


@dataclass(frozen=True, eq=False)
class _Steps:
    """For each reading, the one before it in its track. All are (tracks, slots - 1, ...)."""

    earlier: ComplexArray
    later: ComplexArray
    lags: FloatArray
    noise: FloatArray


def _steps(channels: ComplexArray, variances: FloatArray) -> _Steps:
    tracks, slots = variances.shape
    last = np.maximum.accumulate(np.where(np.isfinite(variances), np.arange(slots), 0), 1)[:, :-1]
    rows = np.arange(tracks)[:, None]
    noise = variances[:, 1:] + variances[rows, last]
    return _Steps(channels[rows, last], channels[:, 1:], np.arange(1, slots) - last, noise)


def _lower_median(values: FloatArray, valid: np.ndarray) -> FloatArray:
    """Of each row's valid entries; 0 where it has none."""
    counts = valid.sum(1)
    if not valid.any():
        return np.zeros(len(valid))
    ordered = np.sort(np.where(valid, values, np.inf), 1)
    return np.where(counts > 0, ordered[np.arange(len(valid)), (counts - 1) // 2], 0)


def fit_turns(readings: Readings, max_turn: float) -> FloatArray:
    """The mean turn of the steps that agree with the median step, near the readings' own."""
    centres = np.zeros(len(readings.variances)) if readings.turns is None else readings.turns
    steps = _steps(readings.channels, readings.variances)
    valid = np.isfinite(steps.noise)
    products = np.einsum("tsa,tsa->ts", steps.later, steps.earlier.conj())
    products *= phasors(-centres[:, None] * steps.lags)
    adjacent = valid & (
        steps.lags == np.where(valid, steps.lags, np.inf).min(1, initial=np.inf)[:, None]
    )
    rough = _lower_median(np.angle(products) / steps.lags, adjacent)
    errors = np.angle(products * np.exp(-1j * rough[:, None] * steps.lags))
    agreed = valid & (errors**2 * abs(products) < 12 * steps.noise)
    turns = rough + (errors * agreed).sum(1) / np.maximum((steps.lags * agreed).sum(1), 1)
    return centres + np.clip(turns, -1.5 * max_turn, 1.5 * max_turn)


def _unwind(readings: Readings, max_turn: float) -> tuple[Readings, FloatArray]:
    """The readings with each track's turn taken out, and the turns."""
    if not max_turn:
        return readings, np.zeros(len(readings.variances))
    turns = fit_turns(readings, max_turn)
    channels = readings.channels * spin(-turns, readings.variances.shape[1])
    return Readings(channels, readings.variances), turns


def spin(turns: FloatArray, slots: int) -> ComplexArray:
    """(tracks, slots, 1) the phase of each slot, against the frame's middle."""
    middle = np.arange(slots) - (slots - 1) / 2
    return phasors(turns[:, None, None] * middle[:, None])


def _own_drifts(readings: Readings, gains: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each track's drift and its standard error. The median step ignores a wrong chunk."""
    antennas = readings.channels.shape[2]
    steps = _steps(readings.channels, readings.variances)
    valid = np.isfinite(steps.noise)
    moved = row_energy(steps.later - steps.earlier) / antennas - steps.noise
    error = _lower_median(steps.noise / steps.lags, valid) / gains / np.sqrt(antennas)
    return _lower_median(moved / steps.lags, valid) / gains, np.where(error > 0, error, np.inf)


def _gains(readings: Readings) -> FloatArray:
    """Mean power of the still part of each channel, by maximum likelihood."""
    precisions = 1 / readings.variances
    total = precisions.sum(1) + 1e-300
    mean = (precisions / total[:, None]).astype(np.float32)[:, None] @ readings.channels
    error = np.minimum(1 / total, 1e30)
    return np.maximum(row_energy(mean[:, 0]) / readings.channels.shape[2] - error, 0.1 * error)


def crowd_drift(readings: Readings, max_turn: float) -> float:
    """The median drift of the tracks that are long and strong enough to show one."""
    readings = _unwind(readings, max_turn)[0]
    drifts, errors = _own_drifts(readings, _gains(readings))
    lengths = readings.present.sum(1)
    usable = lengths >= max(min(3, readings.variances.shape[1]), 2)
    if not usable.any():
        return 0.0
    order = np.argsort(drifts[usable])
    weights = np.cumsum(1 / (errors[usable][order] ** 2 + 1e-5))
    median = drifts[usable][order][np.searchsorted(weights, weights[-1] / 2)]
    return float(np.clip(median, 0, MAX_DRIFT))


def _filter(
    readings: Readings, gains: FloatArray, drifts: FloatArray
) -> tuple[ComplexArray, FloatArray]:
    """Kalman filter: each slot's mean and variance given the earlier slots, and given the later.

    Returns:
        (2, tracks, slots, antennas) means and (2, tracks, slots) variances.
    """
    channels = np.stack([readings.channels, readings.channels[:, ::-1]])
    precisions = 1 / np.stack([readings.variances.T, readings.variances.T[::-1]], 1)
    means, spreads = np.zeros_like(channels), np.empty_like(precisions)
    spreads[0] = gains
    for slot in range(len(spreads) - 1):
        spreads[slot + 1] = (1 - drifts) / (1 / spreads[slot] + precisions[slot]) + drifts * gains
    kept = np.sqrt(1 - drifts) / (1 + spreads * precisions)
    old, new = np.array([kept, kept * spreads * precisions], np.float32)[..., None]
    for slot in range(len(spreads) - 1):
        means[:, :, slot + 1] = means[:, :, slot] * old[slot] + channels[:, :, slot] * new[slot]
    means[1], spreads[:, 1] = means[1, :, ::-1], spreads[::-1, 1]
    return means, spreads.transpose(1, 2, 0)


def _wobbles(phase_variances: FloatArray, max_turn: float) -> FloatArray:
    """Error of a straight line through each track's phases, from its slope alone."""
    weights = 1 / phase_variances
    slots = np.arange(weights.shape[1])
    lags = slots - (weights @ slots / (weights.sum(1) + 1e-300))[:, None]
    precision = (weights * lags**2).sum(1) + 3 / max_turn**2
    return abs(lags) / np.sqrt(precision)[:, None]


def forecast(readings: Readings, habits: Habits) -> Forecast:
    """Learn each track's motion, and predict each of its slots from the others."""
    slots, antennas = readings.channels.shape[1:]
    readings, turns = _unwind(readings, habits.max_turn)
    channels, variances = readings.channels, readings.variances
    gains = _gains(readings)
    drifts = np.full(len(gains), habits.drift)
    if not habits.uniform:
        own, errors = _own_drifts(readings, gains)
        drifts = np.clip(np.where(own > 4 * errors, own, 0), habits.drift, MAX_DRIFT)

    (before, after), (before_spreads, after_spreads) = _filter(readings, gains, drifts)
    spreads = 1 / (1 / before_spreads + 1 / after_spreads - 1 / gains[:, None])
    means = before * (spreads / before_spreads).astype(np.float32)[:, :, None]
    means += after * (spreads / after_spreads).astype(np.float32)[:, :, None]
    wobbles = np.zeros_like(spreads)
    if habits.max_turn:
        means *= spin(turns, slots)
        wobbles = _wobbles(variances / (2 * antennas * gains[:, None]), habits.max_turn)

    terms = (
        row_energy(channels) / variances
        - row_energy(channels - before) / (variances + before_spreads)
        - antennas * np.log1p(before_spreads / variances)
    )
    room = (1 + 8 / antennas) * drifts * gains  # Few antennas scatter more.
    return Forecast(means, spreads, wobbles, gains, room, turns, terms.sum(1))


def align(target: ComplexArray, means: ComplexArray, wobbles: FloatArray) -> ComplexArray:
    """Turn each mean, within its wobble, to the phase that it seems to have in the sum `target`."""
    if not wobbles.any() or len(means) > len(target):
        return means
    weights = np.linalg.lstsq(means.T.astype(np.complex128), target, rcond=None)[0]
    turns = np.clip(np.angle(weights), -3 * wobbles, 3 * wobbles)
    return means * np.exp(1j * turns).astype(np.complex64)[:, None]


def smooth(readings: Readings, predicted: Forecast) -> ComplexArray:
    """(tracks, slots, antennas) best estimate of each channel, from all of its track's readings."""
    trust = 1 - 1 / (1 + predicted.variances / readings.variances)
    change = readings.channels - predicted.means
    return predicted.means + change * trust.astype(np.float32)[:, :, None]
