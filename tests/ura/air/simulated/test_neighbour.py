import numpy as np
import pytest

import ura
from ura.air.simulated import Mixer, Neighbour, Scene


def sent(count, **given):
    return np.concatenate(list(Neighbour(**given).transmit(5, 1e6, count)))


def heard(count, antennas=1, **given):
    mixer = Mixer(ura.FreeRunning(), antennas, Scene(neighbours=given), seed=0)
    return mixer.onto(np.zeros((antennas, count), np.complex64))


def test_lora_dechirps_to_one_bin_a_symbol_after_a_preamble():
    chips = sent(40 * 1024, kind="lora")[::8].reshape(40, 128)
    up = np.exp(1j * np.pi * (np.arange(128) ** 2 / 128 - np.arange(128)))
    spectra = abs(np.fft.fft(chips * up.conj()))
    assert not spectra[:8].argmax(axis=1).any()
    assert spectra[12:].max(axis=1) == pytest.approx(128, rel=1e-3)
    assert len(set(spectra[12:].argmax(axis=1))) > 20
    assert abs(chips[10] @ up) == pytest.approx(128, rel=1e-3)


def test_fsk_moves_between_two_tones_at_its_rate_with_no_jump():
    samples = sent(20_000, kind="fsk", rate=10e3, width=40e3)
    hertz = np.angle(samples[1:] * samples[:-1].conj()) * 1e6 / (2 * np.pi)
    np.testing.assert_allclose(abs(hertz), 20e3, atol=1)
    changes = np.flatnonzero(np.diff(np.sign(hertz))) + 2
    assert set(changes % 100) <= {0, 1}
    assert 70 < len(changes) < 130


def test_ook_is_on_for_half_of_its_symbols():
    middles = abs(sent(200_000, kind="ook"))[250::500]
    assert set(middles) == {0, 1}
    assert middles.mean() == pytest.approx(0.5, abs=0.08)


def test_the_level_is_counted_in_the_symbol_rate_and_the_offset_is_kept():
    samples = heard(2000, 1000, kind="fsk", snr_db=35, duty=1, offset=-150e3, width=1e3)
    assert 10 * np.log10(4 * np.mean(abs(samples) ** 2)) == pytest.approx(35, abs=0.4)
    assert np.angle(np.vdot(samples[0, :-1], samples[0, 1:])) / (2 * np.pi) == pytest.approx(
        -0.15, abs=1e-3
    )


def test_a_neighbour_sends_for_its_duty():
    assert np.mean(heard(400_000, duty=0.3, seconds=1e-3) != 0) == pytest.approx(0.3, abs=0.05)


@pytest.mark.parametrize(
    ("wrong", "named"),
    [({"kind": "wifi"}, "lora"), ({"duty": 2}, "duty"), ({"offset": 490e3}, "does not fit")],
)
def test_an_impossible_neighbour_is_refused_by_name(wrong, named):
    with pytest.raises(ura.UraError, match=named):
        heard(10, **wrong)
