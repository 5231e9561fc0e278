import numpy as np
import pytest

import ura
from ura.channels import Cell, EqualPower

SMALL = ura.TreeScheme(slots=6, slot_bits=10, slot_length=32, scramble=False)


def test_the_papers_baseline_decodes_the_cell():
    scheme = ura.TreeScheme(slot_length=167)
    sent = ura.simulate(scheme, 150, 32, Cell(), seed=0)
    assert ura.score(sent.bits, ura.decode(scheme, sent.samples, threads=1).bits).errors <= 0.02


@pytest.mark.parametrize("users", [None, 8])
@pytest.mark.parametrize("snr_db", [5, 80])
def test_messages_channels_and_noise_come_back_on_the_inputs_scale(users, snr_db):
    sent = ura.simulate(SMALL, 8, 16, EqualPower(snr_db), seed=1)
    frame = ura.decode(SMALL, 1e-3 * sent.samples, users)
    order = [ura.pack(sent.bits).index(payload) for payload in frame.payloads]
    assert sorted(order) == list(range(8)) and not frame.overloaded
    np.testing.assert_allclose(frame.channels, 1e-3 * sent.channels[order], atol=3e-4)
    assert frame.noise_power == pytest.approx(1e-6, rel=0.1)
    assert (np.diff(frame.snr_db) <= 0).all() and abs(frame.snr_db.mean() - snr_db) < 1


@pytest.mark.parametrize("level", [0, 1])
def test_silence_and_noise_give_no_message(level):
    frame = ura.decode(SMALL, level * ura.simulate(SMALL, 0, 16, seed=2).samples)
    assert frame.bits.shape == (0, SMALL.message_bits) and frame.channels.shape == (0, 16)


def test_an_overloaded_frame_says_so_and_invents_little():
    sent = ura.simulate(SMALL, 150, 16, EqualPower(10), seed=3)
    frame = ura.decode(SMALL, sent.samples, 150)
    assert frame.overloaded and ura.score(sent.bits, frame.bits).false <= 2


def test_messages_that_begin_alike_are_all_delivered():
    bits = np.random.default_rng(4).integers(2, size=(3, SMALL.message_bits))
    bits[:, :18] = bits[0, :18]
    sent = ura.simulate(SMALL, antennas=16, model=EqualPower(5), seed=4, bits=bits)
    assert ura.score(sent.bits, ura.decode(SMALL, sent.samples).bits) == ura.Score(3, 0, 0)


def test_a_slot_too_long_for_its_covariance_is_refused():
    scheme = ura.TreeScheme(slots=2, slot_bits=4, slot_length=5000)
    with pytest.raises(ura.UraError, match="at most 4096"):
        ura.decode(scheme, ura.simulate(scheme, 1, 1, seed=0).samples)
