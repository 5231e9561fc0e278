"""Beacons in a stream that comes in chunks of any size, with flat memory."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.air.beacon.beacon_fit import BeaconFit, fitter_for
from ura.air.beacon.candidates import BURST_SCORE, SURE_SCORE, search_for
from ura.air.beacon.format import AirFormat
from ura.dsp.nulling import STRETCH, nulled, one_sided
from ura.numerics.arrays import ComplexArray, power, row_energy, row_mean
from ura.numerics.samples import complex_rows

_BLOCKS_PER_FULL_SEARCH = 64
"""Every antenna is searched at least this often, which is twice a second at 1 MS/s."""
_FEW = 4
"""Antennas that are searched first. They suffice for a beacon that is stronger than the noise."""
_FLAT = 5.5
"""Standard deviations within which silence keeps the powers of a block's stretches."""


@dataclass(frozen=True, eq=False)
class Sighting:
    """A beacon and the samples around it.

    Attributes:
        samples: (antennas, count), NaN where the stream has none. They last until the finder
            is asked for the next beacon.
        first: The place in the stream of the first of those samples.
        fit: The beacon, with its start counted from the first of those samples.
    """

    samples: ComplexArray
    first: int
    fit: BeaconFit

    def between(self, start: int, stop: int) -> ComplexArray:
        """The samples from `start` to `stop`, counted from the beacon's first."""
        return self.samples[:, round(self.fit.start) :][:, start:stop]


