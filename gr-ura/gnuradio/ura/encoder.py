"""The encoder: codeword indices to codewords."""

from collections.abc import Sequence

import gnuradio.gr as gr
import numpy as np
import pmt
from gnuradio.ura.support.block import Block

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
        self.set_output_multiple(scheme.slot_length)

    def general_work(
        self, input_items: Sequence[IndexArray], output_items: Sequence[ComplexArray]
    ) -> int:
        length = self._scheme.slot_length
        output_items[0][:length] = 0
        with self.tolerating("sending a silent slot"):
            output_items[0][:length] = modulate(self._scheme, input_items[0][0])
        for tag in self.get_tags_in_window(0, 0, 1):
            value = tag.value
            if str(tag.key) == "packet_len" and pmt.is_integer(value):
                value = pmt.from_long(pmt.to_long(value) * length)
            self.add_item_tag(0, self.nitems_written(0), tag.key, value, tag.srcid)
        self.consume(0, 1)
        return length
