import functools
import multiprocessing
import threading

import numpy as np
import pytest
from gnuradio import blocks, channels, gr, ura

from tests.gr_ura.flowgraphs import (
    PATIENCE,
    Inbox,
    feed,
    finish,
    logged,
    pdu,
    post,
    run,
    tag,
    wait_for,
)
from tests.gr_ura.radio_streams import WAVEFORM as BEACON_WAVEFORM
from tests.gr_ura.radio_streams import at_radio_rate, stamp
from tests.ura.air.channel import stream_of
from ura.air.free import free_stream
from ura.air.simulated import Scene, simulate_crowd

WAVEFORM = ura.FreeRunning()
PAYLOADS = [b"ALARM", b"ALARM", b"", b"the longest, which ends last"]


@functools.cache
def crowd():
    return simulate_crowd(WAVEFORM, PAYLOADS, 2, Scene((15, 20)), seed=1)


def receive(samples, tags=(), **options):
    top, block = gr.top_block(), ura.free_receiver(WAVEFORM, len(samples), **options)
    feed(top, block, samples, options.get("vector", False), tags)
    messages = Inbox(top, block, "messages")
    run(top)
    return messages.pdus, block


def payloads(pdus):
    return sorted(payload for _, payload in pdus)


@pytest.mark.parametrize("options", [{}, {"vector": True, "live": True, "threads": 1}], ids=str)
def test_every_packet_arrives_though_the_last_ends_with_the_stream(options):
    pdus, block = receive(crowd().samples[:, : int(crowd().on_air.max())], **options)
    assert payloads(pdus) == sorted(PAYLOADS)
    assert (block.counts["packets"], block.counts["shed"]) == (4, 0)
    for (metadata, _), device in zip(pdus, crowd().on_air[:, 0].argsort(), strict=True):
        start, end = crowd().on_air[device]
        assert metadata["start"] == pytest.approx(start, abs=4)
        assert metadata["time"] + metadata["duration"] == pytest.approx(end / 1e6, abs=1e-5)
        assert metadata["frequency_offset"] == pytest.approx(
            crowd().frequency_offsets[device], abs=20
        )
        assert metadata["snr_db"] > 0 and len(metadata["channel"]) == 2


def test_three_transmitters_through_the_stock_channel_model_arrive_on_one_antenna():
    top, adder, receiver = gr.top_block(), blocks.add_cc(), ura.free_receiver(WAVEFORM, 1)
    errors = [(0.020, 1 + 22e-6, [1]), (-0.012, 1 - 13e-6, [0.5j, 0.1]), (0.003, 1.0, [-0.7])]
    for port, (frequency, clock, taps) in enumerate(errors):
        sender = ura.free_transmitter(WAVEFORM, seed=port)
        model = channels.channel_model(0.02, frequency, clock, taps, noise_seed=port + 1)
        top.connect(sender, model, (adder, port))
        for number in range(2):
            post(sender, pdu(b"sensor %d #%d" % (port, number)))
        finish(sender)
    top.connect(adder, receiver)
    messages = Inbox(top, receiver, "messages")
    run(top)
    assert payloads(messages.pdus) == [
        b"sensor %d #%d" % (p, n) for p in range(3) for n in range(2)
    ]


def test_a_burst_arrives_without_waiting_for_the_next():
    top, sender = gr.top_block(), ura.free_transmitter(WAVEFORM, seed=0)
    receiver = ura.free_receiver(WAVEFORM, 1, threads=1)
    top.connect(sender, receiver)
    messages = Inbox(top, receiver, "messages")
    top.start()
    for count, payload in enumerate([b"one", b"two"], 1):
        post(sender, pdu(payload))
        wait_for(lambda count=count: len(messages) == count)
    top.stop()
    top.wait()
    assert payloads(messages.pdus) == [b"one", b"two"]


