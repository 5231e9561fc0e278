"""Trying a reading's second choices, likeliest first, until the check holds.

Where there is a parity slot, it stands in for one slot, however badly that was heard.
"""

import heapq
from collections.abc import Iterator
from functools import reduce
from itertools import chain, islice
from operator import xor
from statistics import median

from ura.air.free.format.modulation import Modulation
from ura.air.free.reading.codeword_search import CHOICES
from ura.air.free.reading.slot_reader import Transcript

MAX_TRIES = 128
"""Each try passes the 32-bit check by chance once in 4 billion, so a reading that is wrong does
at most once in 30 million. Noise alone is almost never read to the end."""
# Choices that are e^-12 as likely as the best are not worth a try.
_MAX_COST = 12.0


def checked(reading: Transcript) -> tuple[list[int], bytes] | None:
    """The likeliest codewords whose check holds, and their payload."""
    if not reading.credible:
        return None
    modulation, best = reading.modulation, reading.best
    best = best[: modulation.layouts[best[0], 0]] or best
    if (payload := modulation.decode(best)) is not None:
        return best, payload
    filled = [_filled(best, slot) for slot in range(1, len(best)) if modulation.framing.parity]
    # The first codeword states the length, so each choice of it has its own slots to mend.
    ranked = reading.choices.tolist(), reading.scores.tolist()
    guesses = [_guesses(*ranked, modulation, rank) for rank in range(CHOICES)]
    for indices in islice(chain(filled, (each for _, each in heapq.merge(*guesses))), MAX_TRIES):
        if indices != best and (payload := modulation.decode(indices)) is not None:
            return indices, payload
    return None


def _filled(indices: list[int], slot: int) -> list[int]:
    """With that slot as the parity demands."""
    return [*indices[:slot], reduce(xor, indices, indices[slot]), *indices[slot + 1 :]]


def _guesses(
    choices: list[list[int]], scores: list[list[float]], modulation: Modulation, rank: int
) -> Iterator[tuple[float, list[int]]]:
    """The bursts that start with this choice, as (loss of log likelihood, codewords), in order."""
    first = choices[0][rank]
    slots = int(modulation.layouts[first, 0])
    if not 0 < slots <= len(choices):
        return
    tops = [each[0] for each in scores[:slots]]
    level = median(tops)
    if (cost := level * (tops[0] - scores[0][rank])) >= _MAX_COST:
        return
    weakest = min(range(1, slots), key=tops.__getitem__) if modulation.framing.parity else None
    swaps = sorted(
        (level * (tops[slot] - score), slot, index)
        for slot in range(1, slots)
        if slot != weakest and level * (tops[slot] - scores[slot][1]) < _MAX_COST
        for index, score in zip(choices[slot][1:], scores[slot][1:])
    )
    sets: list[tuple[float, tuple[int, ...]]] = [(cost, ())]
    while sets and sets[0][0] < _MAX_COST:
        cost, chosen = heapq.heappop(sets)
        changes = {swaps[number][1]: swaps[number][2] for number in chosen}
        if possible := len(changes) == len(chosen):
            rest = (changes.get(slot, choices[slot][0]) for slot in range(1, slots))
            yield cost, _filled([first, *rest], weakest) if weakest else [first, *rest]
        # A set leads to two dearer ones: with the next swap added, or in place of its last.
        # Two swaps in one slot stay impossible whatever is added, and ties would make millions.
        following = chosen[-1] + 1 if chosen else 0
        if following < len(swaps):
            cost += swaps[following][0]
            if possible:
                heapq.heappush(sets, (cost, (*chosen, following)))
            if chosen:
                heapq.heappush(sets, (cost - swaps[chosen[-1]][0], (*chosen[:-1], following)))
