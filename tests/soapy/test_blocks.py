"""The SoapySDR source and sink in real flowgraphs, on the simulated radio."""

import numpy as np
import pytest

pytest.importorskip("gnuradio.gr")

import pmt
from gnuradio import blocks, gr
from gnuradio import ura as gr_ura

from tests.gr_ura.flowgraphs import feed, logged, pdu, post, run, tag, tags_of, wait_for
from tests.soapy.helpers import CARRIER, PATIENCE, find, joined, probe, read, settings
from ura import UraError
from ura.radio import Sink, Source


def record(source, samples, ports=1, width=1):
    top = gr.top_block()
    sinks = [blocks.vector_sink_c(width) for _ in range(ports)]
    for port, sink in enumerate(sinks):
        top.connect((source, port), blocks.head(8 * width, samples), sink)
    run(top)
    return sinks


def source_of(device, **options):
    return gr_ura.soapy_source(device, CARRIER, 30, **{"timeout": PATIENCE, **options})


def tx_time(offset, time_ns):
    seconds, rest = divmod(time_ns, 10**9)
    value = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(rest / 1e9))
    return gr.python_to_tag({"offset": offset, "key": pmt.intern("tx_time"), "value": value})


@pytest.mark.parametrize("vector", [False, True])
def test_the_source_puts_out_every_channel_as_the_radio_gave_it(device, vector):
    with Source(settings(device("a"), channels=4)) as radio:
        expected = joined(read(radio, 30_000))[:, :30_000]
    source = source_of(device("a", partial=1, timeout=4), channels=4, vector=vector)
    if vector:
        got = np.reshape(record(source, 30_000, width=4)[0].data(), (-1, 4)).T
    else:
        got = np.array([sink.data() for sink in record(source, 30_000, ports=4)])
    assert np.array_equal(got, expected)


def test_an_overflow_is_tagged_with_the_new_time_on_every_port(device, capfd):
    source = source_of(device("a", overflow=0.115, lost=0.004), channels=2)
    for sink in record(source, 50_000, ports=2):
        (first, start), (second, resumed) = tags_of(sink, "rx_time")
        assert (first, second) == (0, 20_000)
        assert sum(resumed) - sum(start) == pytest.approx(0.024, abs=1e-8)
        assert tags_of(sink, "rx_rate") == [(0, 1e6), (20_000, 1e6)]
        assert tags_of(sink, "rx_freq") == [(0, CARRIER), (20_000, CARRIER)]
    assert source.radio.overflows == 1
    assert "overflows: 1" in logged(capfd)


def test_with_no_clock_an_overflow_is_tagged_with_no_time(device):
    (sink,) = record(source_of(device("a", clock=0, overflow=0.015)), 50_000)
    assert tags_of(sink, "rx_time") == []
    assert tags_of(sink, "rx_rate") == [(0, 1e6), (20_000, 1e6)]


def test_an_unplugged_radio_ends_the_flowgraph_with_what_it_gave(device, capfd):
    source = source_of(device("a", unplug=0.025))
    assert len(record(source, 10**6)[0].data()) == 30_000
    assert "unplugged" in source.error and logged(capfd).count("unplugged") == 1


def test_a_radio_that_does_not_open_ends_the_flowgraph_with_the_cause(device, capfd):
    source = source_of(device("a", rx=2), channels=3)
    assert not record(source, 1000, ports=3)[0].data()
    assert "has 2 receive channels, not 3" in logged(capfd)


def test_the_radio_is_open_only_while_the_flowgraph_runs(device, tmp_path):
    top, source = gr.top_block(), source_of(device("a"))
    sink = blocks.null_sink(8)
    top.connect(source, sink)
    for _ in range(2):
        assert not list(tmp_path.glob("urasim*"))
        top.start()
        wait_for(lambda: sink.nitems_read(0) > 0)
        assert list(tmp_path.glob("urasim*"))
        top.stop()
        top.wait()
    assert not list(tmp_path.glob("urasim*")) and source.error is None


def test_lock_and_unlock_reopen_the_radio_and_mark_the_break(device):
    top, source = gr.top_block(), source_of(device("a", speed=0.1))
    sink = blocks.vector_sink_c()
    top.connect(source, sink)
    top.start()
    wait_for(lambda: len(sink.tags()) == 3)
    top.lock()
    top.unlock()
    wait_for(lambda: len(sink.tags()) == 6)
    top.stop()
    top.wait()
    assert len(tags_of(sink, "rx_time")) == 2 and source.error is None


def test_a_flowgraph_stops_while_its_radio_is_silent(device):
    top, source = gr.top_block(), source_of(device("a", stall=0))
    top.connect(source, blocks.null_sink(8))
    top.start()
    top.stop()
    top.wait()
    assert source.error is None


