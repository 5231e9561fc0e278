import gc

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import ura as gr_ura

import ura
from tests.gr_ura.flowgraphs import (
    SMALL,
    Inbox,
    finish,
    logged,
    pdu,
    post,
    random_bits,
    run,
    tags_of,
)

LONGER_THAN_A_BUFFER = ura.Scheme(slots=2, slot_bits=9, slot_length=16_384)


def transmit(block, messages):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(block, sink)
    sent = Inbox(top, block, "sent")
    for message in messages:
        post(block, message)
    finish(block)
    run(top)
    return sink, sent


@pytest.mark.parametrize("scheme", [SMALL, ura.Scheme(), ura.TreeScheme(), LONGER_THAN_A_BUFFER])
def test_frames_follow_back_to_back_each_with_its_length_tag(scheme):
    bits = random_bits(scheme, 5)
    sink, sent = transmit(gr_ura.transmitter(scheme), map(pdu, ura.pack(bits)))
    np.testing.assert_array_equal(sink.data(), ura.encode(scheme, bits).ravel())
    length = scheme.frame_length
    assert tags_of(sink, "packet_len") == [(frame * length, length) for frame in range(5)]
    assert sent.by_frame == {frame: {payload} for frame, payload in enumerate(ura.pack(bits))}


def test_bad_pdus_are_logged_once_by_cause_and_cost_nothing(capfd):
    scheme = ura.Scheme(slots=3, slot_bits=10, slot_length=64)
    bad = [
        pdu(b""),
        pdu(b"too long for it"),
        pdu(b"\xff" * 4),
        pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(4, [0.0] * 4)),
        pmt.intern("text"),
        pmt.PMT_NIL,
        pmt.from_long(3),
        pmt.to_pmt({"a": 1}),
        pmt.init_u8vector(4, [0] * 4),
    ]
    bits = random_bits(scheme, 1)
    sink, _ = transmit(gr_ura.transmitter(scheme), [*bad * 20, pdu(ura.pack(bits)[0])])
    np.testing.assert_array_equal(sink.data(), ura.encode(scheme, bits)[0])
    log = logged(capfd)
    for cause in ("length 4 bytes", "padding", "f32vector", "a symbol", "a number"):
        assert log.count(cause) == 1, cause


def test_a_flood_of_pdus_is_dropped_past_the_queue_and_counted(capfd):
    bits = random_bits(SMALL, 3000)
    block = gr_ura.transmitter(SMALL, queue_messages=10)
    sink, _ = transmit(block, map(pdu, ura.pack(bits)))
    np.testing.assert_array_equal(sink.data(), ura.encode(SMALL, bits[:10]).ravel())
    assert block.dropped == 2990
    assert logged(capfd).count("dropping PDUs") == 1


def test_a_flood_of_malformed_pdus_is_shed_and_a_good_one_behind_it_is_sent(capfd):
    bits = random_bits(SMALL, 1)
    flood = [pdu(b"short")] * 20_000
    sink, _ = transmit(gr_ura.transmitter(SMALL), [*flood, pdu(ura.pack(bits)[0])])
    np.testing.assert_array_equal(sink.data(), ura.encode(SMALL, bits)[0])
    assert logged(capfd).count("they arrive too fast") == 1


def test_a_continuous_transmitter_fills_pauses_with_whole_silent_frames():
    bits, length = random_bits(SMALL, 1), SMALL.frame_length
    top, sink = gr.top_block(), blocks.vector_sink_c()
    block = gr_ura.transmitter(SMALL, continuous=True)
    top.connect(block, blocks.head(gr.sizeof_gr_complex, 3 * length), sink)
    post(block, pdu(ura.pack(bits)[0]))
    run(top)
    np.testing.assert_array_equal(sink.data(), np.pad(ura.encode(SMALL, bits)[0], (0, 2 * length)))


def test_a_block_that_nothing_references_keeps_running():
    top, sink = gr.top_block(), blocks.vector_sink_c()
    head = blocks.head(gr.sizeof_gr_complex, 5000)
    top.connect(gr_ura.transmitter(SMALL, continuous=True), head, sink)
    gc.collect()
    run(top)
    assert len(sink.data()) == 5000
