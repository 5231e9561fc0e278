"""Which tracks are messages. There is no checksum, so the likelihood has to decide."""

from dataclasses import dataclass

import numpy as np

from ura.arrays import BoolArray, FloatArray, IndexArray
from ura.refinement.likelihood import chunk_bar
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


@dataclass(frozen=True, eq=False)
class Verdict:
    """How well the frame bears out each track.

    Attributes:
        surplus: (tracks,) log likelihood ratio, less the log of the number of such tracks.
        accepted: (tracks,) complete, and sure enough to report.
        readings: The tracks' readings.
        predicted: Their forecast.
    """

    surplus: FloatArray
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


def judge(tracks: IndexArray, slots: list[Sightings], habits: Habits, codewords: int) -> Verdict:
    """Weigh every track."""
    counts = ownership(tracks)
    readings, predicted = expect(tracks, slots, habits)
    presence = presences(tracks, slots, predicted)
    shared = np.where(counts > 1, presence, 0).sum(1)
    price = np.log(codewords)
    surplus = predicted.evidence + shared - price * (counts > 0).sum(1)

    accepted = (tracks != GAP).all(1) & (surplus > _MARGIN)
    accepted &= (presence > chunk_bar(codewords)).all(1)

    # DC or a tone looks like the same codeword in every slot, so repeats count as one sighting.
    repeats = _repeats(tracks)
    rows = np.flatnonzero(accepted & (repeats > 1).any(1))
    if len(rows):
        thinned = Readings(readings.channels[rows], readings.variances[rows] * repeats[rows])
        evidence = forecast(thinned, habits).evidence + shared[rows]
        accepted[rows] = evidence - price * (1 / repeats[rows]).sum(1) > _MARGIN
    return Verdict(surplus, accepted, readings, predicted)
