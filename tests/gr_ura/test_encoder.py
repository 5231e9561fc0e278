import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import ura as gr_ura

import ura
from tests.gr_ura.flowgraphs import SMALL, finish, logged, pdu, post, random_bits, run, tags_of


@pytest.mark.parametrize(
    "scheme", [SMALL, ura.TreeScheme(), ura.Scheme(slots=2, slot_bits=9, slot_length=16_384)]
)
def test_slotter_and_encoder_together_are_the_transmitter(scheme):
    bits = random_bits(scheme, 3)
    top, slotter, sink = gr.top_block(), gr_ura.slotter(scheme), blocks.vector_sink_c()
    top.connect(slotter, gr_ura.encoder(scheme), sink)
    for payload in ura.pack(bits):
        post(slotter, pdu(payload))
    finish(slotter)
    run(top)
    np.testing.assert_array_equal(sink.data(), ura.encode(scheme, bits).ravel())
    length = scheme.frame_length
    assert tags_of(sink, "packet_len") == [(frame * length, length) for frame in range(3)]


def test_an_index_outside_the_codebook_gives_a_silent_slot_and_one_warning(capfd):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_i([4096, 7, 5000, 9]), gr_ura.encoder(SMALL), sink)
    run(top)
    slots = np.reshape(sink.data(), (4, -1))
    np.testing.assert_allclose(np.mean(np.abs(slots) ** 2, axis=1), [0, 1, 0, 1], atol=1e-5)
    assert logged(capfd).count("must be from 0 to 4095") == 1
