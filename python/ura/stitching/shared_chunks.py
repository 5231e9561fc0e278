"""Telling a frame that failed because users share chunks from one that has too many users."""

from collections.abc import Iterable, Sequence

import numpy as np

from ura.codebooks import Codebook
from ura.detection.base import Detection
from ura.detection.screening import energy_threshold
from ura.detection.significance import significance
from ura.numerics.arrays import ComplexArray, IndexArray, is_in, row_energy

FALSE_ALARMS = 0.01
"""Codewords a slot that noise lifts over the level at which one is counted."""
CLEAR = 4.0
"""A codeword this many times over that level would pass it in any slot that is no noisier."""
FEWER = 0.7
"""A slot with at most this share of another's codewords has lost more than chance takes."""


def users_share_chunks(
    slots: ComplexArray,
    codebook: Codebook,
    detections: Sequence[Detection],
    messages: IndexArray,
    overloaded: bool,
) -> bool:
    """Whether users were lost, and one slot shows that many of them sent the same codewords.

    Users with random messages put as many codewords in each slot as there are users. A common
    header or padding leaves a slot in which a few codewords explain everything.

    Args:
        slots: (slots, slot_length, antennas) samples.
        messages: (found, slots) codewords of the messages that are reported.
    """

    def all_reported(codewords: Iterable[IndexArray]) -> bool:
        pairs = zip(codewords, messages.T % codebook.size)
        return not overloaded and all(is_in(a % codebook.size, b).all() for a, b in pairs)

    if all_reported(found.indices for found in detections):
        return False
    level = energy_threshold(slots.shape[2], codebook.size, FALSE_ALARMS)
    scores = [significance(found) / level for found in detections]
    clear = [d.indices[score > CLEAR] for d, score in zip(detections, scores)]
    if all_reported(clear):
        return False
    counts = np.array([np.count_nonzero(score > 1) for score in scores])
    noise = np.array([found.noise_power for found in detections])
    powers = row_energy(slots).mean(1)
    # Even random messages pick the same codeword now and then, and often in a small codebook.
    distinct = -codebook.size * np.expm1(-np.array([len(c) for c in clear]) / codebook.size)

    sparse = (counts > 0)[:, None]
    fuller = (counts[:, None] <= FEWER * distinct) & (noise[:, None] < 2 * noise)
    # A slot with too many codewords to detect shows them as noise, though it is no louder.
    swamped = (CLEAR * noise[:, None] < noise) & (2 * powers[:, None] > powers)
    swamped &= (counts < codebook.length / 16)[:, None]
    return bool((sparse & (fuller | swamped)).any())
