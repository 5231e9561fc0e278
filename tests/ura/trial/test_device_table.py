import io
import pickle

import numpy as np
import pytest
from matplotlib.image import imread

from ura.plots.images import image_of
from ura.plots.trial_plot import draw_trial
from ura.trial import DeviceTable, TrialPayload
from ura.trial.history import HEARD, LOST


def payload(counter, boot=1, device=7):
    return bytes(TrialPayload(device, boot, counter))


def table_of(packets):
    """One device's packets, a minute apart: each a counter, or a counter and a boot number."""
    table = DeviceTable()
    for minute, packet in enumerate(packets):
        table.add(payload(*np.atleast_1d(packet).tolist()), 60 * minute)
    return table


@pytest.mark.parametrize(
    ("packets", "heard_lost_restarts_repeats"),
    [
        pytest.param([0, 1, 4, 5], (4, 2, 0, 0), id="a gap is a loss"),
        pytest.param([500, 501], (2, 0, 0, 0), id="it began before the receiver"),
        pytest.param([0, 1, 1, 2, 0], (3, 0, 0, 2), id="duplicates"),
        pytest.param([1, 0, 4, 2, 3], (5, 0, 0, 0), id="out of order"),
        pytest.param([2**32 - 2, 2**32 - 1, 1], (3, 1, 0, 0), id="the counter wraps"),
        pytest.param([90, 91, (0, 2), (1, 2)], (4, 0, 1, 0), id="a restart"),
        pytest.param([90, 91, (2, 2)], (3, 2, 1, 0), id="the first two after a restart are lost"),
        pytest.param([0, (0, 2), (0, 3)], (3, 0, 2, 0), id="a restart for each packet"),
        pytest.param([0, 1, (0, 2), 2, (1, 2)], (5, 0, 1, 0), id="late across a restart"),
        pytest.param([5, 6, (0, 2), 5, 6, (1, 2)], (4, 0, 1, 2), id="a replay of the last run"),
        pytest.param([9000, 3, 8500, 9001], (4, 0, 0, 0), id="replays from before the start"),
        pytest.param([0, 1, (70_000, 9), 2], (4, 0, 1, 0), id="a replay of an unknown run"),
        pytest.param([0, 1, 10**9, 2, 3], (5, 0, 1, 0), id="a leap that nobody could send"),
        pytest.param([0, 1, 5000, 2, 4], (5, 1, 0, 0), id="a leap that later packets undo"),
        pytest.param([0, 900, 1, 70, 71, 2], (6, 0, 0, 0), id="several such"),
        pytest.param([0, 5000], (2, 4999, 0, 0), id="a long outage"),
    ],
)
def test_what_counters_mean(packets, heard_lost_restarts_repeats):
    table = table_of(packets)
    (row,) = table.rows()
    assert (row.heard, row.lost, row.restarts, row.repeats) == heard_lost_restarts_repeats
    assert table.remarks() == []


def test_a_shuffled_lossy_trial_with_restarts_is_counted_as_the_senders_would():
    rng, table = np.random.default_rng(3), DeviceTable()
    arrivals, truth = [], {}
    for device in range(10):
        truth[device], minute = np.zeros(2, int), 0
        for boot in range(3):
            heard = rng.random(200) > device / 20
            heard[-1] = True  # Nobody can know of a loss at the end of a run,
            heard[0] |= boot == 0  # or before the first packet.
            truth[device] += heard.sum(), (~heard).sum()
            for counter in np.flatnonzero(heard).repeat(rng.integers(1, 3, heard.sum())).tolist():
                seconds = 60 * (minute + counter + 3 * rng.random())
                arrivals.append((seconds, payload(counter, boot, device)))
            minute += 200
    for seconds, data in sorted(arrivals):
        table.add(data, seconds)
    for row in table.rows():
        assert (row.heard, row.lost, row.restarts) == (*truth[row.device], 2)
        sums = table.history.sums()[row.device].sum(axis=1)
        np.testing.assert_allclose(sums[[HEARD, LOST]], truth[row.device], rtol=0.03, atol=3)


def test_two_senders_with_one_number_lose_nothing_and_are_named():
    table = table_of([packet for n in range(5) for packet in ((n, 1), (5000 + n, 2))])
    assert (table.rows()[0].heard, table.rows()[0].lost) == (10, 0)
    assert table.remarks() == ["device 7: several senders use one number; give each its own"]


