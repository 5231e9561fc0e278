"""Samples on their way to a radio, with the tags that UHD and `soapy_sink` need."""

from collections.abc import Sequence

import gnuradio.gr as gr
import numpy as np
import pmt
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import PACKET_LEN, Pmt
from gnuradio.ura.support.radio_input import Time

from ura.numerics.arrays import ComplexArray

_TX_SOB, _TX_EOB, _TX_TIME = map(pmt.intern, ("tx_sob", "tx_eob", "tx_time"))


class RadioOutput:
    """Writes one burst at a time to a block's outputs, in whatever pieces fit."""

    def __init__(self, block: Block) -> None:
        block.set_tag_propagation_policy(gr.TPP_DONT)
        self._block = block
        self.clear()

    @property
    def busy(self) -> bool:
        """Whether some of the last burst is still to be written."""
        return self._written < self._length

    def clear(self) -> None:
        """Forget what is still to be written."""
        self.send(np.zeros((0, 0), np.complex64))

    def send(self, samples: ComplexArray, time: Time | None = None, length: int = 0) -> None:
        """Start on (outputs, count) samples: a burst at `time`, or zero-padded to `length`."""
        self._samples, self._time = samples, time
        self._written, self._length = 0, max(length, samples.shape[1])

    def write(self, output_items: Sequence[ComplexArray]) -> int:
        """Fill `output_items` as far as the burst goes, and return the count."""
        count = min(min(map(len, output_items)), self._length - self._written)
        if not count:
            return 0
        piece = self._samples[:, self._written : self._written + count]
        for port, (items, row) in enumerate(zip(output_items, piece, strict=True)):
            items[: len(row)] = row
            items[len(row) : count] = 0
            for offset, key, value in self._tags(count):
                self._block.add_item_tag(
                    port, self._block.nitems_written(port) + offset, key, value
                )
        self._written += count
        return count

    def _tags(self, count: int) -> list[tuple[int, Pmt, Pmt]]:
        tags = []
        if self._time and not self._written:
            time = pmt.make_tuple(pmt.from_uint64(self._time[0]), pmt.from_double(self._time[1]))
            length = pmt.from_long(self._length)
            tags += [(0, _TX_SOB, pmt.PMT_T), (0, _TX_TIME, time), (0, PACKET_LEN, length)]
        if self._time and self._written + count == self._length:
            tags.append((count - 1, _TX_EOB, pmt.PMT_T))
        return tags