class BeaconFinder:
    """Hands on each beacon with the samples from a beacon's length before it to `span` after.

    Blocks lie on a fixed grid in the stream, so the size of the chunks changes no result. Once
    a beacon has been stronger than the noise, only a few antennas are searched, and only where
    their power changes. That still finds one a tenth as strong as the noise, and any other soon.

    Attributes:
        position: Samples of the stream so far, with those that gaps are known to have missed.
        few: The antennas that are always watched.
    """

    def __init__(self, air: AirFormat, antennas: int, span: int) -> None:
        self._fitter = fitter_for(air)
        # With blocks no longer than the span, nothing waits for samples past its own end.
        self._search = search_for(air, span - self._fitter.margin)
        self._beacon_samples = air.beacon_samples
        self._before = air.beacon_samples
        self._after = span
        self._block_end = self._search.block + self._fitter.margin
        capacity = self._before + self._after + self._block_end + self._search.hop
        antennas = limits.check_antennas(antennas, span)
        self._buffer = np.empty((antennas, capacity), np.complex64)
        self.few = slice(None, None, -(-antennas // _FEW))
        self._quiet = 0.0  # The noise power around the last beacon, if that was strong.
        self._blocks = self._idle_stretches = self._loud_stretches = 0
        self.position = self._end = self._next_block = self._busy_until = 0
        self._restart()

    @property
    def taken_share(self) -> float:
        """The share of the time between frames for which a neighbour was heard on two antennas."""
        return self._loud_stretches / max(self._idle_stretches, 1)

    def push(self, y: ArrayLike) -> Iterator[Sighting]:
        """Take (antennas, count) more samples. The caller must exhaust the iterator."""
        samples = complex_rows(y, len(self._buffer))
        self.position += samples.shape[1]
        return self._take(samples)

    def interrupt(self, missing: int | None) -> Iterator[Sighting]:
        """Hand on what is waiting, and go on `missing` samples later, if that is known."""
        missing = 0 if missing is None else limits.whole_number("missing", missing, 0, 2**62)
        nothing = np.broadcast_to(np.complex64(np.nan), (len(self._buffer), self._search.hop))
        # A beacon within the last frame would be cut short by the break.
        self._next_block = max(self._next_block, min(self._busy_until, self._end))
        while self._next_block < self.position - self._beacon_samples // 2 or self._waiting:
            yield from self._take(nothing)
        self.position += missing
        self._restart()

    def _restart(self) -> None:
        # Searching from before the first sample finds a beacon that starts right there.
        self._next_block = self.position - self._beacon_samples // 8
        self._first = self._next_block - self._before
        self._end = self.position
        self._buffer[:, : self._end - self._first] = np.nan
        self._waiting: deque[tuple[int, BeaconFit]] = deque()
        self._clear_from = self._busy_until = self._next_block

    def _take(self, samples: ComplexArray) -> Iterator[Sighting]:
        for offset in range(0, samples.shape[1], self._search.hop):
            self._append(samples[:, offset : offset + self._search.hop])
            while self._next_block + self._block_end <= self._end:
                self._search_block()
            while self._waiting and self._waiting[0][0] + self._after <= self._end:
                start, fit = self._waiting.popleft()
                first = start - self._before
                yield Sighting(self._view(first, self._before + self._after), first, fit)

    def _append(self, piece: ComplexArray) -> None:
        if self._end + piece.shape[1] - self._first > self._buffer.shape[1]:
            keep = (self._waiting[0][0] if self._waiting else self._next_block) - self._before
            self._buffer[:, : self._end - keep] = self._view(keep, self._end - keep)
            self._first = keep
        with np.errstate(over="ignore", invalid="ignore"):
            self._view(self._end, piece.shape[1])[:] = piece
        self._end += piece.shape[1]

    def _search_block(self) -> None:
        first, hop, waiting = self._next_block, self._search.hop, len(self._waiting)
        block, idle = self._view(first, self._search.block), self._busy_until < first + hop
        fully = not self._quiet or self._blocks % _BLOCKS_PER_FULL_SEARCH == 0
        self._blocks += 1
        loud, tail = np.zeros(hop // STRETCH, bool), self._beacon_samples // 4
        if not (idle and not fully and self._is_flat(block[self.few])):
            self._find(np.asarray, self.few, 0 if self._quiet or len(block) <= _FEW else SURE_SCORE)
            if len(self._waiting) == waiting and len(block) > _FEW and fully:
                self._find(np.asarray)
            # A neighbour hides a beacon long before it harms the bursts, whose decoder nulls it.
            if len(self._waiting) == waiting and idle:
                loud = one_sided(block[:, max(self._busy_until + tail - first, 0) :][:, :hop])
                if loud.any():
                    self._find(nulled)
        if len(self._waiting) == waiting and self._busy_until + 2 * tail <= first:
            self._idle_stretches += len(loud)
            self._loud_stretches += int(loud.sum())
        self._next_block += hop

    def _is_flat(self, block: ComplexArray) -> bool:
        """Whether the power stays as steady as silence keeps it. A beacon would raise it."""
        length = self._beacon_samples // 4
        stretches = block[:, : block.shape[1] // length * length].reshape(len(block), -1, length)
        with np.errstate(over="ignore", invalid="ignore"):
            levels = (row_energy(stretches) / length - power(row_mean(stretches))).mean(0)
        spread = _FLAT * min(levels.min(), self._quiet) / np.sqrt(length * len(block))
        return bool(levels.max() - levels.min() < spread)

    def _find(
        self,
        prepare: Callable[[ComplexArray], ComplexArray],
        antennas: slice = slice(None),
        least: float = 0.0,
    ) -> None:
        """Note the beacons that start in the next block, seen on `antennas` through `prepare`."""
        block, margin = self._view(self._next_block, self._search.block), self._fitter.margin
        for offset, score in self._search.candidates(prepare(block[antennas])):
            start = self._next_block + offset
            bar = max(least, BURST_SCORE if start < self._busy_until else 0)
            if start < self._clear_from or score < bar:
                continue
            fit = self._fitter.fit(
                prepare(self._view(start - margin, self._fitter.window)), antennas
            )
            if fit is not None:
                self._waiting.append((start, replace(fit, start=fit.start - margin + self._before)))
                # What overlaps a beacon is its echo, or the same one on a channel out of step.
                self._clear_from = start + self._beacon_samples - margin
                self._busy_until = start + self._after - self._beacon_samples // 4
                strength, noise = fit.powers[self.few].mean(), fit.noise[self.few].mean()
                self._quiet = float(noise) if strength > noise else 0.0

    def _view(self, start: int, count: int) -> ComplexArray:
        return self._buffer[:, start - self._first : start - self._first + count]
