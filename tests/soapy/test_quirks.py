"""Source and Sink on radios that behave as real drivers do.

A quirk that can be observed is given by itself, with no `like=`, so no table can have helped.
"""

import dataclasses
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.soapy.helpers import CARRIER, find, joined, probe, read, settings
from ura import UraError
from ura.radio import Sink, Source, backlog, stream, tuning

MS = 1_000_000
DEEP_QUEUE = {"clock": 0, "buffer": 16_384, "buffers": 15, "whole_buffers": 1}


def heard_after(send, sender, listener, samples, warn=print):
    """What is on the air once `send(sink)` has run and the transmitter is closed."""
    with Source(listener, warn) as source:
        with Sink(sender, warn) as sink:
            send(sink)
        return joined(read(source, samples))


def send_and_drain(signal):
    return lambda sink: (sink.write(signal), sink.drain())


def test_a_radio_opens_where_the_bindings_match_nothing_to_a_dictionary(device, monkeypatch):
    api = stream.soapy()
    make = api.Device
    monkeypatch.setattr(api, "Device", lambda text: make(text + ""))
    for name in ("unmake", "enumerate"):
        monkeypatch.setattr(api.Device, name, getattr(make, name), raising=False)
    with Source(settings(device("a"))) as source:
        assert read(source, 1)


@pytest.mark.parametrize(
    "quirk",
    [
        {"clock": "still"},
        {"clock": "double", "buffer": 30_000},
        {"clock": "double", "partial": 1},
        {"like": "bladerf"},
    ],
)
def test_a_false_clock_costs_no_sample_and_raises_no_overflow(device, quirk):
    warnings = []
    with Source(settings(device("a", **quirk), channels=2), warnings.append) as source:
        chunks = read(source, 100_000)
    assert {(chunk.lost, chunk.time_ns) for chunk in chunks} == {(0, None)}
    assert (source.overflows, warnings) == (0, [])


def test_a_real_overflow_still_counts_on_a_false_clock(device):
    with Source(settings(device("a", like="rtlsdr", overflow=0.2)), print) as source:
        assert [chunk.lost for chunk in read(source, 400_000) if chunk.lost != 0] == [None]


def test_a_stream_argument_reaches_the_driver(device):
    radio = settings(device("a", like="bladerf"), channels=2, stream_args="meta=meta")
    with Source(radio) as source:
        first, second = read(source, 20_000)
    assert second.time_ns - first.time_ns == pytest.approx(10 * MS, abs=2)


@pytest.mark.parametrize("wait", [False, True])
def test_closing_waits_for_the_last_samples_of_a_deep_queue(device, wait):
    sent = np.concatenate([np.zeros(200_000), probe(3000)])

    def send(sink):
        sink.write(sent, last=False)
        sink.close() if wait else sink.close(wait=False)

    radios = settings(device("a", radios=2, **DEEP_QUEUE)), settings(device("b"))
    start, match = find(heard_after(send, *radios, 220_000)[0], sent[200_000:])
    assert (start == 200_000 and match > 0.95) == wait


