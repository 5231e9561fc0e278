import numpy as np
import pytest
from gnuradio import gr, ura

from tests.gr_ura.flowgraphs import Inbox, logged, recorded, run
from ura.trial import TrialPayload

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
    truth = {payload: fields for fields, payload in sent.pdus}
    for fields, payload in received.pdus:
        assert truth[payload]["time"] == pytest.approx(fields["start"] / 1e6, abs=3e-6)
        assert truth[payload]["frequency_offset"] == pytest.approx(
            fields["frequency_offset"], abs=50
        )


def test_numbered_devices_count_their_packets_and_keep_their_crystals():
    top, source = gr.top_block(), ura.crowd_source(WAVEFORM, 1, 300, seconds=0.1, devices=3)
    recorded(top, source, 1)
    sent = Inbox(top, source, "sent")
    run(top)
    tests = [(TrialPayload.parse(p), fields["frequency_offset"]) for fields, p in sent.pdus]
    assert len({(test.device, test.boot, offset) for test, offset in tests}) == 3
    for device in (1, 2, 3):
        counters = [test.counter for test, _ in tests if test.device == device]
        assert counters == list(range(len(counters))) != []


def test_placed_devices_are_received_at_their_bearings():
    array, bearings = (
        ura.AntennaArray(ura.AntennaArray.circle(5, 0.12).positions, None, 915e6),
        [20, 200],
    )
    placed = ura.channels.Placed(array, bearings)
    source = ura.crowd_source(WAVEFORM, 5, 100, seconds=0.1, devices=2, model=placed, vector=True)
    top, receiver = gr.top_block(), ura.free_receiver(WAVEFORM, 5, vector=True, array=array)
    top.connect(source, receiver)
    received = Inbox(top, receiver, "messages")
    run(top)
    assert {fields["device"] for fields, _ in received.pdus} == {1, 2}
    for fields, _ in received.pdus:
        assert fields["bearing"] == pytest.approx(bearings[fields["device"] - 1], abs=2)
        assert fields["bearing_fit"] > 0.98


def test_a_neighbour_is_heard_in_an_empty_crowd():
    neighbour = ura.Neighbour("fsk", snr_db=40, duty=1, offset=200e3, width=2e3, rate=1e3)
    top, source = (
        gr.top_block(),
        ura.crowd_source(WAVEFORM, 1, 0, seconds=0.01, neighbours=[neighbour]),
    )
    samples = recorded(top, source, 1)
    run(top)
    spectrum = abs(np.fft.fft(samples().ravel()))
    assert spectrum.argmax() / len(spectrum) == pytest.approx(0.2, abs=0.002)


def test_the_load_can_be_changed_but_not_to_an_impossible_one(capfd):
    top, source = gr.top_block(), ura.crowd_source(WAVEFORM, 1, 0, seconds=0.25)
    source.set_load(400)
    source.set_load(-1)
    samples, sent = recorded(top, source, 1), Inbox(top, source, "sent")
    run(top)
    assert len(sent) == pytest.approx(100, abs=30)
    assert 250_000 < samples().size < 320_000
    assert "keeping the load" in logged(capfd)
