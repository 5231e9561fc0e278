"""Samples on their way to a radio, at its rate, with the tags that UHD and SoapySDR sinks need."""

import math
from collections.abc import Sequence
from fractions import Fraction

import gnuradio.gr as gr
import numpy as np
import pmt
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import PACKET_LEN, Pmt
from gnuradio.ura.support.radio_input import Time

from ura import FreeRunning
from ura.air import BackEnd, Waveform
from ura.numerics.arrays import ComplexArray

SILENCE_SAMPLES = 4096
"""Zeros that a continuous stream sends between two looks at its queue."""

_TX_SOB, _TX_EOB, _TX_TIME = map(pmt.intern, ("tx_sob", "tx_eob", "tx_time"))


class RadioOutput:
    """Writes one burst at a time to a block's outputs, in whatever pieces fit.

    Args:
        radio_rate: Samples a second at the outputs. None is the waveform's.
        shift: Where the signal's centre lies, in Hz above the radio's.

    Attributes:
        position: Where in the waveform's continuous stream the next stretch starts.
    """

    def __init__(
        self,
        block: Block,
        waveform: Waveform | FreeRunning,
        outputs: int,
        radio_rate: float | None,
        shift: float,
    ) -> None:
        rate = waveform.sample_rate
        radio_rate = rate if radio_rate is None else radio_rate
        self._back_end = BackEnd(outputs, radio_rate, rate, waveform.bandwidth, shift)
        self.radio_rate = self._back_end.radio_rate
        self._ratio = Fraction(self.radio_rate) / Fraction(rate)
        block.set_tag_propagation_policy(gr.TPP_DONT)
        self._block, self.position = block, 0
        self.clear()

    @property
    def busy(self) -> bool:
        """Whether some of the last burst is still to be written."""
        return self._written < self._length

    def clear(self) -> None:
        """Forget what is still to be written."""
        self._begin(np.zeros((0, 0), np.complex64), 0, tagged=False)

    def tick(self, position: int) -> int:
        """The radio's first sample at or after sample `position` of the waveform."""
        return math.ceil(position * self._ratio)

    def send_burst(
        self, samples: ComplexArray, position: int = 0, time: Time | None = None
    ) -> None:
        """Start on (outputs, count) samples as a tagged burst.

        Args:
            position: Where in the waveform's stream they start.
            time: The radio's time at `tick(position)`. None sends them at once.
        """
        self._begin(self._convert(samples, position), 0, tagged=True, time=time)

    def send_stretch(self, samples: ComplexArray | None = None, length: int = 0) -> None:
        """Start on more of a continuous stream: (outputs, count) samples, and zeros to `length`.

        With no samples, it is a short silence.
        """
        if samples is None:
            samples, length = np.zeros((1, 0), np.complex64), SILENCE_SAMPLES
        first, self.position = self.position, self.position + max(length, samples.shape[1])
        count = self.tick(self.position) - self.tick(first)
        self._begin(self._convert(samples, first)[:, :count], count, tagged=False)

    def write(self, output_items: Sequence[ComplexArray]) -> int:
        """Fill `output_items` as far as the burst goes, and return the count."""
        count = min(min(map(len, output_items)), self._length - self._written)
        if not count:
            return 0
        piece = self._samples[:, self._written : self._written + count]
        for port, (items, row) in enumerate(zip(output_items, piece, strict=True)):
            items[: len(row)] = row
            items[len(row) : count] = 0
            for offset, key, value in self._tags(count) if self._tagged else ():
                self._block.add_item_tag(
                    port, self._block.nitems_written(port) + offset, key, value
                )
        self._written += count
        return count

    def _begin(
        self, samples: ComplexArray, length: int, tagged: bool, time: Time | None = None
    ) -> None:
        self._samples, self._tagged, self._time = samples, tagged, time
        self._written, self._length = 0, max(length, samples.shape[1])

    def _convert(self, samples: ComplexArray, position: int) -> ComplexArray:
        if self._back_end.idle or not samples.size:
            return samples
        self._back_end.reset(float(self.tick(position) / self._ratio - position))
        return np.hstack([self._back_end.push(samples), self._back_end.finish()])

    def _tags(self, count: int) -> list[tuple[int, Pmt, Pmt]]:
        tags = []
        if not self._written:
            tags += [(0, _TX_SOB, pmt.PMT_T), (0, PACKET_LEN, pmt.from_long(self._length))]
        if not self._written and self._time:
            time = pmt.make_tuple(pmt.from_uint64(self._time[0]), pmt.from_double(self._time[1]))
            tags.append((0, _TX_TIME, time))
        if self._written + count == self._length:
            tags.append((count - 1, _TX_EOB, pmt.PMT_T))
        return tags
