import time

import numpy as np
import pytest
from gnuradio import gr
from gnuradio import ura as gr_ura
from gnuradio.ura.support.block import Block, antenna_ports

import ura
from tests.gr_ura.flowgraphs import SMALL, Inbox, logged, recorded, run, tags_of, wait_for
from ura.channels import Cell, EqualPower, LineOfSight, Measured

LENGTH = SMALL.frame_length


def produce(source, antennas, vector=False):
    top = gr.top_block()
    samples, sent = recorded(top, source, antennas, vector), Inbox(top, source, "sent")
    run(top)
    return samples, sent


@pytest.mark.parametrize("vector", [False, True])
def test_the_output_is_the_published_messages_over_some_channels_plus_unit_noise(vector):
    source = gr_ura.cell_source(SMALL, 3, users=5, model=EqualPower(20), frames=4, vector=vector)
    samples, sent = produce(source, 3, vector)
    assert samples().shape == (3, 4 * LENGTH)
    assert tags_of(samples.sinks[-1], "frame_number") == [(k * LENGTH, k) for k in range(4)]
    assert tags_of(samples.sinks[-1], "frame_start") == [(k * LENGTH, True) for k in range(4)]
    for number, frame in enumerate(np.split(samples(), 4, axis=1)):
        signals = ura.encode(SMALL, ura.unpack(SMALL, sent.by_frame[number]))
        assert len(signals) == 5
        leftover = np.linalg.lstsq(signals.T, frame.T, rcond=None)[1]
        assert leftover.mean() / LENGTH == pytest.approx(1, abs=0.1)


def test_the_seed_sets_the_run():
    runs = [
        produce(gr_ura.cell_source(SMALL, 2, users=2, frames=1, seed=seed), 2)[0]()
        for seed in (1, 1, 2)
    ]
    assert np.array_equal(runs[0], runs[1])
    assert not np.array_equal(runs[0], runs[2])


@pytest.mark.parametrize(
    ("model", "setter"),
    [
        (Cell(50), "set_power_dbm"),
        (EqualPower(50), "set_snr_db"),
        (LineOfSight(50), "set_snr_db"),
        (Measured(np.ones((9, 2), complex), 50), "set_snr_db"),
    ],
)
def test_ten_db_more_on_the_slider_is_ten_times_the_power(model, setter):
    sources = [gr_ura.cell_source(SMALL, 2, users=4, model=model, frames=1) for _ in range(2)]
    getattr(sources[1], setter)(60)
    low, high = (np.mean(np.abs(produce(source, 2)[0]()) ** 2) for source in sources)
    assert high / low == pytest.approx(10, rel=0.02)


def test_users_and_speed_change_while_it_runs_and_a_wrong_value_is_logged(capfd):
    top = gr.top_block()
    source = gr_ura.cell_source(SMALL, 4, users=1, model=EqualPower(40), vector=True)
    samples, sent = recorded(top, source, 4, True), Inbox(top, source, "sent")
    top.start()
    wait_for(lambda: len(sent))
    source.set_users(2)
    source.set_speed_kmh(20_000)
    source.set_users(-3)
    source.set_power_dbm(3)
    changed = source.nitems_written(0) // LENGTH + 2
    wait_for(lambda: source.nitems_written(0) > (changed + 12) * LENGTH)
    top.stop()
    top.wait()
    by_frame, stream = sent.by_frame, samples()
    for number, users, still in ((0, 1, True), (changed, 2, False)):
        signals = ura.encode(SMALL, ura.unpack(SMALL, by_frame[number]))
        frame = stream[:, number * LENGTH : (number + 1) * LENGTH]
        leftover = np.linalg.lstsq(signals.T, frame.T, rcond=None)[1].mean() / LENGTH
        assert (len(signals), leftover < 2) == (users, still)
    log = logged(capfd)
    assert "users must be from 0" in log
    assert "no power_dbm" in log


@pytest.mark.parametrize(("antennas", "vector"), [(4, False), (4, True), (20, True)])
def test_at_most_one_frame_waits_with_the_old_setting(antennas, vector, capfd):
    scheme = ura.Scheme(4, 12, 256, "fourier")
    top, source = gr.top_block(), gr_ura.cell_source(scheme, antennas, users=1, vector=vector)
    stalled = Block("stalled", in_sig=antenna_ports(antennas, vector))
    stalled.general_work = lambda *items: time.sleep(0.01) or 0
    for port in range(1 if vector else antennas):
        top.connect((source, port), (stalled, port))
    sent = Inbox(top, source, "sent")
    top.start()
    wait_for(lambda: len(sent) > 0)
    time.sleep(0.2)
    top.stop()
    top.wait()
    assert len(sent) == 1
    assert logged(capfd) == ""
