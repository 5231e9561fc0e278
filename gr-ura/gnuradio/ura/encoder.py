"""The encoder: codeword indices to codewords."""

from collections.abc import Sequence

import gnuradio.gr as gr
import numpy as np
import pmt
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import PACKET_LEN

from ura import UraError
from ura.encoder import modulate
from ura.numerics.arrays import ComplexArray, IndexArray
from ura.scheme import AnyScheme, check_scheme


class encoder(Block):
    """Turns each int32 index into its codeword of `slot_length` samples.

    Tags move to the codeword's first sample, and `packet_len` is rescaled to count samples. An
    index outside the codebook is logged and gives a silent slot.
    """

    def __init__(self, scheme: AnyScheme) -> None:
        self._scheme = check_scheme(scheme)
        super().__init__("ura_encoder", in_sig=[np.int32], out_sig=[np.complex64])
        self.set_relative_rate(scheme.slot_length, 1)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._unsent: ComplexArray = np.zeros(0, np.complex64)

    def begin_stream(self) -> None:
        self._unsent = self._unsent[:0]

    resume_stream = begin_stream

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1]

    def general_work(
        self, input_items: Sequence[IndexArray], output_items: Sequence[ComplexArray]
    ) -> int:
        # A codeword may be longer than the buffer, so its index is consumed only at its end.
        if not len(self._unsent):
            self._unsent = self._codeword(input_items[0][0])
            self._pass_tags()
        count = min(len(output_items[0]), len(self._unsent))
        output_items[0][:count] = self._unsent[:count]
        self._unsent = self._unsent[count:]
        self.consume(0, 0 if len(self._unsent) else 1)
        return count

    def _codeword(self, index: int) -> ComplexArray:
        try:
            return modulate(self._scheme, index)
        except UraError as error:
            self.warn_of(error, "sending a silent slot")
            return np.zeros(self._scheme.slot_length, np.complex64)

    def _pass_tags(self) -> None:
        for tag in self.get_tags_in_window(0, 0, 1):
            value = tag.value
            if pmt.eq(tag.key, PACKET_LEN) and pmt.is_integer(value):
                value = pmt.from_long(pmt.to_long(value) * self._scheme.slot_length)
            self.add_item_tag(0, self.nitems_written(0), tag.key, value, tag.srcid)
