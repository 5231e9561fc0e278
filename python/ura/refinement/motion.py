"""Choosing how each track's channel moves, and what that predicts for each of its slots."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, phasors
from ura.numerics.compiled import compiled
from ura.refinement import fading
from ura.refinement.fading import DRIFTS, SPEEDS
from ura.refinement.oscillator import Phases, fit_phases
from ura.refinement.tracks import Readings

MOTION_COST = 7.0
"""Nats that a track pays for any way of moving which the rest of the crowd does not show."""
USUAL = 3.0
"""A model that costs no more is one that the crowd shows."""
MAX_DRIFT = 1.0
"""Past this, a track would fit a different user in each slot."""
STEP_MARGIN = 3.0
"""A track's drift is at most this many times what its median step shows, with few antennas more."""
HIDDEN_DRIFT = 0.02
"""Up to so much more may hide in the noise of the steps."""
FADING = 0.003
"""With more drift than this, what looks like an unsteady oscillator may be the fading's phase."""
_STILL = (0.0,) + (MOTION_COST,) * (len(DRIFTS) - 1)


@dataclass(frozen=True)
class Habits:
    """What is assumed of a track before its own readings are seen.

    Attributes:
        costs: For each model of `fading`, nats by which it is less likely than the commonest.
        max_turn: Largest turn in radians a slot, beyond what the codewords' shifts show; 0 if
            frequency offsets are not modelled.
        wary: An unusual model may not drift far more than the track's median step, or a wrong chunk
            would pass for motion.
    """

    costs: tuple[float, ...] = _STILL
    max_turn: float = 0.0
    wary: bool = True

    @property
    def still(self) -> bool:
        """Whether the crowd keeps still."""
        return self.costs == _STILL

    def only(self, model: int) -> "Habits":
        """The habits of a crowd in which everybody follows one model."""
        costs = np.where(np.arange(len(DRIFTS)) == model, 0, np.inf)
        return replace(self, costs=tuple(costs), wary=False)


@dataclass(eq=False)
class Forecast:
    """Each track's channel in each slot, as predicted from its other slots alone.

    Attributes:
        means: (tracks, slots, antennas). Only in their phase do the slots' own readings count.
        variances: (tracks, slots) per antenna.
        pulls: (tracks, slots) the angles by which those readings turned the means.
        wobbles: (tracks, slots) standard error of the means' phase before that.
        gains: (tracks,) mean power per antenna.
        models: (tracks,) the likeliest of `fading`'s.
        room: (tracks,) by how much the variances may fall short, as the model is known roughly.
        turns: (tracks,) radians a slot.
        evidence: (tracks,) log likelihood of the track's readings, against noise.
    """

    means: ComplexArray
    variances: FloatArray
    pulls: FloatArray
    wobbles: FloatArray
    gains: FloatArray
    models: IndexArray
    room: FloatArray
    turns: FloatArray
    evidence: FloatArray

    @property
    def steps(self) -> FloatArray:
        """(tracks,) the mean squared change of the channel in a slot, per antenna."""
        return DRIFTS[self.models] * self.gains

    def __getitem__(self, rows: np.ndarray) -> "Forecast":
        return Forecast(**{name: values[rows] for name, values in vars(self).items()})

    def __setitem__(self, rows: np.ndarray, other: "Forecast") -> None:
        for name, values in vars(self).items():
            values[rows] = getattr(other, name)


def forecast(readings: Readings, habits: Habits) -> Forecast:
    """Learn each track's motion, and predict each of its slots from the others."""
    phases = fit_phases(readings, habits.max_turn)
    found = _forecast(readings, phases, habits)
    if habits.max_turn and len(rows := np.flatnonzero(DRIFTS[found.models] > FADING)):
        steady = _forecast(readings[rows], phases.steady(rows), habits)
        better = steady.evidence > found.evidence[rows]
        found[rows[better]] = steady[better]
    return found


def learn_habits(readings: Readings, max_turn: float) -> Habits:
    """How common each model is among these tracks, by EM."""
    open_minded = Habits((0.0,) * len(DRIFTS), max_turn)
    phases = fit_phases(readings, max_turn)
    evidence = _weigh(readings, phases, open_minded)[2]
    if max_turn:
        steady = _weigh(readings, phases.steady(np.arange(len(evidence))), open_minded)[2]
        evidence = np.maximum(evidence, steady)
    shares = np.ones(len(DRIFTS))
    for _ in range(6):
        shares = np.exp(-np.array(_STILL)) + softmax(evidence + np.log(shares), 1).sum(0)
    # A few tracks cannot place the crowd's speed exactly.
    shares[SPEEDS > 0] = np.convolve(shares[SPEEDS > 0], [0.2, 0.6, 0.2], "same")
    return Habits(tuple(np.log(shares.max() / shares).round()), max_turn)


