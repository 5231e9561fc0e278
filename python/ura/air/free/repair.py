"""Trying a reading's second choices until the check holds."""

import heapq

from ura.air.free import coding
from ura.air.free.slot_reader import Reading

MAX_TRIES = 48
"""Each try passes the 32-bit check by chance once in 4 billion, so a reading does once in 90
million. Noise alone is almost never read to the end."""
# Choices that are e^-12 as likely as the best are not worth a try.
_MAX_COST = 12.0


def checked(reading: Reading) -> tuple[list[int], bytes] | None:
    """The likeliest codewords whose check holds and their payload, or None."""
    if len(reading.choices) < reading.slots:
        return None
    best = [choices[0] for choices in reading.choices]
    if (payload := coding.decode(best)) is not None:
        return best, payload
    swaps = _swaps(reading)
    # Each set of swaps leads to two dearer ones, so the heap gives all sets, cheapest first.
    sets: list[tuple[float, tuple[int, ...]]] = [(swaps[0][0], (0,))] if swaps else []
    for _ in range(MAX_TRIES - 1):
        if not sets or sets[0][0] > _MAX_COST:
            break
        cost, chosen = heapq.heappop(sets)
        indices = best.copy()
        for _, slot, index in (swaps[number] for number in chosen):
            indices[slot] = index
        if (payload := coding.decode(indices)) is not None:
            return indices, payload
        if (following := chosen[-1] + 1) < len(swaps):
            added = cost + swaps[following][0]
            heapq.heappush(sets, (added, (*chosen, following)))
            heapq.heappush(sets, (added - swaps[chosen[-1]][0], (*chosen[:-1], following)))
    return None


def _swaps(reading: Reading) -> list[tuple[float, int, int]]:
    """Each second choice as (loss of log likelihood, slot, codeword), cheapest first."""
    level = sum(scores[0] for scores in reading.scores) / len(reading.scores)
    return sorted(
        (level * (scores[0] - score), slot, index)
        for slot, (choices, scores) in enumerate(zip(reading.choices, reading.scores))
        for index, score in zip(choices[1:], scores[1:])
    )
