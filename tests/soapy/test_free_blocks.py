"""The free transmitter's bursts through GNU Radio's Soapy sink and ours, on the simulated radio."""

import time

import pytest

pytest.importorskip("gnuradio.soapy")

from gnuradio import blocks, gr, soapy, ura

from tests.gr_ura.flowgraphs import Inbox, logged, pdu, post, tags_of, wait_for


@pytest.mark.parametrize("continuous", [False, True], ids=["tagged bursts", "continuous"])
def test_packets_get_through_the_stock_sink(device, continuous):
    waveform, top = ura.FreeRunning(), gr.top_block()
    # SoapySDR would hand out the other case's radio again if it had the same name.
    sink = soapy.sink(
        device(f"sender{continuous:d}", ppm=12, clock=0), "fc32", 1, "", "", [""], [""]
    )
    sink.set_sample_rate(0, 2e6)
    sink.set_frequency(0, 914.8e6)
    sink.set_gain(0, 30)
    if not continuous:
        sink.set_length_tag_name("packet_len")
    sender = ura.free_transmitter(waveform, continuous=continuous, radio_rate=2e6, shift=200e3)
    top.connect(sender, sink)
    receiver = ura.free_receiver(waveform, 1, threads=1)
    source = ura.soapy_source(device("base", clock=0), 915e6, 30, timeout=240)
    top.connect(source, receiver)
    messages = Inbox(top, receiver, "messages")
    due = 0

    def send_another():
        nonlocal due
        if time.monotonic() > due:
            post(sender, pdu(b"through the stock sink"))
            due = time.monotonic() + 0.3

    top.start()
    try:
        # The stock sink drops a burst whose first write times out, as before the air has started.
        wait_for(lambda: len(messages) >= 2 or send_another())
    finally:
        top.stop()
        top.wait()
    assert {payload for _, payload in messages.pdus} == {b"through the stock sink"}


def test_a_pluto_is_off_between_bursts_and_a_source_outlives_its_radio(device):
    waveform, top = ura.FreeRunning(), gr.top_block()
    sender, sink = (
        ura.free_transmitter(waveform),
        ura.soapy_sink(device("a", like="pluto", speed=1), 915e6, 30),
    )
    top.connect(sender, sink)
    base = device("base", speed=1, unplug=0.5)
    source = ura.soapy_source(base, 915e6, 30, timeout=240, reconnect=True)
    receiver = ura.free_receiver(waveform, 1, threads=1)
    top.connect(source, receiver)
    messages = Inbox(top, receiver, "messages")

    def is_heard(text):
        bursts = sink.radio.bursts
        post(sender, pdu(text))
        wait_for(lambda: sink.radio.bursts > bursts)
        wait_for(lambda: sink.radio._device.readSensor("carrier_leaks") == "false")
        return text in [payload for _, payload in messages.pdus]

    top.start()
    try:
        wait_for(lambda: source.radio.outages)
        wait_for(lambda: is_heard(b"after the outage"))
    finally:
        top.stop()
        top.wait()
    assert source.error is None and sink.error is None


@pytest.mark.skipif(
    int(gr.minor_version()) < 5 and gr.api_version() == "10", reason="it sets no tags"
)
@pytest.mark.parametrize("clock", [0, "double"])
def test_a_retune_of_the_stock_source_is_no_overflow(device, capfd, clock):
    top, seen = gr.top_block(), blocks.vector_sink_c()
    source = soapy.source(
        device(f"base{clock}", clock=clock, speed=1), "fc32", 1, "", "", [""], [""]
    )
    source.set_sample_rate(0, 1e6)
    source.set_frequency(0, 915e6)
    receiver = ura.free_receiver(ura.FreeRunning(), 1, threads=1)
    top.connect(source, receiver)
    top.connect(source, seen)

    def wait_to_pass(tags):
        wait_for(lambda: len(tags_of(seen, "rx_rate")) >= tags)
        wait_for(lambda: receiver.nitems_read(0) > tags_of(seen, "rx_rate")[-1][0] + 20_000)

    top.start()
    try:
        wait_to_pass(1)
        source.set_frequency(0, "RF", 915.1e6)  # GNU Radio 3.10.5 tags only this form.
        wait_to_pass(2)
    finally:
        top.stop()
        top.wait()
    assert receiver.receiver.counts.gaps == 0 and "dropped samples" not in logged(capfd)
