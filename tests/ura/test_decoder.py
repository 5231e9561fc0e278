import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_info, threadpool_limits

import ura
from ura.channels import EqualPower, complex_normal, mix
from ura.detection import Detection, least_squares

SCHEME = ura.Scheme(4, 12, 128)
SENT = ura.simulate(SCHEME, 12, 8, EqualPower(5), seed=0)
PERFECT = ura.Score(12, 0, 0)


@pytest.mark.parametrize("refine", [True, False])
def test_channels_noise_and_snr_are_on_the_inputs_scale(refine):
    frame = ura.decode(SCHEME, 40 * SENT.samples, refine=refine)

    assert frame.bits.dtype == np.uint8 and not frame.overloaded
    truth = SENT.channels[[SENT.bits.tolist().index(row) for row in frame.bits.tolist()]]
    np.testing.assert_allclose(frame.channels / 40, truth, atol=0.2)
    np.testing.assert_allclose(frame.snr_db, 10 * np.log10(np.mean(abs(truth) ** 2, 1)), atol=0.5)
    assert frame.noise_power == pytest.approx(1600, rel=0.1)
    assert list(frame.snr_db) == sorted(frame.snr_db, reverse=True)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 1000),
    users=st.permutations(range(10)),
    antennas=st.permutations(range(6)),
    exponent=st.integers(-200, 200),
)
def test_order_of_users_and_antennas_and_scale_do_not_change_the_messages(
    seed, users, antennas, exponent
):
    sent = ura.simulate(SCHEME, 10, 6, EqualPower(8), seed=seed)
    signal = mix(ura.encode(SCHEME, sent.bits[users]), sent.slot_channels[:, users])
    y = (signal + complex_normal(np.random.default_rng(seed), 6, 512)).astype(complex)
    frame = ura.decode(SCHEME, y[antennas] * 10.0**exponent, threads=1)
    assert sorted(frame.bits.tolist()) == sorted(sent.bits.tolist())


@pytest.mark.parametrize(
    "scheme",
    [ura.Scheme(1, 12, 64), ura.Scheme(2, 12, 64), ura.Scheme(20, 12, 32), ura.Scheme(3, 10, 3000)],
)
@pytest.mark.parametrize("refine", [True, False])
def test_unusual_schemes_decode(scheme, refine):
    sent = ura.simulate(scheme, 3, 8, EqualPower(10), seed=0)
    found = ura.decode(scheme, sent.samples, refine=refine).bits
    assert ura.score(sent.bits, found) == ura.Score(3, 0, 0)


@pytest.mark.parametrize("users", [1, 500])
def test_a_wrong_user_count_does_not_mislead_the_refined_receiver(users):
    assert ura.score(SENT.bits, ura.decode(SCHEME, SENT.samples, users).bits) == PERFECT


def test_zeros_give_no_message():
    frame = ura.decode(SCHEME, np.zeros((3, 512), complex), users=5, refine=False)
    assert (frame.bits.shape, frame.channels.shape, frame.noise_power) == ((0, 48), (0, 3), 0)


def test_a_silent_slot_costs_the_frame_and_invents_nothing():
    y = SENT.samples.copy()
    y[:, 128:256] = 0
    assert len(ura.decode(SCHEME, y).bits) == 0


@pytest.mark.parametrize(
    ("y", "options", "cause"),
    [
        (SENT.samples.real, {}, "complex"),
        (SENT.samples.T, {}, "transpose"),
        (SENT.samples[0], {}, "shape"),
        (SENT.samples[:0], {}, "antennas"),
        ([[1j] * 512, [1j]], {}, "rectangular"),
        (SENT.samples * np.nan, {}, "finite"),
        (np.full((2, 512), complex(np.inf)), {}, "finite"),
        (np.broadcast_to(1j, (10**6, 512)), {}, "antennas"),
        (SENT.samples, {"users": 0}, "users"),
        (SENT.samples, {"users": 2.5}, "users"),
        (SENT.samples, {"threads": 0}, "threads"),
        (SENT.samples, {"detector": "magic"}, "detector"),
        (SENT.samples, {"refine": "no"}, "refine"),
        (SENT.samples, {"offsets": 0.1}, "offsets"),
        (SENT.samples, {"detector": lambda *_: [1, 2]}, "Detection"),
        (
            SENT.samples,
            {"detector": lambda *_: Detection([1], np.ones((1, 3)), [1], 1)},
            r"\(1, 8\), not",
        ),
    ],
)
def test_bad_input_is_refused_by_name(y, options, cause):
    with pytest.raises(ValueError, match=cause):
        ura.decode(SCHEME, y, **options)


def test_refinement_recovers_by_itself_when_the_detector_returns_rubbish():
    def rubbish(slot, codebook, users):
        return least_squares(slot, codebook, np.arange(20))

    assert ura.score(SENT.bits, ura.decode(SCHEME, SENT.samples, detector=rubbish).bits) == PERFECT


def test_threads_change_neither_the_result_nor_the_programs_settings():
    alone = ura.decode(SCHEME, SENT.samples, threads=1)
    running = set(threading.enumerate())
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        with ThreadPoolExecutor(3) as pool:
            frames = list(
                pool.map(lambda n: ura.decode(SCHEME, SENT.samples, threads=n), [1, 2, 4] * 2)
            )
        assert threadpool_info() == before
    assert set(threading.enumerate()) <= running
    for frame in frames:
        np.testing.assert_array_equal(frame.channels, alone.channels)


def test_one_thread_means_the_callers_thread_and_serial_blas():
    seen = set()

    def spy(slot, codebook, users):
        blas = {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}
        seen.add((threading.get_ident(), *blas))
        return least_squares(slot, codebook, np.arange(1))

    with threadpool_limits(2, "blas"):
        ura.decode(SCHEME, SENT.samples, detector=spy, refine=False, threads=1)
    assert seen == {(threading.get_ident(), 1)}


def test_a_decode_can_be_cancelled():
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(CancelledError):
        ura.decode(SCHEME, SENT.samples, cancel=cancel)
