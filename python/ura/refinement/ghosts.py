"""Messages that a radio's distortion makes out of those that were sent.

A cubic term multiplies two users' samples by the conjugate of a third's. With the Fourier codebook,
codewords a, b and c so give the codeword a + b - c, in every slot and over a steady channel. That
is a perfect message which nobody sent, and it is weaker than each of its three parents.
"""

from functools import lru_cache

import numpy as np

from ura.numerics.arrays import BoolArray, FloatArray, IndexArray
from ura.refinement.tracks import ownership

COINCIDENCE = 1e-5
"""The chance that a real message passes for a ghost."""
PARENTS = 48
"""Only so many of the strongest tracks have ghosts that stand over a crowd's other products."""
ALIKE = 1.2
"""A limiter mirrors a weak user in a strong one. Within this ratio, either may be the ghost."""


def find_ghosts(tracks: IndexArray, gains: FloatArray, codewords: int) -> BoolArray:
    """(tracks,) the weakest of any four with a + b = c + d, in more slots than chance allows.

    A ghost may be a parent too, which covers distortion of any odd order.
    """
    ghosts, order = np.zeros(len(tracks), bool), np.argsort(-gains)
    alone, slots = ownership(tracks, codewords) == 1, tracks.shape[1]
    sums = len(tracks) * min(len(tracks), PARENTS) + 1
    needed = np.log(sums**2 / 8 / COINCIDENCE) / np.log(codewords)
    if slots < needed / 2:
        return ghosts
    # A faint ghost may hold a wrong chunk, so each run of enough slots is tried by itself.
    for run in np.array_split(np.arange(slots), max(slots // int(np.ceil(needed)), 1)):
        rows = order[alone[order][:, run].all(1)]
        pairs, chunks = _pairs(len(rows)), tracks[rows][:, run]
        sums = chunks[:, 0][pairs].sum(0) & codewords - 1
        pairs = pairs[:, np.bincount(sums)[sums] > 1]  # One slot rules most of them out.
        # One number for each sum. Beyond 64 bits it wraps, which makes it a hash.
        keys = (chunks[pairs].sum(0) & codewords - 1) @ (codewords + 1) ** np.arange(len(run))
        _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
        again = np.flatnonzero(firsts[places] != np.arange(len(keys)))
        four = rows[np.vstack([pairs[:, again], pairs[:, firsts[places[again]]]])]
        ghosts[four[gains[four] < ALIKE * gains[four].min(0)]] = True
    return ghosts


@lru_cache(maxsize=16)
def _pairs(count: int) -> IndexArray:
    """(2, pairs) each of so many tracks with each parent up to itself."""
    return np.array(np.tril_indices(count, 0, PARENTS))
