import numpy as np
import pytest

from ura.radio.timestamps import Timestamps

RATE = 2.4e6


def follow(clock, ticks, count=1000, overflows=()):
    return [
        clock.follow(round(tick / RATE * 1e9), count, number in overflows)
        for number, tick in enumerate(ticks)
    ]


def test_a_clock_is_trusted_only_once_it_has_crossed_a_buffer():
    clock = Timestamps(RATE, 2500)
    follow(clock, [0, 1000, 2000])
    assert clock.on_trial and not clock.trusted
    follow(clock, [3000])
    assert clock.trusted and not clock.on_trial


def test_a_trusted_clock_shows_a_loss_that_the_driver_does_not_report():
    assert follow(Timestamps(RATE, 1000), [0, 1000, 2000, 3700, 4700]) == [0, 0, 0, 700, 0]


@pytest.mark.parametrize("stated_buffer", [8000, 1000])
def test_a_clock_that_counts_double_shows_no_loss_whatever_buffer_is_stated(stated_buffer):
    samples = np.arange(0, 80_000, 1000)
    clock = Timestamps(RATE, stated_buffer)
    assert set(follow(clock, samples + samples // 8000 * 8000)) == {0}
    assert not clock.trusted


def test_a_clock_that_stops_later_shows_no_loss_and_loses_trust():
    clock = Timestamps(RATE, 1000)
    assert set(follow(clock, [0, 1000, 2000, 2000, 2000])) == {0}
    assert not clock.trusted


def test_a_reported_overflow_on_an_untrusted_clock_has_no_length():
    assert follow(Timestamps(RATE, 8000), [0, 1000, 9000], overflows=[2]) == [0, 0, None]
