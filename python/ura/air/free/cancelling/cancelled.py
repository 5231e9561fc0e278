"""The bursts that have been taken out of a residual."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ura.air.free.cancelling.chip_replica import ChipReplica
from ura.air.free.cancelling.subtraction import Replica
from ura.air.free.format.codewords import quarter_turns
from ura.air.free.format.gmsk import GMSK
from ura.air.free.reading import repair
from ura.air.free.reading.slot_reader import NAMING_SLOTS, SCORE_BAR, SlotReader, Transcript
from ura.air.free.residual import Residual
from ura.numerics.arrays import ComplexArray, FloatArray

_WORTH_REREADING = 0.93
"""A burst with no check is read again when the residual under it has fallen to this share."""
_CACHED_SYMBOLS = 2048


@dataclass(eq=False)
class Burst:
    """One that has been taken out. It has no payload if its check failed.

    Attributes:
        read_at: The residual's energy under it when it was last read.
    """

    payload: bytes | None
    indices: list[int]
    replica: Replica
    reading: Transcript
    read_at: float


class Cancelled:
    """Takes bursts out of a residual, each once, and keeps their fits up to date."""

    def __init__(self, residual: Residual, reader: SlotReader) -> None:
        self._residual, self._reader = residual, reader
        self._by_name: dict[tuple[int, ...], list[Burst]] = {}

    def __iter__(self) -> Iterator[Burst]:
        return iter([burst for bursts in self._by_name.values() for burst in bursts])

    def holds(self, indices: list[int], time: float) -> bool:
        """Whether this is only what a replica has left behind. A far echo gets its own."""
        namesakes = self._by_name.get(tuple(indices[:NAMING_SLOTS]), ())
        return any(abs(burst.replica.time - time) < 1 for burst in namesakes)

    def add_checked(self, reading: Transcript) -> bool:
        """Take out a new burst if its check holds, and say whether there was one."""
        if not (found := repair.checked(reading)) or self.holds(found[0], reading.time):
            return False
        indices, modulation = found[0], reading.modulation
        as_read = indices == reading.best
        symbols = _symbols(reading, reading.signs) if as_read else modulation.symbols_of(indices)
        self._add(reading, *found, symbols)
        return True

    def add_unchecked(self, reading: Transcript) -> bool:
        """Take out the slots that are surely right, so that they hide no weaker burst."""
        sure = reading.fits > max(SCORE_BAR, np.median(reading.fits) / 2)
        if not reading.credible or sure.sum() < 2 or self.holds(reading.best, reading.time):
            return False
        slots = np.flatnonzero(sure)[-1] + 1
        lengths = [reading.modulation.slot_length] + [reading.slot_length] * (slots - 1)
        signs = np.repeat(sure[:slots], lengths) * reading.signs[: sum(lengths)]
        self._add(reading, reading.best, None, _symbols(reading, signs))
        return True

    def refit(self, share: float) -> bool:
        """Fit again where the residual has fallen to this share, and say whether it had."""
        outdated = [burst.replica for burst in self if burst.replica.outdated(share)]
        # In order of time, one fit finds the samples of the last still in the processor's cache.
        for replica in sorted(outdated, key=lambda replica: replica.time // _CACHED_SYMBOLS):
            replica.cancel()
        return bool(outdated)

    def reread(self) -> bool:
        """Give the unchecked bursts another try where it is quieter. Say whether any passed."""
        passed = False
        for burst in self:
            if burst.payload is None and burst.replica.left < _WORTH_REREADING * burst.read_at:
                burst.replica.restore()
                self._by_name[tuple(burst.indices[:NAMING_SLOTS])].remove(burst)
                reading = self._reader.read(burst.reading.candidate, anything=True)
                if reading and self.add_checked(reading):
                    passed = True
                elif reading:
                    self.add_unchecked(reading)
        return passed

    def _add(
        self, reading: Transcript, indices: list[int], payload: bytes | None, symbols: ComplexArray
    ) -> None:
        symbols = symbols if reading.candidate.sense > 0 else symbols.conj()
        kind = ChipReplica if reading.modulation is GMSK else Replica
        replica = kind(self._residual, reading, symbols)
        replica.cancel()
        burst = Burst(payload, indices, replica, reading, replica.left)
        self._by_name.setdefault(tuple(indices[:NAMING_SLOTS]), []).append(burst)


def _symbols(reading: Transcript, signs: FloatArray) -> ComplexArray:
    return np.concatenate([reading.modulation.preamble, signs * quarter_turns(len(signs))])
