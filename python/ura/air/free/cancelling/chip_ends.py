"""What an FSK chip sends before and after a burst: its own preamble, bare carrier and ramps.

Left in the residual, those few dozen bits of a strong burst wipe out a slot of each weak one. They
are estimated as symbols: first as the likeliest of the ends that chips are known to send, and
then one by one, wherever the signal is strong enough to show something else.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ura.air.free.format.gmsk import GMSK, LAST_BYTE
from ura.numerics.arrays import ComplexArray, FloatArray
from ura.numerics.compiled import compiled
from ura.numerics.kernels import add_scaled, dot

OUTSIDE, INSIDE = 48, 40
"""An end is so many symbols beyond the burst's own, and so many of those."""
END = OUTSIDE + INSIDE

_RAMPS = (1, 3, 6, 10, 16)
_QUIET = 24
"""The innermost symbols lie past any ramp, so they show the noise."""
# A symbol departs from the known ends if it does so by this many times the power of noise. What
# is larger than the burst is another's.
_DEPARTURE, _LARGEST_SYMBOL = 6.0, 1.3
_WORTH_CHANGING = 2.0
"""The least energy of a change, over the power of noise."""


class Ends(NamedTuple):
    """The known ends of one side of a burst, each from its outermost symbol inwards.

    Attributes:
        added: (ends, 2, END) planar: what each adds to the burst's own symbols.
        energies: (ends,) of the signal that it adds.
        overlaps, inverse: (END, END) what the matched filter makes of each symbol, and back.
    """

    added: FloatArray
    energies: FloatArray
    overlaps: FloatArray
    inverse: FloatArray


def _ends(own: ComplexArray, outwards: list[list[int]], sense: int) -> Ends:
    """From the burst's symbols, and each end's quarter turns outwards. Each gets every ramp.

    A `sense` of -1 mirrors them all.
    """
    time, places, rows = np.arange(-32, 32) / 8, np.arange(END), []
    for steps, ramp in product(outwards, _RAMPS):
        beyond = own[0] * 1j ** np.cumsum(steps + [0] * (OUTSIDE - len(steps)))
        envelope = np.clip((places - OUTSIDE + len(steps) + 1) / ramp, 0, 1)
        rows.append(np.r_[beyond[::-1] * envelope[:OUTSIDE], own * (envelope[OUTSIDE:] - 1)])
    added = np.stack([np.real(rows), sense * np.imag(rows)], axis=1)
    near = [GMSK.pulse_at(time) @ GMSK.pulse_at(time + lag) / 8 for lag in range(4)]
    overlaps = np.take([*near, 0], np.abs(places[:, None] - places), mode="clip")
    tables = added, (added @ overlaps * added).sum((1, 2)), overlaps, np.linalg.inv(overlaps)
    # Rounding keeps out numbers so small that they are slow to compute with.
    return Ends(*(np.ascontiguousarray(table.round(7), np.float32) for table in tables))


@cache
def known_starts(sense: int) -> Ends:
    """Whole bytes of 0xAA or 0x55, and perhaps some carrier before those."""
    preambles = [[sign, -sign] * 4 * count for sign in (1, -1) for count in range(sign < 0, 6)]
    # The burst's first bit is a 0, so the phase before it was a quarter turn further on.
    outwards = [[1, *bits] + [0] * carrier for bits, carrier in product(preambles, (0, 3, 7))]
    return _ends(GMSK.preamble[:INSIDE], outwards, sense)


@cache
def known_stops(sense: int) -> Ends:
    """For a last symbol of 1: some or all of the last byte, then more like it or bare carrier."""
    last = (2 * np.unpackbits(np.frombuffer(LAST_BYTE, np.uint8)).astype(int) - 1).tolist()
    lengths = (0, 4, 7, 10, 14, 18, 23, 28, 34, 40)
    outwards = {tuple((last + more * 4)[:n]) for n in lengths for more in (last, [0] * 8)}
    return _ends(np.eye(INSIDE)[0], [list(steps) for steps in sorted(outwards)], sense)


@compiled
def improve_end(matched: FloatArray, so_far: FloatArray, known: Ends) -> bool:
    """Bring what an end adds to the burst's own symbols up to date, and say whether it changed.

    Args:
        matched: The residual out of the matched filter, in which a symbol of the burst gives 1.
            It is overwritten. Both it and `so_far` are planar rows, from the outside in.
    """
    noise = 1e-5
    for plane in range(2):
        quiet = matched[plane, END - _QUIET :]
        noise += float(dot(quiet, quiet)) / _QUIET
        for k in range(END):
            matched[plane, k] += dot(known.overlaps[k], so_far[plane])
    scores, best = np.empty(len(known.added)), -np.inf
    for end in range(len(scores)):
        match = dot(known.added[end, 0], matched[0]) + dot(known.added[end, 1], matched[1])
        scores[end] = (2 * match - known.energies[end]) / noise
        best = max(best, scores[end])
    added, weights, change = np.zeros((2, END), np.float32), 0.0, 0.0
    for end in range(len(scores)):
        if scores[end] > best - 5:
            weight = np.exp(scores[end] - best)
            add_scaled(added, weight + 0j, known.added[end])
            weights += weight
    for k in range(END):
        likely = complex(added[0, k], added[1, k]) / weights
        rest = complex(dot(known.inverse[k], matched[0]), dot(known.inverse[k], matched[1]))
        rest -= likely
        size = rest.real**2 + rest.imag**2
        if _DEPARTURE * noise < size < _LARGEST_SYMBOL**2:
            likely += rest * (1 - _DEPARTURE * noise / size)
        added[0, k], added[1, k] = likely.real, likely.imag
        change += (likely.real - so_far[0, k]) ** 2 + (likely.imag - so_far[1, k]) ** 2
    if not change > _WORTH_CHANGING * noise:
        return False
    for k in range(END):
        so_far[0, k], so_far[1, k] = added[0, k], added[1, k]
    return True
