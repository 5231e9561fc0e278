"""Which tracks are messages. There is no checksum, so the likelihood has to decide."""

from dataclasses import dataclass

import numpy as np

from ura.codebooks import Codebook
from ura.numerics.arrays import BoolArray, FloatArray, IndexArray
from ura.refinement.motion import Forecast, Habits, forecast
from ura.refinement.sharing import expect, presences
from ura.refinement.tracks import Readings, Sightings, ownership
from ura.stitching import GAP

FALSE_ALARM_RATE = 1e-5
"""Bound on the chance that noise yields a message in a frame.

A likelihood ratio has mean 1 under noise. So of all possible messages, one exceeds their number
over this rate with at most this probability, however hard the receiver searches.
"""
_MARGIN = -np.log(FALSE_ALARM_RATE)
DOUBT = 5.0
"""A chunk that beats all its rivals together by less than this may be wrong."""


@dataclass(frozen=True, eq=False)
class Verdict:
    """How well the frame bears out each track.

    Attributes:
        surplus: (tracks,) log likelihood ratio, less the log of the number of such tracks.
        presence: (tracks, slots) of each chunk, given the rest of its track.
        accepted: (tracks,) complete, and sure enough to report.
        readings: The tracks' readings.
        predicted: Their forecast.
    """

    surplus: FloatArray
    presence: FloatArray
    accepted: BoolArray
    readings: Readings
    predicted: Forecast

    @property
    def pieces(self) -> BoolArray:
        """(tracks,) not accepted, though surely part of a real user."""
        return ~self.accepted & (self.surplus > _MARGIN)


def _repeats(tracks: IndexArray) -> IndexArray:
    """(tracks, slots) how often each chunk's codeword occurs in its own track."""
    return (tracks[:, :, None] == tracks[:, None, :]).sum(2)


def _peel(
    gains: FloatArray, lengths: IndexArray, slots: int, antennas: int, codebook: Codebook
) -> BoolArray:
    """The tracks that stand out even when all that have not yet done so count as noise.

    Enough wrong codewords can soak up the noise, and then vouch for each other against what little
    is left. Real users can be taken off one after another, starting with nothing cancelled.
    """
    powers = gains * lengths / slots
    needed = np.log(codebook.size) * lengths + _MARGIN * (lengths == slots)
    peeled = np.zeros(len(gains), bool)
    while True:
        noise = 1 + np.maximum(powers[~peeled].sum() - powers, 0)
        strengths = powers * slots * codebook.length / noise
        passed = ~peeled & (antennas * (strengths - np.log1p(strengths)) > needed)
        if not passed.any():
            return peeled
        peeled |= passed


def judge(
    tracks: IndexArray, slots: list[Sightings], habits: Habits, codebook: Codebook
) -> Verdict:
    """Weigh every track."""
    counts = ownership(tracks)
    readings, predicted = expect(tracks, slots, habits)
    presence = presences(tracks, slots, predicted)
    shared = np.where(counts > 1, presence, 0).sum(1)
    price = np.log(codebook.size)
    surplus = predicted.evidence + shared - price * (counts > 0).sum(1)

    accepted = (tracks != GAP).all(1) & (surplus > _MARGIN)
    antennas = readings.channels.shape[2]
    accepted &= _peel(predicted.gains, (counts > 0).sum(1), len(slots), antennas, codebook)
    # Below this, the sum of all other codewords is likelier than the chunk.
    accepted &= (presence > price - 1.5).all(1)

    # DC or a tone looks like the same codeword in every slot, so repeats count as one sighting.
    repeats = _repeats(tracks)
    rows = np.flatnonzero(accepted & (repeats > 1).any(1))
    if len(rows):
        thinned = Readings(readings.channels[rows], readings.variances[rows] * repeats[rows])
        evidence = forecast(thinned, habits).evidence + shared[rows]
        accepted[rows] = evidence - price * (1 / repeats[rows]).sum(1) > _MARGIN
    return Verdict(surplus, presence, accepted, readings, predicted)


def beyond_doubt(verdict: Verdict, codebook: Codebook) -> BoolArray:
    """The accepted tracks that are safe to report when many users are left undecoded.

    Their codewords are rivals for every chunk, so each chunk must be sure, and the track's channel
    must be too distinctive to have been mixed up with one of theirs.
    """
    predicted, readings = verdict.predicted, verdict.readings
    blur = np.where(readings.present, readings.variances + predicted.variances, 0).max(1)
    distinction = readings.channels.shape[2] * np.log1p(predicted.gains / np.maximum(blur, 1e-30))
    sure = (verdict.presence > np.log(codebook.size) + DOUBT).all(1)
    return verdict.accepted & sure & (distinction > np.log(codebook.length) + DOUBT)
