"""Filling a track's gaps by pointing a beam at its user and searching the whole codebook."""

import numpy as np

from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, is_in, row_energy
from ura.refinement import likelihood
from ura.refinement.cancellation import Canceller
from ura.refinement.motion import Habits, forecast
from ura.refinement.tracks import Readings
from ura.stitching import GAP

_SHORTLIST = 3
# Beams are scanned in batches of about this many codewords, to bound the memory.
_BATCH_CODEWORDS = 1 << 20


def _search(
    canceller: Canceller, slot: int, means: ComplexArray, spreads: FloatArray, taken: IndexArray
) -> tuple[IndexArray, ComplexArray, FloatArray]:
    """The likeliest codeword for each predicted channel, with its channel and its presence."""
    codebook = canceller.codebook
    # A matched beam. One that nulled the residual's strong directions would null the user too.
    beams = canceller.supports[slot].residual @ (canceller.whitener.forward @ means.conj().T)
    step = max(_BATCH_CODEWORDS // codebook.size, 1)

    def shortlist(first: int) -> IndexArray:
        scores = codebook.match(beams[:, first : first + step])
        scores[:, taken] = -np.inf
        best = np.empty((len(scores), _SHORTLIST), np.intp)
        for rank in range(_SHORTLIST):
            best[:, rank] = scores.argmax(1)
            scores[np.arange(len(scores)), best[:, rank]] = -np.inf
        return best

    indices = np.concatenate(list(canceller.map_slots(shortlist, range(0, len(means), step))))
    channels, noise = canceller.probe(slot, indices.reshape(-1))
    channels = channels.reshape(*indices.shape, -1)
    presence = likelihood.presence(
        row_energy(channels),
        row_energy(channels - means[:, None]),
        np.array(noise),
        spreads[:, None],
        means.shape[1],
    )
    presence[is_in(indices, taken)] = -np.inf
    pick = np.arange(len(means)), presence.argmax(1)
    return indices[pick], channels[pick], presence[pick]


def follow(
    canceller: Canceller,
    tracks: IndexArray,
    readings: Readings,
    habits: Habits,
    taken: list[IndexArray],
    patience: int,
) -> tuple[IndexArray, int]:
    """Look for the tracks' missing chunks in the residual, a slot at a time.

    Args:
        readings: The tracks' readings. New ones are written into it.
        taken: Each slot's codewords that are spoken for.
        patience: A track is given up after so many failures more than successes.

    Returns:
        The longer tracks, and the number of beams that were scanned.
    """
    tracks = tracks.copy()
    bar = likelihood.chunk_bar(canceller.codebook.size)
    credit = patience + np.maximum((tracks != GAP).sum(1) - 2, 0)
    beams = 0
    for slot in range(tracks.shape[1]):
        rows = np.flatnonzero((tracks[:, slot] == GAP) & (credit > 0))
        if not len(rows):
            continue
        predicted = forecast(readings[rows], habits)
        means, spreads = predicted.means[:, slot], predicted.variances[:, slot]
        indices, channels, presence = _search(canceller, slot, means, spreads, taken[slot])
        beams += len(rows)
        # Of tracks that want the same codeword, the one that fits it best gets it.
        order = np.argsort(-presence)
        won = order[np.unique(indices[order], return_index=True)[1]]
        won = won[presence[won] > bar]
        credit[rows] -= 1
        credit[rows[won]] += 2
        tracks[rows[won], slot] = indices[won]
        readings.channels[rows[won], slot] = channels[won]
        readings.variances[rows[won], slot] = canceller.probe_variance(slot)
    return tracks, beams
