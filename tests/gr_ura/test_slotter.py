from dataclasses import replace

from gnuradio import blocks, gr
from gnuradio import ura as gr_ura

from tests.gr_ura.flowgraphs import SMALL, finish, pdu, post, run, tags_of


def test_slot_0_carries_the_first_bits_most_significant_first():
    block = gr_ura.slotter(replace(SMALL, scramble=False))
    top, sink = gr.top_block(), blocks.vector_sink_i()
    top.connect(block, sink)
    for digits in ("123456789abc", "00", "fff000001800"):
        post(block, pdu(bytes.fromhex(digits)))
    finish(block)
    run(top)
    assert list(sink.data()) == [0x123, 0x456, 0x789, 0xABC, 0xFFF, 0x000, 0x001, 0x800]
    assert tags_of(sink, "packet_len") == [(0, 4), (4, 4)]
