"""Fitting the tracks to the whole frame, and keeping the residual that they leave."""

from collections.abc import Sequence

import numpy as np

from ura.codebooks import Codebook
from ura.detection.base import Detection
from ura.detection.support import Support
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, is_in, row_energy
from ura.numerics.whitening import covariance_of, whitener_for
from ura.parallel.threads import Mapper
from ura.refinement.motion import Forecast, Habits, smooth
from ura.refinement.offsets import Offsets, fit_leakage
from ura.refinement.sharing import expect, totals
from ura.refinement.tracks import Readings, Sightings
from ura.stitching import GAP

# No channel estimate is trusted beyond this share of its own power, for rounding's sake.
_PRECISION = 1e-11
# Samples a slot for each antenna.
_SHORT_SLOT = 3


class Canceller:
    """Expectation propagation between the slots and the tracks.

    Each slot is fitted with what the other slots predict as its prior, and returns estimates that
    leave each codeword's own prior out. For still users the fixed point is the joint linear MMSE
    fit; for moving ones it costs no more.

    Attributes:
        supports: Each slot's codewords and residual, on the antennas.
        whitener: Makes the residual white. Tracks live in its coordinates.
        noise: (slots,) power of each slot's whitened residual.
        sightings: The supports, whitened.
        noise_power: Residual power per sample and antenna.
        noise_level: Mean log power over the whitened directions. Progress lowers it.
    """

    def __init__(
        self,
        slots: ComplexArray,
        codebook: Codebook,
        detections: Sequence[Detection],
        offsets: Offsets | None,
        map_slots: Mapper,
    ) -> None:
        self.codebook, self.map_slots = codebook, map_slots
        self._slots, self._offsets = slots, offsets
        self._leakage = np.zeros_like(slots)
        self.supports = [Support(slot, codebook) for slot in slots]
        list(map_slots(Support.adopt, self.supports, slots, detections))
        self._whiten()

    def fit(self, tracks: IndexArray, habits: Habits) -> None:
        """Make the supports hold just the tracks' codewords, and fit them once."""
        for support, column in zip(self.supports, tracks.T):
            support.add(column[column != GAP])
            support.keep(is_in(support.indices, column))
        self._look()
        readings, predicted = expect(tracks, self.sightings, habits)
        if self._offsets:
            self.estimate_offsets(tracks, readings, predicted)

        def fit_slot(slot: int) -> None:
            seen = self.sightings[slot]
            means, spreads = totals(
                seen, tracks[:, slot], predicted.means[:, slot], predicted.variances[:, slot]
            )
            # A prediction that the slot contradicts gives way, rather than spoil the residual.
            miss = row_energy(seen.channels - means) / means.shape[1]
            expected = (spreads + seen.variances) * (1 + 5 / np.sqrt(means.shape[1]))
            spreads = np.where(miss > expected, miss - seen.variances, spreads)
            samples = self._slots[slot] - self._leakage[slot]
            self.supports[slot].fit(
                samples, means @ self.whitener.backward, spreads / self.noise[slot]
            )

        list(self.map_slots(fit_slot, range(len(self._slots))))
        self._whiten()

    def estimate_offsets(
        self, tracks: IndexArray, readings: Readings, predicted: Forecast
    ) -> FloatArray:
        """Renew the leakage that the next fit takes off, and return each track's delay."""
        delays = np.zeros(len(tracks))
        rows = np.flatnonzero((tracks != GAP).sum(1) >= min(2, tracks.shape[1]))
        if not self._offsets or not len(rows):
            return delays
        chunks = tracks[rows]
        words = self.codebook.codewords(np.maximum(chunks, 0).reshape(-1)).reshape(
            *chunks.shape, -1
        )
        words[chunks == GAP] = 0
        unexplained = np.stack([support.residual for support in self.supports]) + self._leakage
        leakage = fit_leakage(
            unexplained.reshape(-1, unexplained.shape[2]) @ self.whitener.forward,
            words,
            smooth(readings[rows], predicted[rows]),
            predicted.turns[rows],
            self._offsets,
        )
        self._leakage = (leakage.samples @ self.whitener.backward).reshape(self._slots.shape)
        delays[rows] = leakage.delays
        return delays

    def residual_to_scan(self, slot: int) -> tuple[ComplexArray, float]:
        """A slot's residual in the form where missed users show best, and its noise power.

        Whitening flattens a missed user along with the interferers, and leaves it a slot's worth of
        energy at most. In a short slot the antennas' noise would drown that.
        """
        residual, noise = self.supports[slot].residual, float(self.noise[slot])
        if len(residual) >= _SHORT_SLOT * residual.shape[1]:
            return residual @ self.whitener.forward, noise
        return residual, noise * float(np.median(row_energy(self.whitener.backward)))

    def probe(self, slot: int, indices: IndexArray) -> tuple[ComplexArray, float]:
        """Whitened channels of codewords outside a slot's support, and their error variance."""
        support = self.supports[slot]
        return support.probe(indices) @ self.whitener.forward, self.probe_variance(slot)

    def probe_variance(self, slot: int) -> float:
        """Error variance per antenna of what `probe` returns."""
        return float(self.noise[slot]) * self.supports[slot].new_spread

    def _whiten(self) -> None:
        antennas = self._slots.shape[2]
        freedom = np.array([support.freedom for support in self.supports])
        scatters = np.stack([covariance_of(support.residual) for support in self.supports])
        self.whitener = whitener_for(scatters.sum(0), freedom.sum())
        forward = self.whitener.forward.astype(np.complex128)
        energies = np.einsum("sab,ab->s", scatters @ forward, forward.conj()).real
        self.noise = np.maximum(energies / freedom / antennas, 1e-6)
        self.noise_power = float(np.trace(scatters.sum(0)).real / freedom.sum() / antennas)
        self.noise_level = float(np.log(row_energy(self.whitener.backward)).mean())
        self._look()

    def _look(self) -> None:
        self.sightings = []
        for support, noise in zip(self.supports, self.noise):
            channels = support.channels @ self.whitener.forward
            variances = noise * support.spreads + _PRECISION * row_energy(channels)
            self.sightings.append(Sightings(support.indices, channels, variances))
