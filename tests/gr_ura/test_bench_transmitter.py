import numpy as np
from gnuradio import gr, ura

from tests.gr_ura.flowgraphs import SMALL, Inbox, finish, logged, pdu, post, random_bits, run
from tests.gr_ura.radio_streams import WAVEFORM, bursts_in, record
from ura import pack
from ura.air import Bench

BITS = random_bits(SMALL, 5)
PAYLOADS = pack(BITS)


def loaded(gains, payloads=PAYLOADS, **options):
    block = ura.bench_transmitter(WAVEFORM, gains, **options)
    for payload in payloads:
        post(block, pdu(payload))
    finish(block)
    return block


def test_pdus_go_out_through_their_precoders_as_many_to_a_frame_as_there_are_devices():
    top, gains = gr.top_block(), ura.spread_gains(3, 2)
    block = loaded(gains, start_time=2)
    sent = Inbox(top, block, "sent")
    for port, sink in enumerate(record(top, block, outputs=2)):
        times, frames = zip(*bursts_in(sink), strict=True)
        np.testing.assert_allclose(times, [(2, 0), (2, 0.01)], atol=1e-12)
        expected = [Bench(WAVEFORM, gains).frame(bits)[port] for bits in (BITS[:3], BITS[3:])]
        np.testing.assert_array_equal(frames, expected)
    assert sent.by_frame == {0: set(PAYLOADS[:3]), 1: set(PAYLOADS[3:])}


def test_with_nothing_to_send_the_beacons_go_on():
    (sink,) = record(gr.top_block(), ura.bench_transmitter(WAVEFORM, [1, 1j]), count=20_000)
    np.testing.assert_array_equal(sink.data(), np.tile(np.pad(WAVEFORM.beacon(), (0, 5776)), 2))


def test_a_bad_pdu_is_logged_and_the_rest_reach_an_air_receiver(capfd):
    top = gr.top_block()
    receiver = ura.air_receiver(WAVEFORM, 1)
    top.connect(loaded(ura.spread_gains(3), [b"?", *PAYLOADS]), receiver)
    inbox = Inbox(top, receiver, "messages")
    run(top)
    assert inbox.by_frame == {0: set(PAYLOADS[:3]), 1: set(PAYLOADS[3:])}
    assert "must have length 6 bytes" in logged(capfd)
