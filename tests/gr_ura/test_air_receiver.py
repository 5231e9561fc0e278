import dataclasses
import threading

import numpy as np
import pytest
from gnuradio import blocks, gr, ura

from tests.gr_ura.flowgraphs import Inbox, feed, logged, run, tag, wait_for
from tests.gr_ura.radio_streams import WAVEFORM, at_radio_rate, stamp
from tests.ura.air.channel import noise, over_the_air, stream_of
from ura import pack
from ura.air.simulated import Scene, simulate_crowd
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.detection.registry import DETECTORS

SAMPLES, SENT = stream_of(WAVEFORM, 4, tail=0)


def receive(samples, tags=(), max_noutput_items=10_000_000, waveform=WAVEFORM, **options):
    top, block = gr.top_block(), ura.air_receiver(waveform, len(samples), **options)
    feed(top, block, samples, options.get("vector", False), tags)
    messages, frames = Inbox(top, block, "messages"), Inbox(top, block, "frames")
    run(top, max_noutput_items)
    return messages, frames.dicts


def sent_in(numbers):
    return {number: set(pack(SENT[number])) for number in numbers}


@pytest.mark.parametrize(
    "options", [{}, {"vector": True}, {"live": True}, {"max_noutput_items": 333}], ids=str
)
def test_every_frame_arrives_before_run_returns_though_the_stream_ends_with_the_last(options):
    messages, reports = receive(SAMPLES, **options)
    assert messages.by_frame == sent_in(range(4))
    assert [report["status"] for report in reports] == ["decoded"] * 4


def test_reports_and_messages_give_what_was_measured():
    messages, reports = receive(over_the_air(SAMPLES, 9000, 0.25, -0.02))
    (report,) = reports
    assert report["start"] == pytest.approx(700.25, abs=0.05)
    assert report["carrier_offset"] == pytest.approx(-20e3, abs=1)
    assert report["beacon_snr_db"] == pytest.approx(15, abs=1.5)
    assert (report["warnings"], report["overflows"]) == ("", 0)
    for metadata, _ in messages.pdus:
        assert metadata["timing_offset"] == pytest.approx(0, abs=0.1)
        assert metadata["frequency_offset"] == pytest.approx(0, abs=5)


@pytest.mark.parametrize(
    ("lost", "tags", "decoded", "overflows"),
    [
        pytest.param(0, stamp(16_000, 16_000), [0, 1, 2, 3], 0, id="a retune"),
        pytest.param(300, stamp(16_000, 16_300), [0, 2, 3], 1, id="an overflow"),
        pytest.param(12_000, stamp(16_000, 28_000), [0, 3], 1, id="a long overflow"),
        pytest.param(300, stamp(16_000, 5), [0, 2, 3], 1, id="time going backwards"),
        pytest.param(300, stamp(16_000, 10**12), [0, 2, 3], 1, id="time leaping ahead"),
        pytest.param(300, [tag(16_000, "rx_rate", 1e6)], [0, 2, 3], 1, id="no clock"),
        pytest.param(300, [tag(16_000, "rx_time", "noon")], [0, 2, 3], 1, id="a malformed tag"),
    ],
)
def test_an_overflow_costs_only_the_frames_that_it_touches(lost, tags, decoded, overflows):
    samples = np.delete(SAMPLES, slice(16_000, 16_000 + lost), axis=1)
    messages, reports = receive(samples, stamp(0, 0) + tags)
    assert messages.by_frame == sent_in(decoded)
    statuses = [(number, "decoded" if number in decoded else "refused") for number in range(4)]
    assert [(report["frame"], report["status"]) for report in reports] == statuses
    assert reports[-1]["overflows"] == overflows


def test_a_live_source_is_never_held_back_and_frames_are_dropped_whole():
    release = threading.Event()

    def stalled(*arguments, **options):
        release.wait()
        return DETECTORS.find("hygamp")(*arguments, **options)

    top = gr.top_block()
    block = ura.air_receiver(WAVEFORM, 2, detector=stalled, live=True, queue_frames=1)
    feed(top, block, np.pad(SAMPLES, ((0, 0), (0, 100))))
    messages, frames = Inbox(top, block, "messages"), Inbox(top, block, "frames")
    top.start()
    try:
        wait_for(lambda: block.nitems_read(0) >= SAMPLES.shape[1])
    finally:
        release.set()
        top.wait()
    decoded = [report["frame"] for report in frames.dicts if report["status"] == "decoded"]
    assert messages.by_frame == sent_in(decoded)
    assert 1 <= len(decoded) <= 2
    assert block.counts == {"decoded": len(decoded), "dropped": 4 - len(decoded), "refused": 0}


