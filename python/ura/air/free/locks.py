"""Following the carrier, timing and channel of many bursts, from their preambles on."""

from dataclasses import dataclass, fields

import numpy as np

from ura.air.free import coding, delay_taps, loops
from ura.air.free.chirp_search import Candidate
from ura.air.free.coding import CHIRP_LENGTH, PREAMBLE_LENGTH, SLOT_LENGTH
from ura.air.free.loops import RATE, VALUE
from ura.air.free.residual import Residual
from ura.air.free.slot_windows import SlotWindows
from ura.dsp.spectra import phasors
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray

RAKE_TAPS = 4
"""The first `delay_taps` gather nearly all of a burst's energy."""

# A sample clock is seldom more than 100 ppm off. Fading moves carrier and timing a little.
_DRIFT_VARIANCE = 100e-6**2
_CARRIER_WANDER = 1e-12
_TIMING_WANDER = 1e-14
# The channel's memory is as short as it can be while its noise costs this share of the SINR.
_ESTIMATION_LOSS = 0.03
_FASTEST_UPDATE = 0.7
# A lock that is a symbol rate off has 90% of its energy in one edge. ETU's fades leave up to 80%.
_EDGE_SHARE = 0.83


@dataclass(eq=False)
class Locks:
    """The state of the bursts that are being read, one to a row.

    Attributes:
        carrier: The loop for the phase, in turns.
        timing: The loop for the time of symbol 0, in symbols.
        channel: (bursts, antennas, RAKE_TAPS).
        pilots: How many symbols the channel is in effect averaged over.
        sinr: Of a symbol, behind the beam.
    """

    carrier: FloatArray
    timing: FloatArray
    channel: ComplexArray
    pilots: FloatArray
    sinr: FloatArray

    @classmethod
    def on_preambles(cls, residual: Residual, candidates: list[Candidate]) -> "Locks":
        """Measure all three. The loops then stand at the middle of the preambles."""
        time, frequency = np.array([(c.time, c.frequency) for c in candidates]).T
        up, down = (
            SlotWindows(
                residual,
                time + half * CHIRP_LENGTH,
                (half - 0.5) * CHIRP_LENGTH * frequency,
                frequency,
            ).measure(chirp[None], RAKE_TAPS)
            for half, chirp in enumerate(coding.CHIRPS)
        )
        precision = residual.precision(time + CHIRP_LENGTH)
        turn = np.angle(_inner((precision @ up)[:, :, 0], down[:, :, 0])) / (2 * np.pi)
        half_turn = phasors(turn / 2)[:, None, None]
        channel = (up * half_turn + down * half_turn.conj()) / 2
        beam = (precision @ channel)[:, :, 0]
        late = _lateness(beam, channel)
        _delay(channel, late)
        sinr = np.clip(_inner(beam, channel[:, :, 0]).real, 0.05, 1.0).astype(float)
        phase_noise, timing_noise = _noises(sinr * PREAMBLE_LENGTH)
        frequency_noise = 4 * phase_noise / CHIRP_LENGTH**2
        return cls(
            loops.start(0.0, frequency + turn / CHIRP_LENGTH, phase_noise, frequency_noise),
            loops.start(time + late, 0.0, timing_noise, _DRIFT_VARIANCE),
            channel,
            np.full(len(time), float(PREAMBLE_LENGTH)),
            sinr,
        )

    def only(self, keep: BoolArray) -> "Locks":
        """Some of the rows."""
        return Locks(*(getattr(self, column.name)[keep] for column in fields(self)))

    def advance(self, symbols: float) -> None:
        """Predict carrier and timing so many symbols on."""
        loops.advance(self.carrier, symbols, _CARRIER_WANDER)
        loops.advance(self.timing, symbols, _TIMING_WANDER)

    def track(self, slots: int = 1) -> FloatArray:
        """(bursts, slots, 2): phase and time of symbol 0, now and for each slot that follows."""
        states = np.stack([self.carrier[:, :2], self.timing[:, :2]], axis=2)[:, None]
        return states[:, :, VALUE] + SLOT_LENGTH * np.arange(slots)[:, None] * states[:, :, RATE]

    def windows(
        self, residual: Residual, slot: int, slots: int = 1, beam: ComplexArray | None = None
    ) -> SlotWindows:
        """From the slot at which the loops stand."""
        first = self.timing[:, VALUE] + coding.symbols_in(slot)
        phase, frequency = self.carrier[:, VALUE], self.carrier[:, RATE]
        return SlotWindows(residual, first, phase, frequency, slots, beam)

    def beams(self, residual: Residual, slot: int) -> ComplexArray:
        """(bursts, antennas, taps) weights for the best SINR. Taps of mere noise get none."""
        beams = residual.precision(self.timing[:, VALUE] + coding.symbols_in(slot)) @ self.channel
        gains = np.einsum("bat,bat->bt", beams.conj(), self.channel).real + 1e-12
        antennas = beams.shape[1]
        noise = (antennas + 2 * antennas**0.5) / self.pilots[:, None]
        weights = np.maximum(1 - noise / gains, 0)
        weights[:, 0] = 1
        return beams * weights[:, None].astype(np.float32)

    def learn(self, beams: ComplexArray, measured: ComplexArray, score: FloatArray) -> None:
        """Correct the loops and the channel by the channel that a decided slot shows."""
        share = np.minimum(score**2 / (2 * SLOT_LENGTH) + 1e-3, 0.9)
        self.sinr = (self.sinr + share / (1 - share)) / 2
        energy = self.sinr * SLOT_LENGTH
        phase_noise, timing_noise = _noises(energy)
        turn = np.angle(np.einsum("bat,bat->b", beams.conj(), measured)) / (2 * np.pi)
        measured *= phasors(-loops.correct(self.carrier, turn, phase_noise))[:, None, None]
        late = _lateness(beams[:, :, 0], measured)
        _delay(measured, loops.correct(self.timing, late, timing_noise))
        fastest = np.minimum(2 * _ESTIMATION_LOSS * energy / measured.shape[1], _FASTEST_UPDATE)
        weight = np.maximum(SLOT_LENGTH / (self.pilots + SLOT_LENGTH), fastest)
        self.pilots = 1 / ((1 - weight) ** 2 / self.pilots + weight**2 / SLOT_LENGTH)
        self.channel += weight[:, None, None].astype(np.float32) * (measured - self.channel)

    def on_one_edge(self, residual: Residual) -> BoolArray:
        """Which are a whole symbol rate off. The edge of a burst's band repeats its symbols."""
        beams = residual.precision(self.timing[:, VALUE] + PREAMBLE_LENGTH) @ self.channel
        products = beams.conj().transpose(0, 2, 1) @ self.channel
        upper = delay_taps.upper_edge(RAKE_TAPS)
        edges = np.einsum("bst,est->be", products, np.array([upper, upper.conj()])).real
        return edges.max(axis=1) > _EDGE_SHARE * np.einsum("btt->b", products).real


def _noises(energy: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The variances of a phase in turns and of a delay in symbols, measured on this energy."""
    return 1 / (2 * energy * (2 * np.pi) ** 2), 1 / (2 * energy * delay_taps.slope() ** 2)


def _lateness(beam: ComplexArray, channel: ComplexArray) -> FloatArray:
    """How many symbols later than was thought each burst comes, up to a half."""
    main, slope = (beam.conj()[:, None] @ channel)[:, 0, :2].T
    return np.tanh(2 * (slope / (main + 1e-12)).real / delay_taps.slope()) / 2


def _delay(channel: ComplexArray, symbols: FloatArray) -> None:
    """Restate a channel for a timing that is a little later."""
    channel[:, :, 1] -= (symbols * delay_taps.slope())[:, None] * channel[:, :, 0]


def _inner(left: ComplexArray, right: ComplexArray) -> ComplexArray:
    return np.einsum("ba,ba->b", left.conj(), right)
