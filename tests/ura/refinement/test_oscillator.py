import numpy as np
import pytest

from ura.channels import complex_normal
from ura.refinement.motion import Habits, forecast
from ura.refinement.oscillator import fit_phases
from ura.refinement.tracks import Readings
from ura.refinement.wander import BLOCK, each_sample, follow_wander

SLOTS = np.arange(6)


def readings_at(rng, angles, noise=1e-3):
    channels = complex_normal(rng, len(angles), 1, 8) * np.exp(1j * angles)[:, :, None]
    channels += noise**0.5 * complex_normal(rng, *channels.shape)
    return Readings(channels, np.full(angles.shape, noise))


def test_a_steady_sender_is_held_to_the_least_squares_line():
    rng = np.random.default_rng(0)
    readings = readings_at(rng, np.outer([0.3, -0.1, 0], SLOTS))
    phases = fit_phases(readings, 0.5)

    measured = np.unwrap(np.angle(readings.channels @ readings.channels[:, 2, :, None].conj()), 1)
    np.testing.assert_allclose(phases.turns, np.polyfit(SLOTS, measured[..., 0].T, 1)[0], atol=1e-3)
    np.testing.assert_allclose(np.diff(phases.angles, 2), 0, atol=1e-6)


def test_an_unsteady_oscillator_is_followed_and_not_taken_for_fading():
    rng = np.random.default_rng(1)
    angles = rng.uniform(-0.7, 0.7, (40, 1)) * 0.26**SLOTS + rng.normal(0, 0.06, (40, 6)).cumsum(1)
    readings = readings_at(rng, angles)

    assert (fit_phases(readings, 0.3).angles - angles).std(1).mean() < 0.012
    followed, ignored = (forecast(readings, Habits(max_turn=turn)).steps for turn in (0.3, 0))
    assert np.median(followed) < 2e-4 < 1e-3 < np.median(ignored)


def test_a_wrong_chunk_and_a_gap_do_not_bend_the_line():
    rng = np.random.default_rng(2)
    readings = readings_at(rng, np.outer([0.9], SLOTS))
    readings.channels[0, 1] = complex_normal(rng, 8)
    readings.channels[0, 4], readings.variances[0, 4] = 0, np.inf
    assert fit_phases(readings, 1).turns[0] == pytest.approx(0.9, abs=0.01)


def test_wander_is_found_in_an_unsteady_sender_and_none_in_a_steady_one():
    rng = np.random.default_rng(3)
    signals, channels = complex_normal(rng, 2, 2002), 10 * complex_normal(rng, 2, 4)
    truth = np.outer([1, 0], 0.2 * np.exp(-np.arange(2002) / 250))
    residual = (signals * np.expm1(1j * truth)).T @ channels + complex_normal(rng, 2002, 4)
    known = np.zeros((2, -(-2002 // BLOCK)), np.float32)

    wander, _ = follow_wander(signals, channels, residual, known)

    assert (each_sample(wander, 2002) - truth)[0].std() < 0.008
    assert not wander[1].any()
