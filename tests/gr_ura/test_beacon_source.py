import numpy as np
import pytest
from gnuradio import gr, ura

from tests.gr_ura.flowgraphs import SMALL
from tests.gr_ura.radio_streams import WAVEFORM, bursts_in, record
from ura.air import Synchroniser
from ura.air.receiving.intake import Intake
from ura.channels import complex_normal


def test_the_continuous_stream_has_a_beacon_each_period_and_no_tags():
    source = ura.beacon_source(WAVEFORM)
    (sink,) = record(gr.top_block(), source, count=30_000, max_noutput_items=777)
    np.testing.assert_array_equal(sink.data(), np.tile(np.pad(WAVEFORM.beacon(), (0, 5776)), 3))
    assert not sink.tags()


def test_timed_beacons_carry_the_tags_that_uhd_reads():
    source = ura.beacon_source(WAVEFORM, start_time=1.985)
    (sink,) = record(gr.top_block(), source, count=3 * 4224, max_noutput_items=777)
    times, bursts = zip(*bursts_in(sink), strict=True)
    np.testing.assert_allclose(times, [(1, 0.985), (1, 0.995), (2, 0.005)], atol=1e-12)
    np.testing.assert_array_equal(bursts, [WAVEFORM.beacon()] * 3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((SMALL,), "must be a ura.Waveform"),
        ((ura.Waveform(SMALL, period=0.001),), "shorter than a frame"),
        ((WAVEFORM, -1), "start_time"),
    ],
)
def test_impossible_arguments_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ura.beacon_source(*arguments)


def test_beacons_keep_their_period_at_a_radios_own_rate_and_tuning():
    tuning = {"radio_rate": 2_048_050, "shift": 400e3}
    (sink,) = record(gr.top_block(), ura.beacon_source(WAVEFORM, **tuning), count=84_000)
    intake = Intake(Synchroniser, WAVEFORM, 1, **tuning)
    noise = 1e-3 * complex_normal(np.random.default_rng(0), 1, 84_000)
    captures = intake.push(noise + sink.data()) + intake.finish()
    assert [each.start for each in captures] == pytest.approx([0, 1e4, 2e4, 3e4], abs=0.02)
