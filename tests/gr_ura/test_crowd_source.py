import pytest
from gnuradio import gr, ura

from tests.gr_ura.flowgraphs import Inbox, logged, recorded, run

WAVEFORM = ura.FreeRunning()


def test_every_reading_that_is_sent_can_be_received():
    top = gr.top_block()
    source = ura.crowd_source(WAVEFORM, 3, 150, snr_db=15, seconds=0.1, vector=True)
    receiver = ura.free_receiver(WAVEFORM, 3, vector=True)
    top.connect(source, receiver)
    sent, received = Inbox(top, source, "sent"), Inbox(top, receiver, "messages")
    run(top)
    assert len(sent) >= 8
    assert sorted(p for _, p in received.pdus) == sorted(p for _, p in sent.pdus)


def test_the_load_can_be_changed_but_not_to_an_impossible_one(capfd):
    top, source = gr.top_block(), ura.crowd_source(WAVEFORM, 1, 0, seconds=0.25)
    source.set_load(400)
    source.set_load(-1)
    samples, sent = recorded(top, source, 1), Inbox(top, source, "sent")
    run(top)
    assert len(sent) == pytest.approx(100, abs=30)
    assert 250_000 < samples().size < 320_000
    assert "keeping the load" in logged(capfd)
