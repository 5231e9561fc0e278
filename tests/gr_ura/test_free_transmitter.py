import numpy as np
import pmt
import pytest
from gnuradio import gr, ura

from tests.gr_ura.flowgraphs import Inbox, finish, logged, pdu, post, tags_of
from tests.gr_ura.radio_streams import record
from ura import UraError
from ura.air import FrontEnd
from ura.trial import TrialPayload

WAVEFORM = ura.FreeRunning()
PAYLOADS = [b"", b"twelve bytes", b"twelve bytes", bytes(range(40))]


def send(payloads, **options):
    top, block = gr.top_block(), ura.free_transmitter(WAVEFORM, seed=1, **options)
    for payload in payloads:
        post(block, pdu(payload) if isinstance(payload, bytes) else payload)
    finish(block)
    sent = Inbox(top, block, "sent")
    return record(top, block, max_noutput_items=3000)[0], sent, block


def heard(samples):
    return [packet.payload for packet in WAVEFORM.receive(np.atleast_2d(samples), threads=1)]


def test_each_pdu_is_one_burst_with_the_tags_of_every_sink():
    sink, sent, _ = send(PAYLOADS)
    lengths = tags_of(sink, "packet_len")
    assert [length for _, length in lengths] == [WAVEFORM.burst_samples(len(p)) for p in PAYLOADS]
    assert tags_of(sink, "tx_sob") == [(start, True) for start, _ in lengths]
    assert tags_of(sink, "tx_eob") == [(start + length - 1, True) for start, length in lengths]
    assert sum(length for _, length in lengths) == len(sink.data())
    assert not tags_of(sink, "tx_time")
    assert heard(sink.data()) == [payload for _, payload in sent.pdus] == PAYLOADS


def test_a_numbered_device_puts_its_header_before_each_reading(capfd):
    sink, sent, _ = send([b"t=21.4", bytes(246), b"t=21.5"], number=7)
    first, second = map(TrialPayload.parse, payloads := heard(sink.data()))
    assert (str(first), str(second)) == ("device 7 #0: t=21.4", "device 7 #1: t=21.5")
    assert payloads == [payload for _, payload in sent.pdus]
    assert "at most 245 bytes" in logged(capfd)


def test_what_cannot_be_sent_is_refused_by_name_and_counted(capfd):
    sink, _, block = send([bytes(256), pmt.PMT_NIL, b"fine"])
    assert (block.refused, block.dropped) == (2, 0)
    assert len(tags_of(sink, "packet_len")) == 1
    assert "at most 255 bytes" in logged(capfd)


def test_a_continuous_stream_has_text_then_zeros_and_no_tags():
    top, block = gr.top_block(), ura.free_transmitter(WAVEFORM, continuous=True, seed=1)
    post(block, pmt.intern("héllo"), "text")
    (sink,) = record(top, block, count=40_000)
    assert heard(sink.data()) == ["héllo".encode()]
    assert not any(sink.data()[20_000:]) and not sink.tags()


def test_a_radio_gets_bursts_at_its_own_rate_and_off_its_centre():
    sink, _, _ = send([b"shifted"], radio_rate=2.4e6, shift=-500e3)
    samples = np.array([sink.data()])
    assert tags_of(sink, "packet_len") == [(0, samples.size)]
    assert samples.size == pytest.approx(2.4 * WAVEFORM.burst_samples(7), abs=1)
    front_end = FrontEnd(1, 2.4e6, 1e6, WAVEFORM.bandwidth, -500e3)
    assert heard(np.hstack([front_end.push(samples), front_end.finish()])) == [b"shifted"]


def test_the_other_waveform_is_refused():
    with pytest.raises(UraError, match="FreeRunning, not Waveform"):
        ura.free_transmitter(ura.Waveform(ura.Scheme()))
