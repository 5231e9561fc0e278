"""GNU Radio's filters pass `rx_rate` on unscaled, so a tag may be true or not."""

import json
import time

import numpy as np
import pytest
from gnuradio import blocks, filter, gr, ura

from tests.gr_ura.flowgraphs import Inbox, logged, run, tag
from tests.gr_ura.radio_streams import stamp
from tests.ura.air.channel import noise
from tests.ura_cli.captures import SPACING, Air
from ura.recordings import Writer

both = pytest.mark.parametrize("air", [Air(free=False), Air(free=True)], ids=["beacon", "free"])


def chain(top, samples, tagged, up=1, down=1, tags=()):
    """The last block of a tagged source and, unless the ratio is 1, a stock resampler."""
    source = blocks.vector_source_c(samples[0], tags=[tag(0, "rx_rate", tagged), *tags])
    if up == down:
        return source
    top.connect(source, resampler := filter.rational_resampler_ccc(up, down))
    return resampler


def padded(air, rate):
    return np.hstack([air.capture(1, rate), 0.006 * noise(1, 2000)])


def received(air, top, source, **options):
    kind = ura.free_receiver if air.free else ura.air_receiver
    top.connect(source, block := kind(air.waveform, 1, threads=1, **options))
    inbox = Inbox(top, block, "messages")
    run(top)
    assert sorted(payload.hex() for _, payload in inbox.pdus) == air.sent
    return [metadata for metadata, _ in inbox.pdus]


@both
@pytest.mark.parametrize(("up", "down"), [(1, 2), (1, 8), (5, 12), (2, 1)])
def test_a_receiver_behind_a_stock_resampler_gives_every_message_on_time(air, up, down, capfd):
    top, rate = gr.top_block(), 1e6 * down / up
    fields = received(air, top, chain(top, padded(air, rate), rate, up, down))
    assert fields[4]["time"] - fields[0]["time"] == pytest.approx(2 * SPACING / 1e6, abs=1e-3)
    assert "warning" not in logged(capfd)


@both
@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(("rate", "tagged"), [(1e6, 2e6), (1e6, 1.024e6), (1.024e6, 1.024e6)])
def test_the_samples_decide_whether_a_tag_is_true(air, rate, tagged, live, capfd):
    top = gr.top_block()
    received(air, top, chain(top, padded(air, rate), tagged), live=live)
    assert ("are at the waveform's rate" in logged(capfd)) == (rate != tagged)


@both
def test_a_true_tag_is_followed_behind_a_filter_that_keeps_the_rate(air):
    top, low_pass = gr.top_block(), filter.fir_filter_ccf(1, [0.5, 0.5])
    top.connect(chain(top, padded(air, 2e6), 2e6), low_pass)
    received(air, top, low_pass)


def test_an_overflow_behind_a_decimator_has_its_true_length():
    air, top = Air(free=True), gr.top_block()
    samples, cut = padded(air, 2e6), 2 * (2 * SPACING - 2000)
    tags = [stamp(0, 0)[0], stamp(cut, cut / 2 + 500_000)[0], tag(cut, "rx_rate", 2e6)]
    fields = received(air, top, chain(top, samples, 2e6, 1, 2, tags))
    assert fields[4]["time"] - fields[0]["time"] == pytest.approx(0.54, abs=1e-3)


@both
@pytest.mark.parametrize(
    ("rate", "down", "stored"), [(2e6, 2, 1e6), (1e6, 1, 1e6), (2e6, 1, 2e6)], ids=str
)
def test_the_sink_stores_the_rate_that_the_samples_are_at(air, rate, down, stored, tmp_path):
    top, sink = gr.top_block(), ura.sigmf_sink(tmp_path / "a", 1, waveform=air.waveform)
    top.connect(chain(top, padded(air, rate), 2e6, 1, down), sink)
    run(top)
    metadata = json.loads((tmp_path / "a.sigmf-meta").read_text())
    assert metadata["global"]["core:sample_rate"] == stored
    assert metadata["captures"][0]["core:datetime"].endswith("Z")


@both
def test_pdus_carry_the_time_of_day(air):
    top, began = gr.top_block(), time.time()
    fields = received(air, top, chain(top, padded(air, 1e6), 1e6))
    assert all(began - 0.1 < each["utc"] < time.time() for each in fields)


@both
@pytest.mark.parametrize("rate", [1e6, 2e6])
def test_a_tag_that_comes_late_is_doubted_too(air, rate):
    top, lead = gr.top_block(), 0.006 * noise(1, 30_000)
    samples = np.hstack([lead, padded(air, rate)])
    received(air, top, blocks.vector_source_c(samples[0], tags=[tag(25_000, "rx_rate", 2e6)]))


@both
def test_a_replayed_recording_gives_the_time_at_which_it_was_made(air, tmp_path):
    with Writer(tmp_path / "a", 1, waveform=air.waveform) as writer:
        writer.write(padded(air, 1e6))
        writer.set_time(0, 1.7e9)
        writer.set_time(2 * SPACING - 500, 1.8e9)
    fields = received(air, gr.top_block(), ura.sigmf_source(tmp_path / "a"))
    origins = [each["utc"] - each["time"] for each in (fields[0], fields[4])]
    assert origins == pytest.approx([1.7e9, 1.8e9 - 0.0395], rel=0, abs=1e-5)
