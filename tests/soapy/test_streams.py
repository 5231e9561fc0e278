"""Source and Sink deliver every sample once, or say what was lost, whatever the radio does."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.soapy.helpers import find, joined, probe, read, settings
from ura import UraError
from ura.radio import Sink, Source

MS = 1_000_000


def hear_own_bursts(device, bursts, samples, parts=1, **changes):
    """Send (milliseconds, signal) bursts from a radio, and return what it hears, and its sink."""
    warnings = []
    tuning = settings(device, **changes)
    with Source(tuning, warnings.append) as source, Sink(tuning, warnings.append) as sink:
        chunks = read(source, 1)
        for delay, signal in bursts:
            for i, part in enumerate(np.array_split(signal, parts)):
                sink.write(part, chunks[0].time_ns + delay * MS, last=i == parts - 1)
        return joined(chunks + read(source, samples))[0], sink, warnings


@pytest.mark.parametrize("parts", [1, 7])
@pytest.mark.parametrize("faults", [{}, {"partial": 1, "timeout": 3}, {"master_clock": 40.3e6}])
def test_a_burst_arrives_whole_and_on_time(device, faults, parts):
    sent = probe(12_000)
    heard, sink, _ = hear_own_bursts(device("a", **faults), [(51, sent)], 70_000, parts, gain=35)
    start, match = find(heard, sent)
    assert start == 51_000 and match > 0.98  # noise sets the limit; one sample off gives 0.83
    assert (sink.bursts, sink.late, sink.underflows) == (1, 0, 0)


def test_a_rounded_rate_is_resampled_to_the_one_asked_for(device):
    sent, warnings = probe(30_000), []
    with (
        Sink(settings(device("a", radios=2))) as sink,
        Source(settings(device("b", master_clock=10.4e6)), warnings.append) as source,
    ):
        sink.write(sent, sink.now_ns() + 10 * MS)
        sink.write([0], sink.now_ns() + 400 * MS)
        start, match = find(joined(read(source, 50_000))[0], sent)
    assert start == 10_000 and match > 0.95
    assert len(warnings) == 1 and "from 1000000 to 1040000" in warnings[0]


def test_a_rate_that_cannot_hold_the_signal_is_refused(device):
    with pytest.raises(UraError, match="400,000 samples/s cannot hold the signal"):
        Source(settings(device("a", master_clock=4e5)), print)


def test_late_bursts_are_counted_and_cost_only_themselves(device):
    first, second, third = (probe(3000, seed) for seed in range(3))
    bursts = [(-5, first), (50, second), (60, first), (70, third)]
    heard, sink, warnings = hear_own_bursts(device("a", late=1), bursts, 80_000)
    assert (sink.bursts, sink.late) == (4, 2)
    assert find(heard, second)[0] == 50_000 and find(heard, third)[0] == 70_000
    assert find(heard, first)[1] < 0.2
    assert len(warnings) == 1 and "late burst" in warnings[0]


@pytest.mark.parametrize("faults", [{}, {"partial": 1}, {"master_clock": 10.4e6}, {"quiet": 1}])
def test_an_overflow_is_measured_and_counted(device, faults):
    warnings = []
    radio = device("a", overflow="0.02:0.06", lost=0.007, **faults)
    with Source(settings(radio), warnings.append) as source:
        chunks = read(source, 100_000)
    assert [chunk.lost for chunk in chunks if chunk.lost != 0] == pytest.approx([7000] * 2, abs=6)
    position = 0
    for chunk in chunks:
        position += chunk.lost
        assert position == pytest.approx((chunk.time_ns - chunks[0].time_ns) / 1000, abs=1)
        position += chunk.samples.shape[1]
    assert source.overflows == 2
    assert sum("overflow" in warning for warning in warnings) == 1


@pytest.mark.parametrize("faults", [{"clock": 0}, {"bad_time": 1}, {"lost": 0}])
def test_an_overflow_with_no_sound_timestamp_is_a_gap_of_unknown_length(device, faults):
    with Source(settings(device("a", overflow=0.02, **faults)), print) as source:
        assert [chunk.lost for chunk in read(source, 50_000) if chunk.lost != 0] == [None]
    assert source.overflows == 1


def test_a_radio_with_no_clock_streams_but_refuses_a_timed_burst(device):
    sent = probe(20_000)
    with (
        Sink(settings(device("a", radios=2, clock=0))) as sink,
        Source(settings(device("b", clock=0))) as source,
    ):
        with pytest.raises(UraError, match="no clock"):
            sink.write(sent, 5 * MS)
        for part in np.array_split(np.concatenate([sent, np.zeros(30_000)]), 9):
            sink.write(part, last=False)
        chunks = read(source, 30_000)
    assert {chunk.time_ns for chunk in chunks} == {None}
    assert find(joined(chunks)[0], sent)[1] > 0.95


def test_an_underflow_is_counted(device):
    with Source(settings(device("a"))) as source, Sink(settings(device("a")), print) as sink:
        read(source, 1)
        sink.write(probe(1000), last=False)
        read(source, 50_000)
        sink.write(probe(1000))
    assert sink.underflows == 1


@pytest.mark.parametrize(
    ("fault", "timeout", "cause"),
    [("unplug", 240, "STREAM_ERROR: is it unplugged"), ("stall", 0.15, "has not moved for 0.15 s")],
)
def test_an_unplugged_radio_is_an_error_in_both_directions(device, fault, timeout, cause):
    tuning = settings(device("a", **{fault: 0.02}), timeout=timeout)
    with Source(tuning) as source, pytest.raises(UraError, match=cause):
        read(source, 10**6)
    with Sink(tuning) as sink, pytest.raises(UraError, match=cause):
        sink.write(np.zeros(10**5))


def test_samples_past_full_scale_are_limited_before_they_reach_the_air(device):
    signal = np.concatenate([np.full(500, 50), np.full(500, np.nan), np.ones(500)])
    heard, _, warnings = hear_own_bursts(device("a"), [(50, signal)], 60_000)
    levels = [np.abs(heard[start : start + 400].mean()) for start in (50_050, 50_550, 51_050)]
    assert levels == pytest.approx([levels[2], 0, levels[2]], abs=0.003) and levels[2] > 0.2
    assert len(warnings) == 1 and "full scale" in warnings[0]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"gain": None}, "explicit gain"),
        ({"gain": 90}, "transmit gain must be 0 to 70 dB, not 90"),
        ({"frequency": 915e3}, "frequency must be 1e\\+06 to 6e\\+09 Hz"),
        ({"channels": 3}, "has 2 transmit channels, not 3"),
        ({"port": "RX2"}, "no transmit port 'RX2'; it has TX"),
        ({"clock_source": "gps"}, "it has internal, external"),
    ],
)
def test_settings_that_the_radio_cannot_take_are_refused(device, tmp_path, changes, cause):
    with pytest.raises(UraError, match=cause):
        Sink(settings(device("a"), **changes))
    assert not list(tmp_path.glob("urasim*"))


def test_an_unknown_driver_lists_the_installed_ones(plugin):
    with pytest.raises(UraError, match="no such driver .*liburasim.so"):
        Source(settings("driver=nonesuch"))


def test_a_source_and_a_sink_opened_at_once_share_the_radio(device):
    tuning = settings(device("a"))
    with ThreadPoolExecutor(2) as pool:
        for _ in range(30):
            streams = list(pool.map(lambda kind: kind(tuning), (Source, Sink)))
            assert streams[0].now_ns() > 0
            list(pool.map(lambda stream: stream.close(), streams))
