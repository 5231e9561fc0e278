"""What a stream of raw samples has shown so far, kept in flat memory."""

import math
import threading
from dataclasses import dataclass

import numpy as np

from ura import limits
from ura.air.diagnosis.occupancy import ZONES, spectrogram, zone_rises
from ura.air.faults import Fault
from ura.air.kinds import AnyFormat, kind_of
from ura.air.levels import LevelWatch
from ura.numerics.arrays import ComplexArray, FloatArray

# In symbols: one row of the waterfall, which the shortest burst fills, and a stretch, which is
# what is looked at in one go. An excerpt is three stretches, enough for a frame at 20 times the
# stated rate.
_ROW = 1024
_ROWS_IN_A_STRETCH = 32
_BINS_IN_THE_SIGNAL = 32
# Of a row's samples only so many are transformed, so that the cost grows neither with the rate
# nor with the channels.
_SAMPLES_IN_A_ROW = 4096
_WATERFALL_ROWS = 256
_CHANNELS = 2
_EXCERPTS = 3
# An excerpt gives way only to one that is clearly better, so that few need fresh memory.
_BETTER = 1.25
_EVENT = 2.0
"""Noise alone seldom rises so far."""


@dataclass(frozen=True, eq=False)
class _Excerpt:
    stretches: list[ComplexArray]
    rise: float
    end: int


@dataclass(frozen=True, eq=False)
class Waterfall:
    """Power over time and frequency, averaged over up to two channels.

    Attributes:
        rows: (rows, bins) the most that each bin held during a row's time, lowest frequency first.
            White noise of power 1 gives 1.
        mean: (bins,) the mean over all time.
        seconds: The time that the rows cover, without gaps and rests.
    """

    rows: FloatArray
    mean: FloatArray
    seconds: float


