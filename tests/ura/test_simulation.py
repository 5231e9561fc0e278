import numpy as np
import pytest

import ura
from ura.channels import EqualPower, Measured

SCHEME = ura.Scheme(slots=4, slot_bits=12, slot_length=128)


@pytest.mark.parametrize(
    "scheme, users",
    [(SCHEME, 0), (SCHEME, 7), (SCHEME, 9000), (ura.TreeScheme(slot_length=32), 3)],
)
def test_what_remains_after_the_truth_is_unit_white_noise(scheme, users):
    frame = ura.simulate(scheme, users, 16, EqualPower(20), speed_kmh=500, seed=1)
    sent = ura.encode(scheme, frame.bits).reshape(users, scheme.slots, scheme.slot_length)
    clean = np.einsum("skm,ksn->msn", frame.slot_channels, sent).reshape(16, -1)
    noise = frame.samples - clean
    assert frame.samples.dtype == np.complex64
    assert np.mean(abs(noise) ** 2) == pytest.approx(1, abs=0.04)
    np.testing.assert_allclose(noise @ noise.conj().T / noise.shape[1], np.eye(16), atol=0.17)


def test_the_default_is_the_cell_of_the_paper():
    frame = ura.simulate(ura.Scheme(), seed=0)
    assert (frame.samples.shape, frame.bits.shape) == ((32, 2040), (150, 102))
    assert frame.bits.mean() == pytest.approx(0.5, abs=0.02)
    # Half the ring lies beyond 707 m, where 20 dBm arrives 3.4 dB under the noise.
    median = np.median(np.mean(abs(frame.channels) ** 2, axis=1))
    assert 10 * np.log10(median) == pytest.approx(-3.4, abs=2)


def test_a_seed_repeats_a_frame_and_a_generator_goes_on():
    rng = np.random.default_rng(5)
    first, second = (ura.simulate(SCHEME, 3, seed=rng).samples for _ in range(2))
    assert (first == ura.simulate(SCHEME, 3, seed=5).samples).all()
    assert not (first == second).any()


def test_given_messages_are_sent_on_all_measured_antennas():
    bits = np.eye(2, SCHEME.message_bits, dtype=int)
    frame = ura.simulate(SCHEME, model=Measured(np.full((3, 5), 1j)), bits=bits, seed=0)
    assert (frame.bits == bits).all()
    assert frame.channels.shape == (2, 5)


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"users": -1}, "users"),
        ({"users": 10**12}, "users"),
        ({"users": 2.5}, "users"),
        ({"antennas": 0}, "antennas"),
        ({"model": "moon"}, "model"),
        ({"speed_kmh": float("inf")}, "speed_kmh"),
        ({"seed": -1}, "seed"),
        ({"bits": [[0, 1]]}, "shape"),
    ],
)
def test_a_bad_argument_is_named(options, cause):
    with pytest.raises(ura.UraError, match=cause):
        ura.simulate(SCHEME, **options)