def test_faults_are_logged_once(capfd):
    samples = SAMPLES[:, :35_000].copy()
    samples[1] = 0
    samples[0, 16_000] = np.nan
    messages, reports = receive(samples, [tag(0, "rx_rate", 1.024e6)], radio_rate=1e6)
    assert set(messages.by_frame) == {0, 2}
    assert "channel 1 may be dead" in reports[2]["warnings"]
    log = logged(capfd)
    for cause in ("may be dead", "NaN", "runs at 1024000 samples/s", "ended in frame 3"):
        assert log.count(cause) == 1


def test_noise_gives_no_report_and_a_hint(capfd):
    assert receive(noise(2, 50_000) + 5)[1] == []
    assert "no beacon found: the samples hold only noise" in logged(capfd)


@pytest.mark.parametrize("by_tag", [True, False])
def test_a_recording_at_another_rate_and_off_centre_decodes_to_its_last_frame(by_tag):
    given = {"tags": [tag(0, "rx_rate", 2.4e6)]} if by_tag else {"radio_rate": 2.4e6}
    messages, _ = receive(at_radio_rate(SAMPLES, WAVEFORM, 2.4e6, -600e3), shift=-600e3, **given)
    assert messages.by_frame == sent_in(range(4))


def test_a_shift_or_a_tag_that_cannot_hold_the_signal_is_named(capfd):
    receive(SAMPLES[:, :3000], shift=600e3)
    assert "puts the signal outside the band" in logged(capfd)
    receive(SAMPLES[:, :3000], [tag(0, "rx_rate", 48e3)])
    assert "cannot hold the signal" in logged(capfd)


def test_a_live_radio_that_is_off_frequency_is_told_the_right_one(capfd):
    samples = at_radio_rate(SAMPLES, WAVEFORM, 1e6, 200e3)
    assert receive(samples, [tag(0, "rx_freq", 914.8e6)], live=True, threads=1)[1] == []
    assert "use frequency=915000000" in logged(capfd)


def test_far_devices_give_their_distance_or_the_radius_that_would_find_them(capfd):
    far = dataclasses.replace(WAVEFORM, radius=2000)
    air = simulate_air(far, 4, 8, Impairments(scene=Scene(15, radius=2000)), seed=2)
    messages, (report,) = receive(air.samples, waveform=far)
    distances = dict(zip(pack(air.bits), air.delays * 299_792_458 / 2))
    found = {payload: metadata["distance"] for metadata, payload in messages.pdus}
    assert found == pytest.approx(distances, abs=60)
    assert report["distances"] == pytest.approx(list(found.values()))
    assert "radius" in receive(air.samples)[1][0]["warnings"]
    assert "radius" in logged(capfd)


def test_it_says_when_it_hears_the_other_waveform(capfd):
    bursts = simulate_crowd(ura.FreeRunning(), [b"free"], 2, Scene(20), seed=0).samples
    assert receive(np.hstack([noise(2, 30_000), bursts]))[1] == []
    assert "free-running bursts (the other waveform)" in logged(capfd)


def test_a_receiver_needs_no_period_that_holds_a_frame():
    top, block = gr.top_block(), ura.air_receiver(ura.Waveform(WAVEFORM.scheme, 48e3), 2)
    feed(top, block, SAMPLES[:, :10_000])
    messages = Inbox(top, block, "messages")
    run(top)
    assert messages.by_frame == sent_in([0])


def test_a_second_run_counts_from_zero_again():
    top, block = gr.top_block(), ura.air_receiver(WAVEFORM, 1)
    source = blocks.vector_source_c(SAMPLES[0, :15_000])
    top.connect(source, block)
    frames = Inbox(top, block, "frames")
    for _ in range(2):
        source.rewind()
        run(top)
    assert [(report["frame"], round(report["start"])) for report in frames.dicts] == [(0, 700)] * 2


def test_lock_and_unlock_cost_no_more_than_the_frames_in_flight():
    top, block = gr.top_block(), ura.air_receiver(WAVEFORM, 2)
    feed(top, block, SAMPLES[:, :10_000], repeat=True)
    messages, frames = Inbox(top, block, "messages"), Inbox(top, block, "frames")
    top.start()
    wait_for(lambda: len(frames) >= 2)
    top.lock()
    before = len(frames)
    top.unlock()
    wait_for(lambda: len(frames) >= before + 4)
    top.stop()
    top.wait()
    assert [report["frame"] for report in frames.dicts] == list(range(len(frames)))
    assert all(payloads <= sent_in([0])[0] for payloads in messages.by_frame.values())
    assert max(messages.by_frame) >= before + 2
