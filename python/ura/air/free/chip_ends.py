"""What an FSK chip sends before and after a burst: its own preamble, bare carrier and ramps.

Left in the residual, those few dozen bits of a strong burst wipe out a slot of each weak one. They
are estimated as symbols: first as the likeliest of the ends that chips are known to send, and
then one by one, wherever the signal is strong enough to show something else.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ura.air.free.covariances import Covariances, precision_at
from ura.air.free.gmsk import GMSK, LAST_BYTE
from ura.numerics.arrays import ComplexArray, FloatArray
from ura.numerics.compiled import compiled
from ura.numerics.kernels import add_scaled

OUTSIDE, INSIDE = 48, 40
"""An end is so many symbols beyond the burst's own, and so many of those."""

_RAMPS = (1, 3, 6, 10, 16)
_QUIET = 24
"""The innermost symbols lie past any ramp, so they show the noise."""
# A symbol departs from the known ends if it does so by this many times the power of noise.
_DEPARTURE = 6.0
_LARGEST_SYMBOL = 1.3


class Ends(NamedTuple):
    """The known ends of one side of a burst, each from its outermost symbol inwards.

    Attributes:
        added: (ends, OUTSIDE + INSIDE) what each adds to the burst's own symbols.
        costs: (ends,) the energy of that.
    """

    added: ComplexArray
    costs: FloatArray


@cache
def _overlaps() -> tuple[ComplexArray, ComplexArray]:
    """What the matched filter makes of each of an end's symbols, and the inverse."""
    time = np.arange(-32, 32) / 8
    overlap = [GMSK.pulse_at(time) @ GMSK.pulse_at(time + lag) / 8 for lag in range(4)]
    places = np.arange(OUTSIDE + INSIDE)
    matrix = np.take([*overlap, 0], np.abs(places[:, None] - places), mode="clip")
    return matrix.astype(np.complex64), np.linalg.inv(matrix).astype(np.complex64)


def _ends(own: ComplexArray, outwards: list[list[int]]) -> Ends:
    """From the burst's symbols, and each end's quarter turns outwards. Each gets every ramp."""
    rows, places = [], np.arange(OUTSIDE + INSIDE)
    for steps, ramp in product(outwards, _RAMPS):
        beyond = own[0] * 1j ** np.cumsum(np.pad(steps, (0, OUTSIDE - len(steps))))
        envelope = np.clip((places - OUTSIDE + len(steps) + 1) / ramp, 0, 1)
        rows.append(np.r_[beyond[::-1], own] * envelope - np.pad(own, (OUTSIDE, 0)))
    added = np.array(rows, np.complex64)
    return Ends(added, np.einsum("ek,ek->e", added.conj() @ _overlaps()[0], added).real)


@cache
def known_starts() -> Ends:
    """Whole bytes of 0xAA or 0x55, and perhaps some carrier before those."""
    preambles = [[sign, -sign] * 4 * count for sign in (1, -1) for count in range(sign < 0, 6)]
    starts = product(preambles, (0, 3, 7))
    # The first bit is a 0, which turns down from the phase before the burst.
    outwards = [[1, *bits] + [0] * carrier for bits, carrier in starts]
    return _ends(GMSK.preamble[:INSIDE], outwards)


@cache
def known_stops() -> Ends:
    """For a last symbol of 1: some or all of the last byte, then more like it or bare carrier."""
    last = (2 * np.unpackbits(np.frombuffer(LAST_BYTE, np.uint8)).astype(int) - 1).tolist()
    lengths = (0, 4, 7, 10, 14, 18, 23, 28, 34, 40)
    outwards = {tuple((last + more * 4)[:n]) for n in lengths for more in (last, [0] * 8)}
    return _ends(np.eye(INSIDE)[0], [list(steps) for steps in sorted(outwards)])


def estimate_end(matched: ComplexArray, so_far: ComplexArray, known: Ends) -> ComplexArray | None:
    """What the end adds to the burst's own symbols, or None if `so_far` is as good.

    Args:
        matched: The residual out of the matched filter, in which a symbol of the burst gives 1.
    """
    overlaps, inverse = _overlaps()
    quiet = matched[-_QUIET:]
    noise = np.vdot(quiet, quiet).real / _QUIET + np.float32(1e-5)
    total = matched + overlaps @ so_far
    scores = (2 * (known.added @ total.conj()).real - known.costs) / noise
    weights = np.exp(np.maximum(scores - scores.max(), -30))
    added = (weights / weights.sum()) @ known.added
    rest = inverse @ total - added
    sizes = np.abs(rest) + np.float32(1e-9)
    added += rest * np.maximum(1 - _DEPARTURE * noise / sizes**2, 0) * (sizes < _LARGEST_SYMBOL)
    change = added - so_far
    return added if np.vdot(change, change).real > 2 * noise else None


@compiled
def match_symbols(
    heard: FloatArray,
    gains: ComplexArray,
    covariances: Covariances,
    origin: int,
    pulse: FloatArray,
    first: int,
) -> ComplexArray:
    """An end of the residual behind the burst's best beam and the matched filter.

    Args:
        heard: (segments, antennas, 2, samples) the residual around the end.
        gains: (antennas,) of the burst there.
        origin: The symbol of the residual at which `heard` starts.
        pulse: (oversampling, lags), as in `delay_taps.table`.
        first: The symbol of `heard` in which the end's earliest symbol peaks.
    """
    segments, antennas, _, size = heard.shape
    precision, through = precision_at(covariances, origin + first), 1e-30
    beamed = np.zeros((segments, 2, size), np.float32)
    for row in range(antennas):
        weight = 0j
        for column in range(antennas):
            weight += (precision[row, column] * gains[column]).conjugate()
        through += (weight * gains[row]).real
        for segment in range(segments):
            add_scaled(beamed[segment], weight, heard[segment, row])
    oversampling, lags = pulse.shape
    matched = np.zeros(OUTSIDE + INSIDE, np.complex64)
    for k in range(len(matched)):
        total = 0j
        for lag in range(lags // 2 - 3, lags // 2 + 3):
            for part in range(oversampling):
                segment, n = divmod((first + k + lags // 2 - lag) * oversampling + part, size)
                total += pulse[part, lag] * complex(beamed[segment, 0, n], beamed[segment, 1, n])
        matched[k] = total / (through * oversampling)
    return matched