def test_the_gain_changes_while_it_runs_and_a_bad_one_is_logged(device, capfd):
    top, source = gr.top_block(), source_of(device("a"))
    level = blocks.probe_signal_f()
    top.connect(source, blocks.rms_cf(0.001), level)
    top.start()
    wait_for(lambda: 0.008 < level.level() < 0.012)
    source.set_gain(500)
    source.set_gain(50)
    wait_for(lambda: 0.08 < level.level() < 0.12)
    top.stop()
    top.wait()
    assert "keeping the gain" in logged(capfd)


def transmit(device, samples, tags_at, vector=False, **faults):
    """Play samples into a sink. Return what another radio hears from the start, and the sink."""
    sender = device("a", radios=2, **faults)
    with Source(settings(sender)) as clock:
        zero = clock.now_ns()
    sink = gr_ura.soapy_sink(
        sender, CARRIER, 35, channels=len(samples), vector=vector, timeout=PATIENCE
    )
    # A last burst far ahead keeps the sink running until the others have been heard.
    tags = [*tags_at(zero), tx_time(samples.shape[1], zero + 800_000_000)]
    top = gr.top_block()
    feed(top, sink, np.pad(samples, ((0, 0), (0, 1))), vector, tags)
    with Source(settings(device("b"))) as listener:
        top.start(1000)
        heard = joined(read(listener, 100_000))[0]
    top.wait()
    return heard, sink


MARKINGS = {
    "length": lambda first, count: [tag(first, "packet_len", count)],
    "edges": lambda first, count: [tag(first, "tx_sob"), tag(first + count - 1, "tx_eob")],
    "time alone": lambda first, count: [],
}


@pytest.mark.parametrize("marking", MARKINGS)
def test_the_sink_sends_each_burst_at_its_time(device, marking):
    bursts = [probe(9000, 0), probe(9000, 1)]

    def tags(zero):
        times = [tx_time(0, zero + 20_000_000), tx_time(9000, zero + 61_000_000)]
        return times + MARKINGS[marking](0, 9000) + MARKINGS[marking](9000, 9000)

    heard, sink = transmit(device, np.concatenate(bursts)[None], tags, partial=1, timeout=5)
    assert [find(heard, burst)[0] for burst in bursts] == [20_000, 61_000]
    assert min(find(heard, burst)[1] for burst in bursts) > 0.97
    assert (sink.radio.late, sink.radio.underflows, sink.error) == (0, 0, None)


@pytest.mark.parametrize("vector", [False, True])
def test_untagged_samples_go_out_as_one_stream_on_every_channel(device, vector):
    samples = np.zeros((2, 30_000), np.complex64)
    samples[0, 1000:11_000], samples[1, 15_000:25_000] = probe(10_000, 0), probe(10_000, 1)
    heard, _ = transmit(device, samples, lambda zero: [], vector)
    assert [find(heard, probe(10_000, seed))[0] for seed in (0, 1)] == [1000, 15_000]


def test_a_late_or_badly_tagged_burst_costs_only_itself(device, capfd):
    bursts = [probe(3000, seed) for seed in range(4)]

    def tags(zero):
        late, good = tx_time(0, zero - 1_000_000), tx_time(9000, zero + 50_000_000)
        return [late, tag(3000, "tx_time", "soon"), tag(6000, "packet_len", -3), good]

    heard, sink = transmit(device, np.concatenate(bursts)[None], tags)
    assert [find(heard, burst)[1] > 0.5 for burst in bursts] == [False, False, False, True]
    assert sink.radio.late == 1
    log = logged(capfd)
    assert "late burst" in log and "tx_time must be" in log and "packet_len must be" in log


def test_the_tail_of_a_timed_burst_is_not_sent_after_a_restart(device):
    with Source(settings(device("a"))) as clock:
        zero = clock.now_ns()
    top = gr.top_block()
    sink = gr_ura.soapy_sink(device("a"), CARRIER, 35, timeout=PATIENCE)
    (samples,) = feed(top, sink, probe(1000)[None], tags=[tx_time(0, zero + 1_000_000)])
    run(top)
    samples.set_data(probe(5000), [])
    with Source(settings(device("b"))) as listener:
        read(listener, 1)
        run(top)
        assert find(joined(read(listener, 50_000))[0], probe(5000))[1] < 0.2


def test_an_unplugged_sink_ends_an_endless_flowgraph(device):
    top = gr.top_block()
    sink = gr_ura.soapy_sink(device("a", unplug=0.05), CARRIER, 0, timeout=PATIENCE)
    top.connect(blocks.null_source(8), sink)
    run(top)
    assert "unplugged" in sink.error


def test_blocks_refuse_to_be_made_without_a_driver_or_a_transmit_gain():
    with pytest.raises(UraError, match="must name its driver"):
        gr_ura.soapy_source("", CARRIER)
    with pytest.raises(UraError, match="explicit gain"):
        gr_ura.soapy_sink("driver=urasim", CARRIER, None)


