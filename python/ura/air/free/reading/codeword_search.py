"""The likeliest codewords for one slot's symbols.

The correlations are taken in 16-bit integers, which halves both the work and the table.
"""

import numpy as np

from ura.air.free.format import codewords
from ura.air.free.format.codewords import GROUPS, HADAMARD
from ura.numerics.arrays import FloatArray, IndexArray
from ura.numerics.compiled import compiled
from ura.numerics.kernels import dot

CHOICES = 4
"""Codewords kept for each slot, for `repair` to choose from."""

_COLUMNS = np.ascontiguousarray(codewords.ROWS.T, np.int8)
"""(symbols, rows): the codebook's random rows."""
_ROWS = len(codewords.ROWS)
_LOWEST = -32768
_UNIT = 1500
"""A standard deviation of noise. A whole slot's energy then just fits 16 bits."""
# No codeword scores this by chance, so its phase need not be doubted.
_PLAIN_SCORE = 7.0


@compiled
def _correlate(values: FloatArray, scale: float, sums: IndexArray) -> None:
    """Fill (GROUPS, rows) int16 with real values against the signs of every codeword."""
    size, rows = len(values) // GROUPS, sums.shape[1]
    whole = np.zeros(size + 3, np.int16)  # The zeros fill up the last step of four.
    for group in range(len(values) // size):
        total, signs = sums[group], _COLUMNS[group * size :]
        for k in range(size):
            whole[k] = np.int16(np.rint(values[group * size + k] * np.float32(scale)))
        total.fill(0)
        for k in range(0, size, 4):
            a, b, c, d = whole[k], whole[k + 1], whole[k + 2], whole[k + 3]
            w, x, y, z = signs[k], signs[k + 1], signs[k + 2], signs[k + 3]
            for row in range(rows):
                total[row] += a * w[row] + b * x[row] + c * y[row] + d * z[row]
    # The Hadamard transform over the groups, in two steps of four.
    for number in range(len(values) // size // 2):
        first, step = (4 * number, 1) if number < 4 else (number - 4, 4)
        p, q, r, s = sums[first], sums[first + step], sums[first + 2 * step], sums[first + 3 * step]
        for row in range(rows):
            e, f = np.int16(p[row] + q[row]), np.int16(p[row] - q[row])
            g, h = np.int16(r[row] + s[row]), np.int16(r[row] - s[row])
            p[row], q[row], r[row], s[row] = e + g, f + h, e - g, f - h


@compiled
def _best(sums: IndexArray, allowed: int, choices: IndexArray, scores: FloatArray) -> None:
    """The highest of the first so many sums, best first."""
    tops = np.empty(_ROWS, np.int16)
    sums.reshape(-1)[allowed:].fill(_LOWEST)
    for row in range(_ROWS):
        top = sums[0, row]
        for group in range(1, GROUPS):
            top = max(top, sums[group, row])
        tops[row] = top
    # Each quarter's highest is a different codeword, so the lowest of those four is a bar.
    bar, quarters = np.int16(32767), tops.reshape(CHOICES, -1)
    for rank in range(len(scores)):
        top, scores[rank] = np.int16(_LOWEST), -np.inf
        for row in range(quarters.shape[1]):
            top = max(top, quarters[rank, row])
        bar = min(bar, top)
    for row in range(_ROWS):
        for group in range(GROUPS if tops[row] >= bar else 0):
            if sums[group, row] >= bar and sums[group, row] / _UNIT > scores[-1]:
                rank, score = CHOICES - 1, sums[group, row] / _UNIT
                while rank and score > scores[rank - 1]:
                    scores[rank], choices[rank] = scores[rank - 1], choices[rank - 1]
                    rank -= 1
                scores[rank], choices[rank] = score, group * _ROWS + row


@compiled
def choose(
    values: FloatArray, allowed: int, certainty: float, choices: IndexArray, scores: FloatArray
) -> None:
    """Fill (CHOICES,) codewords and their scores, in standard deviations of noise.

    Args:
        values: A planar row, without the quarter turns.
        allowed: How many of the first codewords may be there.
        certainty: How sure the phase is. A correlation c scores |c + certainty| - certainty, which
            is the log likelihood under a von Mises prior. Infinity leaves the real part.
    """
    scale = _UNIT / np.sqrt((dot(values[0], values[0]) + dot(values[1], values[1])) / 2 + 1e-30)
    along = np.empty((GROUPS, _ROWS), np.int16)
    across = np.empty((GROUPS, _ROWS), np.int16)
    for plane in range(len(values)):
        _correlate(values[plane], scale, across if plane else along)
        prior, sums, others = np.float32(certainty * _UNIT), along.reshape(-1), across.reshape(-1)
        for n in range(len(sums) if plane else 0):
            x, y = np.float32(sums[n]) + prior, np.float32(others[n])
            sums[n] = np.int16(np.sqrt(x * x + y * y) - prior)
        _best(along, allowed, choices, scores)
        if scores[0] >= _PLAIN_SCORE or certainty == np.inf:
            break


@compiled
def write_signs(index: int, signs: FloatArray) -> None:
    """Fill a row with a codeword's signs."""
    size = len(signs) // GROUPS
    for group in range(GROUPS):
        for k in range(group * size, (group + 1) * size):
            signs[k] = HADAMARD[index // _ROWS, group] * _COLUMNS[k, index % _ROWS]
