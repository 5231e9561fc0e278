"""Whether samples are of the type that a name, a flag or a header gives them.

Read as the right type, a radio's values keep to a narrow range of sizes. Read as a wrong one, the
low bits of one value become the high bits of another. So the type that describes the bytes in the
fewest bits is the right one.
"""

import numpy as np

from ura.errors import UraError
from ura.recordings.storage.datatypes import Datatype, parse_datatype
from ura.recordings.storage.streams import Stream

_INSPECTED_BYTES = 1 << 20
_CANDIDATES = ("cf32", "ci16", "cu8", "ci8", "cf64", "ci32", "cu16", "cf32_be", "ci16_be")
_FIRST_BYTES = 8192
_ROW_BYTES = 16
"""A whole number of samples of every type."""
_ROWS = range(128, 2048)
_MARGIN = 0.4
"""Bits a byte by which another type must be better: four times what chance gives in 128 rows."""
_TIE = _MARGIN / 2
_BEYOND_DOUBT = 3.0
"""Bits a byte. Only a converter that hardly stirs needs fewer, and that fits several types."""
# Integers or doubles that are read as floats spread over every exponent. No radio's samples do.
_PLAUSIBLE = (1e-30, 1e30)
_IMPLAUSIBLE_SHARE = 0.02


def check_type(stream: Stream, offset: int) -> None:
    """Refuse samples from `offset` on that cannot be of their type, or note if they hardly can."""
    head = stream.head(_INSPECTED_BYTES)[offset * stream.row :] if stream.head else b""
    name, datatype = stream.name, stream.datatype
    better = likelier_types(head, datatype)
    kind = better[0] if len(better) == 1 else None
    rows = _varying_rows(head if better else head[:_FIRST_BYTES])
    doubted = stream.guessed_type or better
    if doubted and datatype.part.kind == "f" and _implausible(rows, datatype):
        advice = f": it looks like {kind}" if kind else ""
        raise UraError(
            f"{name} does not look like complex float samples ({datatype.name}); "
            f"give their type with --datatype{advice}"
        )
    if kind:
        stream.notes.append(
            f"{name} is read as {datatype.name}, but looks like {kind}: try --datatype {kind}"
        )


def likelier_types(head: bytes, datatype: Datatype) -> list[str]:
    """If a type fits the bytes clearly better: the best, and any that cannot be told from it."""
    rows = _varying_rows(head)
    if len(rows) < _ROWS.start or datatype.size != 2 * datatype.part.itemsize:
        return []
    stated = min(_bits_a_byte(rows, datatype, lenient) for lenient in (False, True))
    if stated < _BEYOND_DOUBT:
        return []
    costs = {each.name: _bits_a_byte(rows, each) for each in map(parse_datatype, _CANDIDATES)}
    least = min(costs.values())
    close = [name for name, cost in costs.items() if cost < least + _TIE]
    return close if least < stated - _MARGIN else []


def _varying_rows(head: bytes) -> np.ndarray:
    """(rows, _ROW_BYTES) bytes. Silence is left out, since it fits every type."""
    rows = np.frombuffer(head, np.uint8, len(head) // _ROW_BYTES * _ROW_BYTES)
    rows = rows.reshape(-1, _ROW_BYTES)
    return rows[1:][(rows[1:] != rows[:-1]).any(axis=1)][: _ROWS.stop]


def _implausible(rows: np.ndarray, datatype: Datatype) -> bool:
    with np.errstate(invalid="ignore"):
        sizes = np.abs(rows.view(datatype.part))
        extreme = (sizes > _PLAUSIBLE[1]) | ((sizes > 0) & (sizes < _PLAUSIBLE[0]))
    return np.count_nonzero(extreme & np.isfinite(sizes)) > _IMPLAUSIBLE_SHARE * sizes.size


def _bits_a_byte(rows: np.ndarray, datatype: Datatype, lenient: bool = False) -> float:
    """The length of a code that gives each value's octave, the bits below, and any sign.

    The worst column of the rows counts, since a wrong type can put all the zeros in one.

    Args:
        lenient: Charge nothing for DC and clipping, so that a poor radio keeps its stated type.
    """
    part = datatype.part
    words = rows.view(part.str.replace(part.kind, "u")).astype(np.uint64)
    if part.kind == "f":
        fraction = int(np.finfo(part).nmant)
        octaves = (words >> np.uint64(fraction)) % np.uint64(np.finfo(part).maxexp * 2)
        below, signed = np.full(words.shape, fraction), words != 0
    else:
        values = rows.view(part) - (2.0 ** (8 * part.itemsize - 1) if part.kind == "u" else 0.0)
        clipped = lenient & (np.abs(values) >= 2.0 ** (8 * part.itemsize - 1) - 1)
        values -= np.rint(values.mean(axis=0)) if lenient else 0
        octaves, signed = np.frexp(values)[1], values != 0
        below = np.where(clipped, 0, np.maximum(octaves - 1, 0))
        octaves[clipped] = -1
    # A converter of fewer bits than the type leaves the lowest ones at zero.
    used = int(np.bitwise_or.reduce(words, axis=None))
    below = np.maximum(below - ((used & -used).bit_length() - 1), 0)
    entropies = []
    for column in octaves.T:
        shares = np.unique(column, return_counts=True)[1] / len(column)
        entropies.append(-np.sum(shares * np.log2(shares)))
    return float(np.max(np.array(entropies) + (signed + below).mean(axis=0)) / part.itemsize)