def test_the_blocks_take_the_radios_own_rate_and_shift_and_the_last_burst_is_sent(device):
    sent = probe(9000)
    sender = device("a", radios=2, like="hackrf", ppm=0)
    sink = gr_ura.soapy_sink(
        sender, CARRIER, None, timeout=PATIENCE, shift=1e6, stage_gains="VGA=35,AMP=0"
    )
    source = source_of(device("b", like="rtlsdr", ppm=0), radio_rate=2.4e6, shift=-4e5)
    top, heard = gr.top_block(), blocks.vector_sink_c()
    feed(top, sink, np.pad(sent, (1000, 0))[None], tags=[tag(0, "packet_len", 10_000)])
    top.connect(source, blocks.head(8, 150_000), heard)
    run(top)
    start, match = find(np.array(heard.data()), sent)
    assert start == 1000 and match > 0.98
    assert (source.radio.overflows, sink.radio.underflows, tags_of(heard, "rx_time")) == (0, 0, [])
    assert tags_of(heard, "rx_rate") == [(0, 1e6)]


@pytest.mark.parametrize(("duty_cycle", "seconds"), [(None, 3.6), (1, 5)])
def test_the_sink_falls_silent_at_the_limit_of_its_band(
    device, capfd, monkeypatch, duty_cycle, seconds
):
    sent, submit = [], Sink.submit

    def count(sink, samples, *more):
        sent.append(np.count_nonzero(samples))
        submit(sink, samples, *more)

    monkeypatch.setattr(Sink, "submit", count)
    monkeypatch.setattr(Sink, "backlog", 0)  # Or it would wait for all of those seconds.
    sink = gr_ura.soapy_sink(
        device("a"), 868.95e6, 30, 1e5, timeout=PATIENCE, duty_cycle=duty_cycle
    )
    top = gr.top_block()
    top.connect(blocks.vector_source_c([0.1, 0], True), blocks.head(8, 1_000_000), sink)
    run(top)
    assert seconds - 0.1 < sum(sent) / 1e5 <= seconds
    said = logged(capfd)
    assert said.count("limit of 0.1%") == (0 if duty_cycle else 2)


@pytest.mark.parametrize("fault", [{"underflow": 1.03}, {"overflow": 1.03}])
def test_a_pluto_is_a_device_and_mends_a_break(start, device, capfd, monkeypatch, fault):
    monkeypatch.setattr(Sink, "backlog", 0)  # The air outruns the wall clock, by which it waits.
    base = device("base", radios=2, wait_for_tx=1)
    receiver = start("receive", base, "--trial cell --tx-gain 30 --period 0.1 --frames 24")
    waveform = gr_ura.Waveform(gr_ura.Scheme(4, 12, 128, "fourier"))
    pluto = device("a", radios=2, like="pluto", lost=0.123, **fault)
    top, member = gr.top_block(), gr_ura.cell_device(waveform)
    payloads = [bytes([number] * 6) for number in range(1, 11)]
    for payload in payloads:
        post(member, pdu(payload))
    top.connect(source_of(pluto), member, gr_ura.soapy_sink(pluto, CARRIER, 30, timeout=PATIENCE))
    top.start()
    try:
        heard = [bytes.fromhex(row["payload"]) for row in receiver.finish()]
    finally:
        top.stop()
        top.wait()
    assert len(set(payloads) - set(heard)) <= 2 and heard[-2:] == payloads[-2:]
    assert logged(capfd).count("stream broke") == 1


@pytest.mark.parametrize("reconnect", [False, True])
def test_both_blocks_retune_while_they_run(device, capfd, reconnect):
    radio = device("a", speed=2)
    source = source_of(radio, reconnect=reconnect)
    sink = gr_ura.soapy_sink(radio, CARRIER + 2e7, 30, timeout=PATIENCE)
    top, level, tags = gr.top_block(), blocks.probe_signal_c(), blocks.tag_debug(8, "", "rx_freq")
    tags.set_display(False)
    tags.set_save_all(True)
    top.connect(blocks.vector_source_c([0.9], True), sink)
    top.connect(source, level)
    top.connect(source, tags)
    top.start()
    try:
        wait_for(tags.num_tags)
        for block, hertz, heard in ((source, 2e7, True), (sink, 0, False)):
            block.set_frequency(CARRIER + hertz)
            wait_for(lambda: (abs(level.level()) > 0.1) == heard)  # noqa: B023
        source.set_frequency(1e11)
    finally:
        top.stop()
        top.wait()
    assert [pmt.to_python(each.value) for each in tags.current_tags()] == [CARRIER, CARRIER + 2e7]
    assert "keeping the frequency" in logged(capfd)
