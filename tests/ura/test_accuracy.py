"""The receiver's promises, on a few frames each. benchmarks/accuracy.py measures them properly."""

import numpy as np
import pytest
import scipy.signal

import ura
from ura.channels import Cell, EqualPower, LineOfSight, Measured, complex_normal, load_channels, mix

FOURIER = ura.Scheme(codebook="fourier")
SMALL = ura.Scheme(4, 12, 128)


def total(scheme, frames, options=None, **channel):
    rng, score = np.random.default_rng(1), ura.Score()
    for _ in range(frames):
        sent = ura.simulate(scheme, seed=rng, **channel)
        score += ura.score(sent.bits, ura.decode(scheme, sent.samples, **options or {}).bits)
    return score


def test_the_papers_receiver_reaches_the_papers_error_rate():
    assert total(ura.Scheme(), 20, {"refine": False, "users": 150, "threads": 1}).pe <= 0.012


def test_the_papers_receiver_is_no_worse_with_64_antennas():
    assert total(ura.Scheme(), 3, {"refine": False, "users": 150}, antennas=64).pe <= 0.012


@pytest.mark.parametrize("detector", ["hygamp", "sbl"])
def test_refinement_loses_nobody_in_the_cell(detector):
    assert total(ura.Scheme(), 4, {"detector": detector}) == ura.Score(600, 0, 0)


@pytest.mark.parametrize("codebook", ["gaussian", "fourier"])
def test_sbl_alone_finds_150_users_in_slots_of_170_samples(codebook):
    scheme = ura.Scheme(slot_length=170, codebook=codebook)
    assert total(scheme, 2, {"detector": "sbl", "refine": False}).pe <= 0.04


@pytest.mark.parametrize(
    ("length", "channel", "frames", "limit"),
    [
        (34, {"users": 15}, 8, 0.02),
        (113, {"users": 50}, 6, 0.003),
        (680, {"users": 300}, 1, 0.003),
        (170, {}, 2, 0.01),
        (340, {"model": Cell(8)}, 2, 0.01),
        (1133, {"model": Cell(15), "speed_kmh": 120}, 2, 0.005),
        (340, {"model": LineOfSight(0, rician_db=30, sector_degrees=30)}, 2, 0.005),
        (340, {"users": 25, "antennas": 4, "model": EqualPower(0)}, 8, 0.01),
        (340, {"users": 8, "antennas": 2, "model": EqualPower(0)}, 13, 0.02),
        (340, {"users": 40, "antennas": 256, "model": EqualPower(-18)}, 1, 0.0),
    ],
)
def test_hard_cases_keep_within_their_limits(length, channel, frames, limit):
    assert (
        total(ura.Scheme(slot_length=length, codebook="fourier"), frames, **channel).errors <= limit
    )


def test_users_too_faint_for_any_one_slot_are_found():
    model = EqualPower(-12.3 + 10 * np.log10(17 / 533))
    scheme = ura.Scheme(slot_length=533, codebook="fourier")
    assert total(scheme, 1, users=100, antennas=50, model=model).errors <= 0.05


@pytest.mark.parametrize("seed", [134, 395, 443])
def test_a_codeword_that_resembles_the_true_one_is_not_reported_in_a_short_slot(seed):
    scheme = ura.Scheme(slot_length=34, codebook="fourier")
    sent = ura.simulate(scheme, 15, seed=seed)
    assert ura.score(sent.bits, ura.decode(scheme, sent.samples).bits) == ura.Score(15, 0, 0)


def test_measured_channels_decode_at_minus_10_db(public_data):
    model = Measured(load_channels(public_data / "techtile.npz"), -10)
    assert total(ura.Scheme(), 2, model=model).errors <= 0.005


STEERING = np.exp(1.1j * np.arange(32))[:, None]
FAULTS = {
    "no noise": lambda signal, noise: signal,
    "unequal gains": lambda signal, noise: (signal + noise) * np.logspace(-1, 1, 32)[:, None],
    "a dead antenna": lambda signal, noise: (signal + noise) * (np.arange(32) != 3)[:, None],
    "noise coloured in time": lambda signal, noise: (
        signal + scipy.signal.lfilter([0.44], [1, -0.9], noise)
    ),
    "noise coloured in space": lambda signal, noise: (
        signal + scipy.signal.lfilter([0.44], [1, -0.9], noise, 0)
    ),
    "an interferer": lambda signal, noise: signal + noise + 300 * STEERING * noise[:1, ::-1],
    "a tone and DC": lambda signal, noise: (
        signal + noise + 30 + 30 * STEERING * np.exp(0.3j * np.arange(2040))
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_array_loses_nobody(fault):
    sent = ura.simulate(FOURIER, seed=2)
    signal = mix(ura.encode(FOURIER, sent.bits), sent.slot_channels)
    y = FAULTS[fault](signal, complex_normal(np.random.default_rng(3), 32, 2040))
    assert ura.score(sent.bits, ura.decode(FOURIER, y).bits) == ura.Score(150, 0, 0)


@pytest.mark.parametrize("antennas", [1, 2, 8, 64])
def test_noise_alone_gives_no_message(antennas):
    rng = np.random.default_rng(antennas)
    for number in range(25):
        y = complex_normal(rng, antennas, SMALL.frame_length)
        frame = ura.decode(SMALL, y, users=None if number else 100)
        assert len(frame.bits) == 0
        assert not number or (
            not frame.overloaded and frame.noise_power == pytest.approx(1, abs=0.3)
        )


@pytest.mark.parametrize("antennas", [1, 4])
def test_dc_and_a_tone_give_no_message(antennas):
    rng = np.random.default_rng(0)
    for _ in range(10):
        tone = np.exp(2j * np.pi * rng.integers(128) / 128 * np.arange(512))
        y = 30 * complex_normal(rng, antennas, 2) @ [tone, np.ones(512)]
        assert len(ura.decode(SMALL, y + complex_normal(rng, antennas, 512)).bits) == 0


@pytest.mark.parametrize(("users", "antennas"), [(1200, 32), (100, 1)])
def test_an_overloaded_frame_says_so_and_invents_nothing(users, antennas):
    sent = ura.simulate(FOURIER, users, antennas, EqualPower(10), seed=0)
    frame = ura.decode(FOURIER, sent.samples)
    assert frame.overloaded
    assert ura.score(sent.bits, frame.bits).false == 0


def test_a_loud_user_at_walking_pace_is_not_cut_in_two():
    scheme, rng = ura.Scheme(slot_length=1133), np.random.default_rng([0, 11])
    sent = ura.simulate(scheme, 50, 32, Cell(power_dbm=15), speed_kmh=5, seed=rng)
    assert ura.score(sent.bits, ura.decode(scheme, sent.samples).bits).missed == 0


def test_the_papers_receiver_loses_only_the_users_who_collide():
    scheme, rng = ura.Scheme(slot_length=227), np.random.default_rng([0, 43])
    sent = ura.simulate(scheme, 100, 32, seed=rng)
    frame = ura.decode(scheme, sent.samples, users=100, refine=False)
    assert ura.score(sent.bits, frame.bits).missed <= 4


def test_a_dc_offset_is_taken_out_and_is_no_part_of_the_noise():
    sent = ura.simulate(FOURIER, seed=2)
    frame = ura.decode(FOURIER, sent.samples + 10 * STEERING)
    assert ura.score(sent.bits, frame.bits) == ura.Score(150, 0, 0)
    assert frame.noise_power == pytest.approx(1, abs=0.2)
