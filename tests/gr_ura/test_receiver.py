import tracemalloc

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import ura as gr_ura
from hypothesis import given, settings
from hypothesis import strategies as st

import ura
from tests.gr_ura.flowgraphs import SMALL, Inbox, Reception, frames_of, run, tag
from ura.channels import EqualPower

LENGTH = SMALL.frame_length


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("vector", [False, True])
def test_every_frame_of_a_finite_stream_arrives_before_run_returns(vector, live):
    samples, sent = frames_of(4)
    reception = Reception(samples, vector=vector, live=live).run()
    assert reception.messages.by_frame == sent
    assert reception.statuses == [(number, "decoded") for number in range(4)]


def test_metadata_and_report_describe_the_frame():
    truth = ura.simulate(SMALL, 3, 4, EqualPower(15), seed=5)
    reception = Reception(10 * truth.samples).run()
    channels = dict(zip(ura.pack(truth.bits), truth.channels))
    assert len(reception.messages) == 3
    for metadata, payload in reception.messages.pdus:
        assert metadata["frame"] == 0
        np.testing.assert_allclose(metadata["channel"], 10 * channels[payload], atol=3)
        snr_db = 10 * np.log10(np.mean(np.abs(channels[payload]) ** 2))
        assert metadata["snr_db"] == pytest.approx(snr_db, abs=1)
    (report,) = reception.frames.dicts
    counts = [report[key] for key in ("messages", "decoded", "dropped", "refused")]
    assert counts == [3, 1, 0, 0]
    assert report["overloaded"] is False
    assert report["decode_seconds"] > 0
    assert report["noise_power"] == pytest.approx(100, rel=0.15)
    assert len(report["detected"]) == SMALL.slots
    assert bytes(report["payloads"]) == b"".join(each for _, each in reception.messages.pdus)


@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        (ura.Scheme(4, 12, 128, "gaussian"), {"refine": False, "users": 3}),
        (SMALL, {"detector": "sbl", "threads": 2}),
        (SMALL, {"threads": None}),
        (ura.TreeScheme(6, 10, 64, parity=(0, 6, 6, 6, 6, 10)), {}),
        (ura.Scheme(12, 12, 720, "fourier"), {}),
    ],
    ids=["the paper's", "sbl", "every core", "tree code", "longer than a buffer"],
)
def test_each_kind_of_scheme_and_receiver_finds_what_was_sent(scheme, options):
    samples, sent = frames_of(2, 8, 3, scheme)
    assert Reception(samples, scheme, **options).run().messages.by_frame == sent


def test_options_reach_the_decoder(monkeypatch):
    calls, decode = [], ura.decode
    monkeypatch.setattr(ura, "decode", lambda *a, **k: calls.append(k) or decode(*a, **k))
    options = {"users": 3, "detector": "sbl", "refine": False, "threads": 2}
    Reception(frames_of(1)[0], **options).run()
    assert [{key: call[key] for key in options} for call in calls] == [options]


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(
    chunks=st.lists(st.integers(1, 3 * LENGTH), min_size=2, max_size=2),
    lead=st.integers(0, LENGTH - 1),
    live=st.booleans(),
)
def test_the_schedulers_chunk_sizes_do_not_change_the_messages(chunks, lead, live):
    samples, sent = frames_of(3, antennas=2, users=2)
    top = gr.top_block()
    block = gr_ura.receiver(SMALL, 2, live=live, threads=1)
    for port, (row, chunk) in enumerate(zip(samples, chunks)):
        source = blocks.vector_source_c(np.pad(row, (lead, 0)), tags=[tag(lead, "frame_start")])
        chopper = blocks.copy(gr.sizeof_gr_complex)
        chopper.set_max_noutput_items(chunk)
        top.connect(source, chopper, (block, port))
    messages = Inbox(top, block, "messages")
    run(top)
    assert messages.by_frame == sent


def test_pauses_between_tagged_frames_use_no_number():
    samples, sent = frames_of(3)
    pause = np.ones((4, 100), np.complex64)
    stream = np.hstack([part for frame in np.split(samples, 3, axis=1) for part in (pause, frame)])
    tags = [tag(100 + number * (LENGTH + 100), "frame_start") for number in range(3)]
    reception = Reception(stream, tags=tags).run()
    assert reception.messages.by_frame == sent
    assert len(reception.frames) == 3


def test_a_frame_that_a_tag_cuts_short_is_refused_and_later_ones_keep_their_numbers():
    samples, sent = frames_of(3)
    stream = np.delete(samples, np.s_[LENGTH + 50 : 2 * LENGTH], axis=1)
    tags = [tag(offset, "frame_start") for offset in (0, LENGTH, LENGTH + 50)]
    reception = Reception(stream, tags=tags).run()
    assert reception.statuses == [(0, "decoded"), (1, "refused"), (2, "decoded")]
    assert reception.messages.by_frame == {0: sent[0], 2: sent[2]}


def test_waiting_for_a_tag_skips_a_long_lead_and_a_number_tag_names_the_frame():
    samples, sent = frames_of(2)
    lead = 2 * LENGTH + 7
    tags = [tag(lead, "frame_start"), tag(lead, "frame_number", 40)]
    reception = Reception(np.pad(samples, ((0, 0), (lead, 0))), tags=tags, wait_for_tag=True).run()
    assert reception.messages.by_frame == {40: sent[0], 41: sent[1]}
    assert len(reception.frames) == 2


def test_a_dc_offset_alone_gives_no_message():
    noise = ura.simulate(SMALL, 0, 4, seed=0).samples
    reception = Reception(noise + np.array([[30], [10j], [-20], [5]])).run()
    assert reception.statuses == [(0, "decoded")]
    assert not reception.messages.pdus


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gr_ura.receiver("default", 4), "scheme"),
        (lambda: gr_ura.receiver(SMALL, 0), "antennas"),
        (lambda: gr_ura.receiver(SMALL, 2.5), "antennas"),
        (lambda: gr_ura.receiver(SMALL, 10**9), "antennas"),
        (lambda: gr_ura.receiver(ura.Scheme(64, 22, 16_384), 1024), "limit"),
        (lambda: gr_ura.receiver(SMALL, 4, detector="psychic"), "psychic"),
        (lambda: gr_ura.receiver(SMALL, 4, users=-1), "users"),
        (lambda: gr_ura.receiver(SMALL, 4, threads=0), "threads"),
        (lambda: gr_ura.receiver(SMALL, 4, queue_frames=10**9), "queue_frames"),
        (lambda: gr_ura.transmitter(None), "scheme"),
        (lambda: gr_ura.slotter(SMALL, queue_messages=0), "queue_messages"),
        (lambda: gr_ura.cell_source(SMALL, 10**9), "antennas"),
        (lambda: gr_ura.cell_source(SMALL, 4, users=10**9), "users"),
        (lambda: gr_ura.cell_source(SMALL, 4, model="moon"), "model"),
        (lambda: gr_ura.cell_source(SMALL, 4, frames=-1), "frames"),
        (lambda: gr_ura.channel(SMALL, 10**9, 4), "users"),
        (lambda: gr_ura.channel(SMALL, 2, 4, speed_kmh=np.nan), "speed_kmh"),
        (lambda: gr_ura.channel(ura.Scheme(64), 10_000, 1024, speed_kmh=5), "limit"),
        (lambda: gr_ura.display(SMALL, history=10**9), "history"),
    ],
)
def test_an_impossible_parameter_is_refused_by_name_before_allocating(make, cause):
    tracemalloc.start()
    try:
        with pytest.raises(ura.UraError, match=cause):
            make()
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()