def _forecast(readings: Readings, phases: Phases, habits: Habits) -> Forecast:
    parts, gains, evidence = _weigh(readings, phases, habits)
    models = evidence.argmax(1)
    chosen = np.arange(len(models)), models
    means, spreads = fading.predict(parts, readings.variances, gains[chosen], models)
    means, gains, evidence = means.view(np.complex64), gains[chosen], evidence[chosen]
    if habits.max_turn:
        means *= phasors(phases.angles)[:, :, None]
    # Few antennas scatter more.
    room = (1 + 8 / means.shape[2]) * np.minimum(DRIFTS[models] * gains, spreads.min(1))
    return Forecast(
        means, spreads, phases.pulls, phases.wobbles, gains, models, room, phases.turns, evidence
    )


def _weigh(
    readings: Readings, phases: Phases, habits: Habits
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The readings' parts less the phases, and their (tracks, models) gains and evidence."""
    channels, costs = readings.channels, np.array(habits.costs)
    if habits.max_turn:
        channels = channels * phasors(-phases.angles)[:, :, None]
    parts, gains = channels.view(np.float32), np.zeros((len(channels), len(costs)))
    _survey(parts, readings.variances, DRIFTS, costs, habits.wary, gains)
    evidence = fading.weigh(parts, readings.variances, gains)
    return parts, gains, evidence - costs - phases.costs[:, None]


@compiled
def _survey(
    parts: FloatArray,
    variances: FloatArray,
    drifts: FloatArray,
    costs: FloatArray,
    wary: bool,
    gains: FloatArray,
) -> None:
    """Set each track's likeliest gain under the models that are worth trying for it."""
    tracks, slots, width = parts.shape
    antennas, mean, scratch = width / 2, np.empty(width, np.float32), np.empty(slots)
    for track in range(tracks):
        precision, count = 1e-300, 0
        for slot in range(slots):
            precision += 1 / variances[track, slot]
            count += variances[track, slot] < math.inf
        for part in range(width):
            mean[part] = 0
        for slot in range(slots):
            weight = np.float32(1 / (variances[track, slot] * precision))
            for part in range(width):
                mean[part] += weight * parts[track, slot, part]
        energy, error, excess = np.float32(0), min(1 / precision, 1e30), -antennas * (count - 1)
        for part in range(width):
            energy += mean[part] ** 2
        for slot in range(slots):
            excess += _distance(parts[track, slot], mean) / variances[track, slot]

        # No model gains more over the still one than if all the excess lay in one of its rows,
        # and one whose drift is lost in the noise explains only a part of that.
        excess = max(excess, 0.0) if count > 1 else 0.0
        worth = excess - antennas * math.log1p(excess / antennas)
        still = max(float(energy) / antennas - error, 0.1 * error)
        gain, most = still + excess * error / antennas, -1.0
        for model in range(1, len(costs)):
            share = drifts[model] * gain * precision * count / 2
            if costs[model] - costs[0] < min(worth, share * excess):
                if wary and most < 0:
                    most = _most_drift(parts[track], variances[track], gain, scratch)
                if not wary or drifts[model] <= (MAX_DRIFT if costs[model] <= USUAL else most):
                    gains[track, model] = gain
        gains[track, 0] = still


@compiled
def _most_drift(parts: FloatArray, variances: FloatArray, gain: float, steps: FloatArray) -> float:
    """The largest drift that a track's median step allows. The median ignores a wrong chunk."""
    antennas, count, last = parts.shape[1] / 2, 0, -1
    for slot in range(len(parts)):
        if variances[slot] == math.inf:
            continue
        if last >= 0:
            noise = (variances[slot] + variances[last]) / gain
            moved = _distance(parts[slot], parts[last]) / antennas / gain
            shown = max(moved - noise * (1 + 3 / math.sqrt(antennas)), 0.0) / (slot - last)
            most = STEP_MARGIN * (1 + 4 / antennas) * shown + min(4 * noise, HIDDEN_DRIFT)
            _insert(steps, count, most)
            count += 1
        last = slot
    return min(steps[(count - 1) // 2], MAX_DRIFT if count > 1 else HIDDEN_DRIFT) if count else 0.0


@compiled
def _distance(one: FloatArray, other: FloatArray) -> float:
    total = np.float32(0)
    for part in range(len(one)):
        total += (one[part] - other[part]) ** 2
    return float(total)


@compiled
def _insert(rising: FloatArray, count: int, value: float) -> None:
    while count and rising[count - 1] > value:
        rising[count] = rising[count - 1]
        count -= 1
    rising[count] = value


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