def test_a_restart_with_the_same_boot_number_is_named():
    assert "did not change the boot number" in table_of([*range(9), *range(5)]).remarks()[0]


def test_the_csv_gives_the_mean_snr_and_the_last_new_packet():
    table = DeviceTable()
    table.add(payload(0), 1.0, 10.0, -900.0, 1798105913.0)
    table.add(payload(3), 2.5, 13.0, -1000.0, 1798105914.5)
    table.add(payload(3), 9.0, 40.0, 5000.0, 1798105921.0)
    table.add(payload(0, device=2), 3.0)
    table.add(b"=cmd|' /C calc'!A0", 4.0, utc=1798105916.0)
    assert table.to_csv().splitlines() == [
        "device,heard,lost,loss,restarts,repeats,snr_db,frequency_offset,last_seconds,last_utc,"
        "silent,bearing",
        "2,1,0,0.0,0,0,,,3.0,,False,",
        "7,2,2,0.5,0,1,11.5,-1000.0,2.5,2026-12-24T09:51:54.500000Z,False,",
    ]
    assert table.summary().startswith("2 devices, 0 silent: 3 heard, at least 2 lost (40.0%); 1 ")


def test_4500_devices_that_lose_every_second_packet_all_fit():
    table = DeviceTable()
    for counter in (0, 2, 4):
        for device in range(61_036, 65_536):
            table.add(payload(counter, device=device), 60 * counter + device / 1e4)
    assert "4,500 devices, 0 silent: 13,500 heard, at least 9,000 lost" in table.summary()
    assert sum(sums[LOST].sum() for sums in table.history.sums().values()) == pytest.approx(9000)


def test_a_device_that_restarts_for_each_packet_does_not_grow_the_table():
    table, sizes = DeviceTable(), []
    for boot in range(3000):
        table.add(payload(0, boot), boot)
        sizes += [len(pickle.dumps(table))] if boot % 500 == 499 else []
    assert max(sizes) < 1.1 * sizes[0] and table.rows()[0].heard == 3000


def test_a_readings_short_counter_carries_with_no_restart():
    table = DeviceTable()
    for counter in (65_530, 65_533, 65_538, 65_539):
        table.add(bytes(TrialPayload(7, 65_535, counter, b"t=21")), 60 * counter)
    (row,) = table.rows()
    assert (row.heard, row.lost, row.restarts) == (4, 6, 0)


@pytest.mark.parametrize("at_random", [False, True])
def test_the_dead_are_silent_and_neither_loss_nor_an_outage_hides_or_adds_one(at_random):
    rng, table, packets = np.random.default_rng(4), DeviceTable(), []
    for device in range(100):
        period = rng.uniform(30, 120)
        times = period * np.cumsum(rng.exponential(size=800) if at_random else np.ones(800))
        heard = (times < (12_000 if device < 10 else 18_000)) & (rng.random(800) > 0.3)
        heard &= abs(times - 6000) > 4000
        packets += [(times[n], payload(int(n), device=device)) for n in np.flatnonzero(heard)]
    for seconds, data in sorted(packets):
        table.add(data, seconds)
    assert table.remarks() == ["devices 0-9: silent, and long overdue"]


def test_bearings_on_both_sides_of_north_average_to_north():
    table = DeviceTable()
    for counter in range(40):
        table.add(payload(counter), counter, bearing=(358.0, 2.0)[counter % 2])
    assert table.rows()[0].bearing == pytest.approx(0.1, abs=0.1)


def test_the_plot_shows_an_outage_where_it_was():
    table = DeviceTable()
    for minute in [*range(600), *range(800, 1000)]:
        table.add(payload(minute), 60 * minute, 10.0, 0.0)
    pixels = imread(io.BytesIO(image_of(draw_trial(table), "a.png")))[..., :3]
    blue, orange = (
        np.abs(255 * pixels - colour).max(axis=2) < 2 for colour in ((0, 114, 178), (213, 94, 0))
    )
    row = orange.sum(axis=1).argmax()
    left, right = np.percentile(np.flatnonzero(blue[row]), [1, 98])
    assert (np.median(np.flatnonzero(orange[row])) - left) / (right - left) == pytest.approx(
        0.7, abs=0.03
    )


@pytest.mark.parametrize("packets", [[], [0]])
def test_a_trial_that_has_hardly_begun_has_a_plot(packets):
    assert image_of(draw_trial(table_of(packets)), "a.png").startswith(b"\x89PNG")
