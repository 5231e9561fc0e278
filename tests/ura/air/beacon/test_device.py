import numpy as np
import pytest

import ura
from tests.ura.air.channel import SMALL, at_times, distortion_db, noise, over_the_air, random_bits
from ura.air import Device

WAVEFORM = ura.Waveform(SMALL, period=0.02)
PERIOD = 20_000
BITS = random_bits(SMALL, 1)[0]


def beacons(count, start=300.3, carrier=0.0, ppm=0.0, gain=1.0):
    sent = np.tile(np.pad(WAVEFORM.beacon(), (0, PERIOD - WAVEFORM.beacon_samples)), count)
    return gain * (over_the_air(sent, len(sent), start, carrier, ppm) + 0.01 * noise(len(sent)))[0]


@pytest.mark.parametrize(("carrier", "ppm", "delay"), [(0.025, 25, 0), (-0.011, -200, 7.5)])
def test_the_answer_reaches_the_base_station_on_time_and_in_tune(carrier, ppm, delay):
    device = Device(WAVEFORM, full_power_db=0, delay=delay)
    device.push(beacons(3, 300.3, carrier, ppm))
    burst = device.answer(BITS, device.position)

    # The base station's clock, from the first sample of its fourth beacon's burst.
    base = 3 * PERIOD + WAVEFORM.burst_offset + np.arange(WAVEFORM.burst_samples)
    own = 300.3 + base * (1 + ppm * 1e-6) - delay
    heard = at_times(burst.samples, own - burst.start) * np.exp(-2j * np.pi * carrier * own)
    assert distortion_db(heard, WAVEFORM.burst(BITS[None])) < -45


@pytest.mark.parametrize(("heard_db", "gain_db"), [(-60, 0), (-40, 0), (-25, -15)])
def test_a_stronger_beacon_lowers_the_power_db_for_db(heard_db, gain_db):
    device = Device(WAVEFORM, full_power_db=-40)
    found = device.push(beacons(2, gain=10 ** ((heard_db + 12) / 20)))
    assert found[-1].power_db == pytest.approx(heard_db, abs=0.1)
    burst = device.answer(BITS, device.position)
    assert burst.gain_db == pytest.approx(gain_db, abs=0.1)
    ratio = np.linalg.norm(burst.samples) / np.linalg.norm(WAVEFORM.burst(BITS[None]))
    assert 20 * np.log10(ratio) == pytest.approx(gain_db, abs=0.1)


def test_it_sends_only_while_locked_and_once_in_a_frame():
    device, samples = Device(WAVEFORM), beacons(2)
    device.push(samples[:PERIOD])
    assert device.answer(BITS, device.position) is None
    device.push(samples[PERIOD:])
    first = device.answer(BITS, device.position)
    assert device.answer(BITS, device.position) is None
    assert device.answer(BITS, first.start + 1).start == first.start + PERIOD
    device.push(noise(9 * PERIOD))
    assert not device.locked
    assert device.answer(BITS, device.position) is None


@pytest.mark.parametrize(("missing", "locked"), [(25_000, True), (None, False), (24_997, False)])
def test_the_lock_outlasts_a_gap_only_if_its_length_is_known(missing, locked):
    device, samples = Device(WAVEFORM), beacons(4)
    device.push(samples[:30_000])
    device.gap(missing)
    device.push(samples[55_000:])
    assert device.locked == locked


def test_beacons_at_another_period_are_named():
    warnings = []
    device = Device(ura.Waveform(SMALL, period=0.03), warn=warnings.append)
    assert len(device.push(beacons(6))) == 6
    assert not device.locked
    (warning,) = warnings
    assert "0.02 s apart" in warning
