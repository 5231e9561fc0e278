"""How a user's channel carries over from slot to slot, and what that predicts.

Once its oscillator's phase is taken out, the channel is a first-order Markov chain: in each slot a
share of its power, the drift, is replaced by new fading. That covers a still user (no drift) and
Clarke-Jakes motion, without knowing which it is.
"""

import math
from dataclasses import dataclass

import numpy as np

from ura.numerics.arrays import ComplexArray, FloatArray, phasors
from ura.numerics.compiled import compiled
from ura.refinement.oscillator import Phases, fit_phases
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
        means: (tracks, slots, antennas). Only in their phase do the slots' own readings count.
        variances: (tracks, slots) per antenna.
        pulls: (tracks, slots) the angles by which those readings turned the means.
        wobbles: (tracks, slots) standard error of the means' phase before that.
        gains: (tracks,) mean power per antenna.
        drifts: (tracks,) the share of that power which fades in a slot.
        room: (tracks,) how far a step may plausibly exceed the track's median step.
        turns: (tracks,) radians a slot.
        evidence: (tracks,) log likelihood of the track's readings, against noise.
    """

    means: ComplexArray
    variances: FloatArray
    pulls: FloatArray
    wobbles: FloatArray
    gains: FloatArray
    drifts: FloatArray
    room: FloatArray
    turns: FloatArray
    evidence: FloatArray

    def __getitem__(self, rows: np.ndarray) -> "Forecast":
        return Forecast(**{name: values[rows] for name, values in vars(self).items()})

    def __setitem__(self, rows: np.ndarray, other: "Forecast") -> None:
        for name, values in vars(self).items():
            values[rows] = getattr(other, name)


def _unwind(readings: Readings, max_turn: float) -> tuple[ComplexArray, Phases]:
    """The readings' channels with each oscillator's phase taken out, and those phases."""
    phases = fit_phases(readings, max_turn)
    if not max_turn:
        return readings.channels, phases
    return readings.channels * phasors(-phases.angles)[:, :, None], phases


def crowd_drift(readings: Readings, max_turn: float) -> float:
    """The median drift of the tracks that are long and strong enough to show one."""
    _, drifts, errors = _survey(_unwind(readings, max_turn)[0], readings.variances)
    lengths = readings.present.sum(1)
    usable = lengths >= max(min(3, readings.variances.shape[1]), 2)
    if not usable.any():
        return 0.0
    order = np.argsort(drifts[usable])
    weights = np.cumsum(1 / (errors[usable][order] ** 2 + 1e-5))
    median = drifts[usable][order][np.searchsorted(weights, weights[-1] / 2)]
    return float(np.clip(median, 0, MAX_DRIFT))


def forecast(readings: Readings, habits: Habits) -> Forecast:
    """Learn each track's motion, and predict each of its slots from the others."""
    channels, phases = _unwind(readings, habits.max_turn)
    gains, own, errors = _survey(channels, readings.variances)
    shown = own * (own > 4 * errors) * (not habits.uniform)
    drifts = np.minimum(np.maximum(shown, habits.drift), MAX_DRIFT)
    means, spreads = np.empty_like(channels), np.empty_like(readings.variances)
    evidence = -phases.costs
    parts = channels.view(np.float32), readings.variances, gains, drifts
    _filter(*parts, means.view(np.float32), spreads, evidence)
    if habits.max_turn:
        means *= phasors(phases.angles)[:, :, None]
    room = (1 + 8 / channels.shape[2]) * drifts * gains  # Few antennas scatter more.
    return Forecast(
        means, spreads, phases.pulls, phases.wobbles, gains, drifts, room, phases.turns, evidence
    )


def _survey(channels: ComplexArray, variances: FloatArray) -> FloatArray:
    """(3, tracks) each track's gain, its drift, and the standard error of that."""
    found = np.empty((3, len(channels)))
    _measure_steps(channels.view(np.float32), variances, found)
    return found


@compiled
def _measure_steps(parts: FloatArray, variances: FloatArray, found: FloatArray) -> None:
    """The gain is the likeliest power of the still part. The median step ignores a wrong chunk."""
    tracks, slots, width = parts.shape
    antennas = width / 2
    mean, moves, noises = np.empty(width, np.float32), np.empty(slots), np.empty(slots)
    for track in range(tracks):
        precision = 1e-300
        for slot in range(slots):
            precision += 1 / variances[track, slot]
        for part in range(width):
            mean[part] = 0
        steps, last = 0, -1
        for slot in range(slots):
            if variances[track, slot] == math.inf:
                continue
            weight = np.float32(1 / (variances[track, slot] * precision))
            for part in range(width):
                mean[part] += weight * parts[track, slot, part]
            if last >= 0:
                noise = variances[track, slot] + variances[track, last]
                moved = np.float32(0)
                for part in range(width):
                    moved += (parts[track, slot, part] - parts[track, last, part]) ** 2
                _insert(moves, steps, (moved / antennas - noise) / (slot - last))
                _insert(noises, steps, noise / (slot - last))
                steps += 1
            last = slot
        energy, error = np.float32(0), min(1 / precision, 1e30)
        for part in range(width):
            energy += mean[part] ** 2
        gain = found[0, track] = max(energy / antennas - error, 0.1 * error)
        median = (steps - 1) // 2
        found[1, track] = moves[median] / gain if steps else 0.0
        found[2, track] = noises[median] / gain / math.sqrt(antennas) if steps else math.inf


@compiled
def _insert(rising: FloatArray, count: int, value: float) -> None:
    while count and rising[count - 1] > value:
        rising[count] = rising[count - 1]
        count -= 1
    rising[count] = value


@compiled
def _filter(
    parts: FloatArray,
    variances: FloatArray,
    gains: FloatArray,
    drifts: FloatArray,
    means: FloatArray,
    spreads: FloatArray,
    evidence: FloatArray,
) -> None:
    """Run a Kalman filter each way, and join what the earlier and the later slots predict."""
    tracks, slots, width = parts.shape
    mean = np.empty(width, np.float32)
    for track in range(tracks):
        gain, drift = gains[track], drifts[track]
        for backward in range(2):
            spread = gain
            for part in range(width):
                mean[part] = 0
            for step in range(slots):
                slot = slots - 1 - step if backward else step
                precision = 1 / variances[track, slot]
                if backward:
                    joint = 1 / (1 / spreads[track, slot] + 1 / spread - 1 / gain)
                    old, new = np.float32(joint / spreads[track, slot]), np.float32(joint / spread)
                    for part in range(width):
                        means[track, slot, part] = means[track, slot, part] * old + mean[part] * new
                    spreads[track, slot] = joint
                else:
                    energy = miss = np.float32(0)
                    for part in range(width):
                        means[track, slot, part] = mean[part]
                        energy += parts[track, slot, part] ** 2
                        miss += (parts[track, slot, part] - mean[part]) ** 2
                    spreads[track, slot] = spread
                    evidence[track] += (energy - miss / (1 + spread * precision)) * precision
                    evidence[track] -= width / 2 * math.log1p(spread * precision)
                kept = math.sqrt(1 - drift) / (1 + spread * precision)
                old, new = np.float32(kept), np.float32(kept * spread * precision)
                for part in range(width):
                    mean[part] = mean[part] * old + parts[track, slot, part] * new
                spread = (1 - drift) / (1 / spread + precision) + drift * gain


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