@pytest.mark.parametrize("by_tag", [True, False])
def test_a_recording_at_another_rate_and_off_centre_decodes(by_tag):
    samples = at_radio_rate(crowd().samples, WAVEFORM, 2.4e6, 600e3)
    given = {"tags": [tag(0, "rx_rate", 2.4e6)]} if by_tag else {"radio_rate": 2.4e6}
    pdus, _ = receive(samples, shift=600e3, **given)
    assert payloads(pdus) == sorted(PAYLOADS)
    assert pdus[0][0]["start"] == pytest.approx(crowd().on_air.min(), abs=4)


def test_times_go_on_across_an_overflow():
    length = crowd().samples.shape[1]
    pdus, block = receive(np.tile(crowd().samples, 2), stamp(0, 0) + stamp(length, 10**6))
    assert payloads(pdus) == sorted(2 * PAYLOADS)
    assert pdus[4][0]["start"] - pdus[0][0]["start"] == pytest.approx(10**6, abs=1)
    assert block.counts["overflows"] == 1


def test_it_names_the_shift_or_the_waveform_that_would_decode(capfd):
    quiet = np.pad(crowd().samples, ((0, 0), (30_000, 30_000)))
    assert not receive(at_radio_rate(quiet, WAVEFORM, 2e6, 400e3), radio_rate=2e6)[0]
    assert "shift=" in logged(capfd)
    assert not receive(stream_of(BEACON_WAVEFORM, 4)[0])[0]
    assert "the other waveform" in logged(capfd)


def test_a_live_source_is_never_held_back_and_what_is_skipped_is_counted(monkeypatch, capfd):
    release = threading.Event()
    monkeypatch.setattr(
        free_stream, "decode_piece", lambda piece, stop: release.wait() and free_stream.Decoded()
    )
    top, block = gr.top_block(), ura.free_receiver(WAVEFORM, 1, live=True, threads=1)
    feed(top, block, crowd().samples[:1], repeat=True)
    status = Inbox(top, block, "status")
    top.start()
    try:
        wait_for(lambda: len(status) and status.dicts[-1]["shed"])
    finally:
        release.set()
        top.stop()
        top.wait()
    assert block.counts["shed"] > 0
    assert any("cannot keep up" in each["warning"] for each in status.dicts)
    assert logged(capfd).count("cannot keep up") == 1


def test_a_failure_of_the_decoder_does_not_hang_the_flowgraph(monkeypatch, capfd):
    monkeypatch.setattr(free_stream, "decode_piece", lambda piece, stop: 1 / 0)
    assert not receive(crowd().samples)[0]
    assert "division by zero" in logged(capfd)


def test_stopping_interrupts_the_decoder(monkeypatch):
    began, interrupted = threading.Event(), []

    def endless(piece, stop):
        began.set()
        interrupted.append(stop.wait(PATIENCE))
        return free_stream.Decoded()

    monkeypatch.setattr(free_stream, "decode_piece", endless)
    top = gr.top_block()
    feed(top, ura.free_receiver(WAVEFORM, 2), crowd().samples)
    top.start()
    wait_for(began.is_set)
    top.stop()
    top.wait()
    assert interrupted == [True]


def test_it_goes_on_after_lock_and_leaves_nothing_running():
    threads = set(threading.enumerate())
    top, block = gr.top_block(), ura.free_receiver(WAVEFORM, 2, threads=2)
    feed(top, block, np.pad(crowd().samples, ((0, 0), (0, 200_000))), repeat=True)
    messages = Inbox(top, block, "messages")
    top.start()
    wait_for(lambda: len(messages))
    top.lock()
    top.unlock()
    before = len(messages)
    wait_for(lambda: len(messages) > before + 4)
    top.stop()
    top.wait()
    starts = [metadata["start"] for metadata, _ in messages.pdus]
    assert len(set(starts)) == len(starts) <= block.counts["packets"]
    assert starts[-1] > starts[before - 1]
    assert not multiprocessing.active_children()
    assert not [each for each in set(threading.enumerate()) - threads if "ura" in each.name]


def test_an_overload_is_counted():
    y = simulate_crowd(WAVEFORM, [b"a"] * 200, 1, seed=1).samples
    assert receive(y)[1].counts["overloaded"] == 1