def test_the_wait_for_a_queue_outlasts_a_slow_crystal(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    queue = backlog.Backlog(1e6, 1000)
    queue.add(2_000_000)
    for _ in range(86_400):  # A day, in which the radio makes room a little late each second.
        now[0] += 1 + 25e-6
        queue.add(1_000_000)
    assert 2 <= queue.seconds() < 2.2


def test_a_lone_burst_does_not_wait_in_a_half_full_buffer_nor_count_as_an_underflow(device):
    bursts = [probe(3000, seed) for seed in range(2)]
    with (
        Sink(settings(device("a", radios=2, **DEEP_QUEUE))) as sink,
        Source(settings(device("b"))) as source,
    ):
        for burst in bursts:
            sink.write(burst)
            assert find(joined(read(source, 60_000))[0], burst)[1] > 0.95
    assert sink.underflows == 0


def test_timed_bursts_keep_their_spacing_on_a_clock_that_stands_still(device):
    bursts, warnings = [probe(3000, seed) for seed in range(3)], []

    def send(sink):
        for burst, delay in zip(bursts, (500, 520, 561), strict=True):
            sink.write(burst, delay * MS)
        sink.drain()

    radios = settings(device("a", radios=2, clock="receiver")), settings(device("b"))
    heard = heard_after(send, *radios, 70_000, warnings.append)[0]
    assert [find(heard, burst)[0] for burst in bursts] == [0, 20_000, 61_000]
    assert len(warnings) == 1 and "clock stands still" in warnings[0]


def test_draining_ends_although_the_clock_stopped_with_the_receiver(device):
    radio = settings(device("a", clock="receiver"), timeout=1)
    with Sink(radio) as sink:
        with Source(radio) as source:
            sink.write(probe(3000), read(source, 1)[0].time_ns + 50 * MS)
        sink.drain()
    assert (sink.bursts, sink.late) == (1, 0)


def test_a_write_that_may_tear_is_given_time_and_is_never_repeated(device, monkeypatch):
    """The burst lies past the driver's lead, so its first write blocks until the air moves."""
    monkeypatch.setattr("ura.radio.sink.WRITE_SECONDS", 0.001)
    sent = probe(9000)
    with (
        Sink(settings(device("a", radios=2, like="bladerf", ppm=0))) as sink,
        Source(settings(device("b"))) as source,
        ThreadPoolExecutor(1) as pool,
    ):
        start_ns = sink.now_ns() + 510 * MS
        pool.submit(lambda: (sink.write(sent, start_ns), sink.drain(), sink.close()))
        time.sleep(0.05)
        start, match = find(joined(read(source, 530_000))[0, 500_000:], sent)
    assert start == 10_000 and match > 0.95


def test_a_write_that_tore_all_the_same_is_dropped(device):
    warnings = []
    radio = settings(device("a", radios=2, like="bladerf", buffers=1), timeout=0.05)
    with Sink(radio, warnings.append) as sink, pytest.raises(UraError, match="has not moved"):
        sink.write(probe(50_000))
    assert "rest of its burst was dropped" in warnings[0]


def test_optional_calls_that_throw_are_not_fatal(device):
    sent, warnings = probe(9000), []
    options = {"port": "ANY", "bandwidth": 2e6, "clock_source": "external"}
    radios = (settings(device(name, radios=2, fussy=1), **options) for name in "ab")
    heard = heard_after(send_and_drain(sent), *radios, 20_000, warnings.append)
    assert find(heard[0], sent)[1] > 0.95
    assert set(warnings) == {"the radio keeps its own bandwidth: not implemented"}


@pytest.mark.parametrize("source", ["external", ""])
def test_several_usrps_start_in_step_or_are_told_what_they_need(device, source):
    sent, warnings = probe(5000), []
    array = device("b", like="x310", serial0="one", serial1="two", ppm=0)
    listener = settings(array, channels=4, clock_source=source, time_source=source)

    def send(sink):
        sink.write(sent, sink.now_ns() + 110 * MS)
        sink.write([0], sink.now_ns() + 400 * MS)

    with Sink(settings(device("a", radios=2))) as sink, Source(listener, warnings.append) as usrps:
        send(sink)
        starts = {find(row, sent)[0] for row in joined(read(usrps, 20_000))}
    if source:
        assert (starts, warnings) == ({10_000}, [])
    else:
        assert len(starts) == 2 and "set the clock source and the time source" in warnings[0]


def test_an_array_opens_with_no_type_though_its_driver_needs_one(device):
    array = device("b", like="x310", addr0="one", addr1="two")
    with pytest.raises(IndexError, match="map::at"):
        stream.soapy().Device(array)
    with Source(settings(array, channels=4)) as usrps:
        assert len(read(usrps, 1)[0].samples) == 4


@pytest.mark.parametrize("reset", [False, True])
def test_opening_an_arrays_transmitter_leaves_its_boards_in_step(device, reset):
    array = device("b", like="x310", addr0="one", addr1="two")
    radio = settings(array, channels=4, clock_source="external", time_source="external")
    sent = probe(5000)
    with Source(radio) as usrps, Sink(dataclasses.replace(radio, channels=1)) as sink:
        if reset:
            sink._device.setClockSource("external")
        read(usrps, 1)
        sink.write(sent, sink.now_ns() + 30 * MS)
        assert len({find(row, sent)[0] for row in joined(read(usrps, 50_000))}) == 1 + reset


def test_uhd_refuses_to_start_several_channels_at_no_time(device):
    radio = settings(device("a", like="x310"), channels=2)
    with Source(radio) as source, pytest.raises(RuntimeError, match="cannot start now"):
        source._device.activateStream(source._stream)


def test_a_reference_that_is_not_locked_is_reported(device, monkeypatch):
    monkeypatch.setattr(tuning, "LOCK_SECONDS", 0)
    warnings = []
    Source(settings(device("a", reference=0), clock_source="external"), warnings.append).close()
    assert len(warnings) == 1 and "not locked to its external reference" in warnings[0]


def test_opening_the_transmitter_does_not_set_the_receivers_clock_back(device):
    radio = settings(device("a"), time_source="external")
    with Source(radio) as source:
        before = read(source, 30_000)
        with Sink(radio):
            after = read(source, 1)
    assert after[0].time_ns - before[0].time_ns == pytest.approx(30 * MS, abs=2)


@pytest.mark.parametrize(
    ("sender", "listener", "rates"),
    [
        (("hackrf", {"shift": 1.5e6}), ("rtlsdr", {"radio_rate": 2.4e6, "shift": -4e5}), (8, 2.4)),
        (("pluto", {"shift": -4e5}), ("airspy", {}), (2, 2.5)),
        (("b210", {}), ("hackrf", {"radio_rate": 10e6, "shift": 3e6}), (1, 10)),
    ],
)
def test_radios_of_any_rate_and_tuning_share_the_air(device, sender, listener, rates):
    sent = probe(9000)
    sending = settings(device("a", radios=2, like=sender[0], ppm=0, delay=0), gain=35, **sender[1])
    hearing = settings(device("b", like=listener[0], ppm=0), **listener[1])
    with Source(hearing) as source:
        with Sink(sending) as sink:
            sink.write(np.pad(sent, (1000, 0)))
            sink.drain()
        start, match = find(joined(read(source, 15_000))[0], sent)
    assert (sink.radio_rate / 1e6, source.radio_rate / 1e6) == rates
    assert start == 1000 and match > 0.98


def test_a_signal_outside_the_receivers_band_does_not_fold_in(device):
    sender = settings(device("a", radios=2, like="hackrf"), frequency=CARRIER + 2e6, shift=2e6)
    heard = heard_after(send_and_drain(probe(9000)), sender, settings(device("b")), 9000)
    assert 20 * np.log10(heard.std()) == pytest.approx(-40, abs=0.3)


def test_a_timed_burst_keeps_its_time_through_a_change_of_rate_and_a_shift(device):
    sent = probe(5000)
    radio = settings(device("a"), radio_rate=2.4e6, shift=5e5)
    with Source(radio) as source, Sink(radio) as sink:
        chunks = read(source, 1)
        sink.write(sent, chunks[0].time_ns + 31 * MS + 1000)
        start, match = find(joined(chunks + read(source, 40_000))[0], sent)
    assert start == 31_001 and match > 0.98


def test_clipping_is_noticed_ahead_of_the_filter(device):
    warnings = []
    with Source(settings(device("a", like="hackrf"), gain=75), warnings.append) as source:
        read(source, 1)
    assert len(warnings) == 1 and "clipping on channel 0" in warnings[0]


def test_stage_gains_bandwidth_and_settings_reach_the_radio(device):
    def noise_db(**changes):
        with Source(settings(device("a", like="airspy"), **changes)) as source:
            return 20 * np.log10(source.read_raw().samples.std())

    def level(**changes):
        tone = 0.2 * np.exp(0.3j * np.pi * np.arange(9000))  # 150 kHz above the carrier
        listener = settings(device("b", settings="iq_swap"), **changes)
        heard = heard_after(send_and_drain(tone), settings(device("a", radios=2)), listener, 9000)
        return np.abs(np.vdot(tone, heard[0, :9000]))

    assert noise_db(gain=None, stage_gains="LNA=12,VGA=14") == pytest.approx(26 - 70, abs=0.3)
    assert noise_db(gain=40, stage_gains="LNA=5") == pytest.approx(30 - 70, abs=0.3)
    assert max(level(bandwidth=2e5), level(driver_settings="iq_swap=true")) < 0.02 * level()


def test_a_setting_that_the_driver_does_not_list_is_named(device):
    warnings = []
    radio = settings(device("a", like="rtlsdr"), driver_settings="bias=true")
    Source(radio, warnings.append).close()
    assert "the setting 'bias'" in warnings[0] and "it lists biastee" in warnings[0]


@pytest.mark.parametrize(
    ("like", "changes", "cause"),
    [
        ("airspy", {"radio_rate": 2.4e6}, "sample rate must be 2.5e\\+06 or 1e\\+07 samples/s"),
        ("rtlsdr", {"radio_rate": 6e5}, "must be 225001 to 300000 or 900001 to 3.2e\\+06"),
        ("rtlsdr", {"shift": 2e6}, "outside the band"),
        ("hackrf", {"stage_gains": "IF=3"}, "no receive gain stage 'IF'; it has LNA, VGA, AMP"),
        ("hackrf", {"stage_gains": "LNA=50"}, "LNA gain must be 0 to 40 dB"),
        ("hackrf", {"time_source": "gps"}, "no time source 'gps'"),
        ("nooelec", {}, "like must be one of airspy, b210"),
    ],
)
def test_what_a_radio_cannot_take_is_refused(device, like, changes, cause):
    with pytest.raises(UraError, match=cause):
        Source(settings(device("a", like=like), **changes))


@pytest.mark.parametrize(("shift", "whole"), [(4e5, True), (1e6, False)])
def test_a_pluto_is_warned_of_a_rate_at_which_its_bursts_break(device, shift, whole):
    sent, warnings = probe(9000), []
    radios = (
        settings(device("a", radios=2, like="pluto", ppm=0), shift=shift),
        settings(device("b")),
    )
    heard = heard_after(send_and_drain(sent), *radios, 12_000, warnings.append)
    assert (find(heard[0], sent)[1] > 0.95) == whole
    assert ["at 4 MS/s" in text for text in warnings] == ([] if whole else [True])


@pytest.mark.parametrize("like", ["hackrf", "pluto"])
def test_a_transmitter_that_rests_leaks_no_carrier_and_sends_again(device, like):
    def leaks():
        return sink._device.readSensor("carrier_leaks") == "true"

    def send(burst):
        sink.write(np.pad(burst, (1000, 0)), last=False)
        sink.rest()
        assert leaks()
        sink.drain()
        sink.rest()
        assert not leaks()

    with (
        Sink(settings(device("a", radios=2, speed=1, like=like, ppm=0), gain=35)) as sink,
        Source(settings(device("b"))) as source,
        ThreadPoolExecutor(1) as pool,
    ):
        for burst in (probe(3000, seed) for seed in range(2)):
            sending, chunks = pool.submit(send, burst), []
            while not sending.done():
                chunks += filter(None, [source.read()])
            sending.result()
            assert find(joined(chunks + read(source, 80_000))[0], burst)[1] > 0.95


def test_both_sides_share_a_radio_that_soapysdr_would_open_twice(device):
    radio = settings(device("a", listed=0))
    with Sink(radio) as sink:
        with Source(radio) as source:
            assert source._device is sink._device
        sink.write(probe(3000))
    with Source(radio) as source:
        assert read(source, 1)


@pytest.mark.parametrize("driver", ["lime", "uhd"])
def test_a_timed_start_that_came_too_late_is_made_again(device, driver):
    with Source(settings(device("a", late_start=driver), channels=2)) as source:
        assert read(source, 1)[0].lost == 0


def test_a_higher_gain_is_louder_on_a_radio_whose_stages_are_reductions(device):
    def noise_db(**changes):
        with Source(settings(device("a", like="sdrplay"), **changes)) as source:
            return 20 * np.log10(source.read_raw().samples.std())

    assert [noise_db(gain=gain) for gain in (25, 45)] == pytest.approx([25 - 70, 45 - 70], abs=0.3)
    assert noise_db(gain=None, stage_gains="IFGR=20,RFGR=0") == pytest.approx(48 - 70, abs=0.3)


def test_a_radio_may_open_the_fewer_channels_that_it_has(device):
    with Source(
        settings(device("mini", like="lime", rx=1), channels=2, fewer_channels=True)
    ) as mini:
        assert mini.settings.channels == len(read(mini, 1)[0].samples) == 1
