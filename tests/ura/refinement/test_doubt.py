"""What the receiver reports by default was sent. benchmarks/accuracy.py measures this properly."""

import numpy as np
import pytest

import ura
from ura.air.simulated import Scene
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.channels import EqualPower, LineOfSight, complex_normal
from ura.refinement.ghosts import find_ghosts

SCHEME = ura.Scheme(codebook="fourier")


def moving(rng, antennas, users, snr_db, doppler=0):
    """Sixteen rays from all sides of each user, at 250,000 symbols a second."""
    bits = rng.integers(2, size=(users, SCHEME.message_bits))
    levels = 10 ** (rng.uniform(*np.broadcast_to(snr_db, 2), (users, 1)) / 20)
    shifts = rng.uniform(*np.broadcast_to(doppler, 2), (users, 1, 1))
    shifts = shifts * np.cos(2 * np.pi * rng.random((users, 16, 1)))
    rays = np.exp(2j * np.pi * shifts * np.arange(2040) / 250e3) / 4
    channels = complex_normal(rng, users, antennas, 16) @ rays
    y = (channels * (levels * ura.encode(SCHEME, bits))[:, None]).sum(0)
    return bits, y + complex_normal(rng, *y.shape)


def cubic(y):
    return y * (1 - 0.02 * abs(y) ** 2 / np.mean(abs(y) ** 2))


def clipped(y):
    limit = 2 * y.real.std()
    return y.real.clip(-limit, limit) + 1j * y.imag.clip(-limit, limit)


@pytest.mark.parametrize(
    ("crowd", "fault", "frames", "arrive"),
    [
        ((1, 10, -8), None, 12, 0.38),
        ((1, 30, 10), None, 10, 0.93),
        ((4, 10, -15), None, 10, 0.7),
        ((4, 3, 30), cubic, 5, 1),
        ((4, 10, (0, 30)), clipped, 5, 0.97),
        ((4, 10, (0, 20), 50), None, 6, 0.98),
        ((4, 10, (0, 20), 100), None, 6, 0.96),
        ((4, 10, (0, 20), (0, 120)), None, 6, 0.98),
        ((16, 40, (0, 20), 100), None, 2, 0.98),
        ((4, 10, (0, 20), 300), None, 3, 0),
    ],
)
def test_hard_frames_give_most_messages_and_no_false_one(crowd, fault, frames, arrive):
    rng, score = np.random.default_rng(0), ura.Score()
    for _ in range(frames):
        bits, y = moving(rng, *crowd)
        score += ura.score(bits, ura.decode(SCHEME, fault(y) if fault else y).bits)
    assert score.false == 0
    assert 1 - score.pe >= arrive


def test_users_at_one_angle_are_detected_and_not_mixed_up():
    rng, score = np.random.default_rng(0), ura.Score()
    for _ in range(8):
        sent = ura.simulate(SCHEME, 20, 32, LineOfSight(0, 40, sector_degrees=0), seed=rng)
        frame = ura.decode(SCHEME, sent.samples)
        score += ura.score(sent.bits, frame.bits)
        assert min(len(found.indices) for found in frame.detections) >= 19
    assert score.false == 0
    assert score.pe < 0.3


@pytest.mark.parametrize(
    ("scene", "fault"),
    [(Scene(doppler=100, profile="EPA"), np.asarray), (Scene(snr_db=(10, 30)), clipped)],
)
def test_moving_or_clipped_devices_behind_a_beacon_arrive_and_no_others(scene, fault):
    waveform = ura.Waveform(SCHEME)
    for seed in range(3):
        sent = simulate_air(waveform, 10, 4, Impairments(scene=scene), seed=seed)
        (frame,) = waveform.receive(fault(sent.samples), threads=1)
        assert ura.score(sent.bits, frame.bits) == ura.Score(10, 0, 0)


def test_doubts_add_up_to_about_the_number_of_false_messages():
    scheme, rng = ura.Scheme(4, 12, 128, "fourier"), np.random.default_rng(0)
    expected = false = 0
    for _ in range(120):
        sent = ura.simulate(scheme, 12, 1, EqualPower(2), seed=rng)
        frame = ura.decode(scheme, sent.samples, max_doubt=0.5, threads=1)
        expected += frame.doubts.sum()
        false += ura.score(sent.bits, frame.bits).false
    assert expected > 10
    assert 0.6 < false / expected < 1.7


def test_what_is_kept_back_is_counted():
    bits, y = moving(np.random.default_rng(0), 4, 3, 30)
    every, sure = (ura.decode(SCHEME, cubic(y), max_doubt=limit) for limit in (1, None))
    assert (len(sure.bits), sure.withheld, every.withheld) == (3, len(every.bits) - 3, 0)
    assert sure.withheld > 0
    assert len(sure.doubts) == len(sure.channels) == len(sure.snr_db) == 3


@pytest.mark.parametrize("limit", [-0.1, 2, "low", np.nan])
def test_a_limit_that_is_no_probability_is_refused(limit):
    with pytest.raises(ura.UraError, match="max_doubt"):
        ura.decode(SCHEME, np.ones((1, 2040), complex), max_doubt=limit)


def test_a_ghost_is_known_even_with_a_wrong_chunk_and_its_parents_are_spared():
    tracks = np.random.default_rng(0).integers(1 << 17, size=(12, 6))
    tracks[10] = (tracks[0] + tracks[4] - tracks[2]) % (1 << 17)
    tracks[8, 1:] = (2 * tracks[1] - tracks[3])[1:] % (1 << 17)
    assert np.flatnonzero(find_ghosts(tracks, 0.5 ** np.arange(12), 1 << 17)).tolist() == [8, 10]


def test_the_papers_receiver_is_unvouched_and_no_worse_at_a_high_snr():
    scheme, errors = ura.Scheme(4, 12, 128), {}
    for snr_db in (10, 40, 60):
        errors[snr_db] = 0
        for seed in range(20):
            sent = ura.simulate(scheme, 16, 8, EqualPower(snr_db), seed=seed)
            frame = ura.decode(scheme, sent.samples, refine=False, threads=1)
            score = ura.score(sent.bits, frame.bits)
            errors[snr_db] += score.missed + score.false
    assert np.isnan(frame.doubts).all() and frame.withheld == 0
    assert max(errors.values()) <= errors[10] + 4
