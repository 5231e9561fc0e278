"""What every detector promises, whatever its method."""

import tracemalloc

import numpy as np
import pytest

import ura
from ura.channels import Cell, EqualPower
from ura.codebooks import codebook_for
from ura.detection import least_squares
from ura.detection.registry import DETECTORS
from ura.encoder import slot_indices

NAMES = ["covariance", "amp-mmv", "cosamp", "group-lasso"]
SMALL = ura.Scheme(slots=4, slot_bits=12, slot_length=128)


def one_slot(scheme, users, antennas, model):
    sent = ura.simulate(scheme, users, antennas, model, seed=1)
    slot = np.ascontiguousarray(sent.samples[:, : scheme.slot_length].T)
    return slot, set(slot_indices(scheme, sent.bits)[:, 0])


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("users", [16, None])
@pytest.mark.parametrize("name", NAMES)
def test_sixteen_users_are_decoded_on_sixteen_antennas(name, users, refine):
    total = ura.Score()
    for seed in range(3):
        sent = ura.simulate(SMALL, 16, 16, EqualPower(3), seed=seed)
        total += ura.score(sent.bits, ura.decode(SMALL, sent.samples, users, name, refine).bits)
    assert total.errors <= 0.1


@pytest.mark.parametrize("name", NAMES)
def test_the_cell_is_detected_without_a_dense_codebook(name):
    scheme = ura.Scheme()
    slot, sent = one_slot(scheme, 150, 32, Cell())
    tracemalloc.start()
    found = DETECTORS.find(name)(slot, codebook_for(scheme), None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(sent ^ set(found.indices)) <= 1
    assert peak < 8 * scheme.codewords * scheme.slot_length / 10


@pytest.mark.parametrize("codebook", ["gaussian", "fourier"])
@pytest.mark.parametrize("length, antennas", [(128, 16), (128, 1), (32, 64)])
@pytest.mark.parametrize("name", NAMES)
def test_channels_are_the_least_squares_fit_to_the_sent_codewords(name, length, antennas, codebook):
    scheme = ura.Scheme(1, 10, length, codebook)
    slot, sent = one_slot(scheme, 4, antennas, EqualPower(15))
    found = DETECTORS.find(name)(slot, codebook_for(scheme), 4)
    assert set(found.indices) == sent
    expected = np.linalg.lstsq(codebook_for(scheme).codewords(found.indices).T, slot, None)[0]
    np.testing.assert_allclose(found.channels, expected, atol=1e-3)


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize("name", NAMES)
def test_silence_and_noise_give_no_message(name, level):
    noise = level * ura.simulate(SMALL, 0, 8, seed=2).samples
    assert len(ura.decode(SMALL, noise, detector=name, refine=False).bits) == 0


@pytest.mark.parametrize("name", NAMES)
def test_a_frame_with_no_noise_is_decoded(name):
    sent = ura.simulate(SMALL, 5, 8, EqualPower(0), seed=3)
    clean = sent.channels.T @ ura.encode(SMALL, sent.bits)
    assert ura.score(sent.bits, ura.decode(SMALL, clean, None, name, False).bits).errors == 0


@pytest.mark.parametrize("users", [None, 40])
@pytest.mark.parametrize("length", [2, 16])
@pytest.mark.parametrize("name", NAMES)
def test_an_overloaded_slot_gives_finite_channels(name, length, users):
    scheme = ura.Scheme(1, 6, length)
    slot, _ = one_slot(scheme, 40, 8, Cell())
    found = DETECTORS.find(name)(slot, codebook_for(scheme), users)
    assert len(found.indices) < length and np.isfinite(found.channels).all()


def test_a_detector_of_ones_own_is_used():
    def strongest(slot, codebook, users):
        return least_squares(slot, codebook, np.argsort(-codebook.energy(slot))[:users])

    sent = ura.simulate(SMALL, 3, 16, EqualPower(3), seed=0)
    assert ura.score(sent.bits, ura.decode(SMALL, sent.samples, 3, strongest).bits).errors == 0


def test_an_unknown_name_is_refused_with_the_known_ones():
    with pytest.raises(ura.UraError, match="group-lasso"):
        DETECTORS.find("lasso")
