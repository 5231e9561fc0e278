"""Trying a reading's second choices, likeliest first, until the check holds."""

import heapq
from collections.abc import Iterator
from itertools import islice
from statistics import median

from ura.air.free import coding
from ura.air.free.slot_reader import Reading

MAX_TRIES = 128
"""Each try passes the 32-bit check by chance once in 4 billion, so a reading that is wrong does
at most once in 30 million. Noise alone is almost never read to the end."""
# Choices that are e^-12 as likely as the best are not worth a try.
_MAX_COST = 12.0


def checked(reading: Reading) -> tuple[list[int], bytes] | None:
    """The likeliest codewords whose check holds, and their payload."""
    if not reading.credible:
        return None
    best = reading.best[: coding.stated_slots(reading.best[0])]
    if (payload := coding.decode(best)) is not None:
        return best, payload
    # The first codeword states the length, so each choice of it has its own slots to mend.
    guesses = [_guesses(reading, rank) for rank in range(len(reading.choices[0]))]
    for _, indices in islice(heapq.merge(*guesses), MAX_TRIES):
        if indices != best and (payload := coding.decode(indices)) is not None:
            return indices, payload
    return None


def _guesses(reading: Reading, rank: int) -> Iterator[tuple[float, list[int]]]:
    """The bursts that start with this choice, as (loss of log likelihood, codewords), in order."""
    first = reading.choices[0][rank]
    slots = coding.stated_slots(first)
    if slots > len(reading.choices):
        return
    level = median(scores[0] for scores in reading.scores[:slots])
    swaps = sorted(
        (level * (reading.scores[slot][0] - score), slot, index)
        for slot in range(1, slots)
        for index, score in zip(reading.choices[slot][1:], reading.scores[slot][1:])
    )
    sets: list[tuple[float, tuple[int, ...]]]
    sets = [(level * (reading.scores[0][0] - reading.scores[0][rank]), ())]
    while sets and sets[0][0] < _MAX_COST:
        cost, chosen = heapq.heappop(sets)
        changes = {swaps[number][1]: swaps[number][2] for number in chosen}
        if len(changes) == len(chosen):
            rest = (changes.get(slot, reading.choices[slot][0]) for slot in range(1, slots))
            yield cost, [first, *rest]
        # A set leads to two dearer ones: with the next swap added, or in place of its last.
        following = chosen[-1] + 1 if chosen else 0
        if following < len(swaps):
            cost += swaps[following][0]
            heapq.heappush(sets, (cost, (*chosen, following)))
            if chosen:
                heapq.heappush(sets, (cost - swaps[chosen[-1]][0], (*chosen[:-1], following)))