class SampleHistory:
    """Keeps a waterfall, the latest samples, and those around the few sharpest rises in power.

    So one short burst in an hour of noise is still at hand at the end. One thread may `push` while
    others read.

    Attributes:
        channels: How many the stream has.
        rate: Samples a second.
        shift: Where the signal is expected, in Hz from the centre.
        waveform: What is expected there.
        bins: The size of the FFTs.
        position: Samples so far.
        levels: It watches every channel for clipping.
        resting: Set while the receiver finds things, to look for nothing but clipping.
    """

    def __init__(
        self,
        waveform: AnyFormat,
        channels: int,
        rate: float,
        shift: float,
        full_scale: float | None = None,
        memory: float | None = None,
    ) -> None:
        """`memory` is the seconds after which an excerpt or a fault is forgotten. None: never."""
        self.waveform, self.rate, self.shift = waveform, rate, shift
        self.channels, self.levels = channels, LevelWatch(full_scale)
        self._memory = math.inf if memory is None else memory * rate
        per_symbol = rate / waveform.symbol_rate
        self.bins = min(max(1 << math.ceil(math.log2(_BINS_IN_THE_SIGNAL * per_symbol)), 256), 4096)
        longest = limits.MAX_HELD_SAMPLES // (_ROWS_IN_A_STRETCH * 2 * _CHANNELS)
        self._row = min(max(round(_ROW * per_symbol), 16 * self.bins), longest)
        self._stretch = _ROWS_IN_A_STRETCH * self._row
        self._kept = np.unique(np.linspace(0, channels - 1, _CHANNELS).round().astype(int))
        self._filling = np.empty((len(self._kept), 0), np.complex64)
        self._whole: list[ComplexArray] = []
        self._excerpts: dict[int, _Excerpt] = {}
        self._rises = np.zeros(ZONES)
        self._rows = self._last_rows = np.zeros((0, self.bins))
        self._sum, self._row_count, self._rows_in_one = np.zeros(self.bins), 0, 1
        self._lock = threading.Lock()
        self.position, self.resting = 0, False

    def push(self, samples: ComplexArray) -> list[Fault]:
        """Take (channels, count) more samples, and return the faults that their levels show."""
        faults = self.levels.push(samples)
        # They would be forgotten before a diagnosis, or else packets have made one needless.
        if self.resting and (self._memory < math.inf or kind_of(self.waveform).unit == "packet"):
            return faults
        with self._lock:
            while samples.shape[1]:
                filled = self.position % self._stretch
                room = self._stretch - filled
                piece, samples = samples[:, :room], samples[:, room:]
                if not filled:
                    self._whole = self._whole[-2:]
                    self._filling = np.empty((len(self._kept), self._stretch), np.complex64)
                for row, channel in zip(self._filling, self._kept):
                    row[filled:][: piece.shape[1]] = piece[channel]
                self.position += piece.shape[1]
                if self.position % self._stretch == 0:
                    self._whole.append(self._filling)
                    self._digest(self._filling)
        return faults

    def excerpts(self) -> list[ComplexArray]:
        """Copies of (channels, count) samples of up to two channels, the most eventful first."""
        with self._lock:
            kept = sorted(self._excerpts.values(), key=lambda excerpt: -excerpt.rise)
            # With no event at all, one stretch is as good as another.
            whole = self._whole if kept or self._rises.max() > _EVENT else self._whole[-1:]
            latest = [*whole, self._filling[:, : self.position % self._stretch]]
            distinct = {excerpt.end: excerpt.stretches for excerpt in kept}.values()
            return [np.concatenate(parts, axis=1) for parts in (*distinct, latest)]

    def clipping(self) -> list[Fault]:
        """Any that is remembered."""
        return self.levels.clipping(self._memory)

    def waterfall(self) -> Waterfall:
        """The whole stream so far."""
        with self._lock:
            filled = self.position % self._stretch
            # A short stream deserves finer rows, and has no others to match.
            row = self._row if self._row_count else max(filled // 128, 2 * self.bins)
            fresh = spectrogram(self._filling[:, :filled], self.bins, row)
            count = max(self._row_count + len(fresh), 1)
            mean = (self._sum + fresh.sum(axis=0)) / count
            seconds = (self._row_count * self._row + filled) / self.rate
            return Waterfall(self._pooled(fresh), mean, seconds)

    def _digest(self, stretch: ComplexArray) -> None:
        if self.resting:
            self._excerpts, self._rises = {}, np.zeros(ZONES)
            return
        self._keep_if_eventful()
        ffts = _SAMPLES_IN_A_ROW // (self.bins * len(stretch))
        rows = spectrogram(stretch, self.bins, self._row, max(ffts, 4))
        # The stretch before may hold the only quiet rows.
        before, self._last_rows = self._last_rows, rows
        self._rises = zone_rises(np.concatenate([before, rows]))[len(before) :].max(axis=0)
        self._rows = self._pooled(rows)
        self._sum += rows.sum(axis=0)
        self._row_count += len(rows)
        if len(self._rows) == _WATERFALL_ROWS and self._row_count % self._rows_in_one == 0:
            self._rows = np.maximum(self._rows[::2], self._rows[1::2])
            self._rows_in_one *= 2

    def _keep_if_eventful(self) -> None:
        """Judge the stretch before the last, now that both its neighbours are there.

        Each eighth of the band has at most one excerpt, so a busy neighbour cannot take them all.
        """
        kept = {
            part: excerpt
            for part, excerpt in self._excerpts.items()
            if self.position - excerpt.end <= self._memory
        }
        rises = self._rises.reshape(8, -1).max(axis=1)
        for part, rise in zip(np.flatnonzero(rises > _EVENT).tolist(), rises[rises > _EVENT]):
            zone = part * ZONES // 8 + int(self._rises.reshape(8, -1)[part].argmax())
            is_peak = rise == self._rises[max(zone - 4, 0) : zone + 5].max()
            weakest = min(kept, key=lambda each: kept[each].rise, default=None)
            rival = part if part in kept or len(kept) < _EXCERPTS else weakest
            if is_peak and rise > (_BETTER * kept[rival].rise if rival in kept else _EVENT):
                kept = {key: each for key, each in kept.items() if key != rival}
                kept[part] = _Excerpt(self._whole.copy(), rise, self.position)
        self._excerpts = kept

    def _pooled(self, fresh: FloatArray) -> FloatArray:
        """The waterfall's rows with these added."""
        places = (self._row_count + np.arange(len(fresh))) // self._rows_in_one
        rows = np.zeros((max(places.max(initial=-1) + 1, len(self._rows)), self.bins), np.float32)
        rows[: len(self._rows)] = self._rows
        for place, row in zip(places, fresh):
            np.maximum(rows[place], row, out=rows[place])
        return rows
