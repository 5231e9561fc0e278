from types import SimpleNamespace

import pytest

from ura.radio import timestamps


@pytest.fixture
def stamp(monkeypatch):
    """Date a read of 10 ms that ends at a given time."""
    clock = timestamps.Arrivals(1e6)

    def at(now, waited=False, lost=0, epoch=1000):
        time = SimpleNamespace(monotonic=lambda: now, time=lambda: epoch + now)
        monkeypatch.setattr(timestamps, "time", time)
        return pytest.approx(clock.stamp(10_000, lost, waited), abs=1e-3)

    return at


def test_samples_that_lay_in_a_buffer_keep_the_time_at_which_they_came(stamp):
    assert [stamp(1), stamp(3), stamp(3), stamp(3, lost=500_000)] == [
        1001,
        1001.01,
        1001.02,
        1001.53,
    ]


def test_a_read_that_waited_or_follows_an_unknown_gap_has_just_come(stamp):
    assert [stamp(1), stamp(3, waited=True), stamp(5, lost=None)] == [1001, 1003, 1005]


def test_no_date_lies_ahead_and_dates_follow_a_clock_that_is_set(stamp):
    assert [stamp(1), stamp(1), stamp(1.01, epoch=9000)] == [1001, 1001, 9001.01]
