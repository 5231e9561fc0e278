import numpy as np
import pytest
from scipy.special import j0

import ura
from ura.channels import CellFree, EqualPower, OneRing, at_level


@pytest.mark.parametrize("spread", [0, 10, 180])
def test_one_ring_has_the_covariance_of_its_integral(spread):
    channels = OneRing(3, spread).from_bearings(
        np.random.default_rng(0), np.full(20_000, 0.6), 12, 1, 0
    )[0]
    angles = 0.6 + np.radians(spread) * np.linspace(-1, 1, 4001)
    expected = 10**0.3 * np.exp(1j * np.pi * np.outer(np.arange(12), np.sin(angles))).mean(1)
    np.testing.assert_allclose(channels.T @ channels[:, 0].conj() / 20_000, expected, atol=0.05)


@pytest.mark.parametrize("model", [OneRing(), CellFree(sites=1, height=1e4, shadowing_db=0)])
def test_moving_users_fade_as_clarke_says(model):
    first, second = model.draw_slots(np.random.default_rng(0), 10_000, 2, 2, 0.2)
    assert np.vdot(first, second) / np.vdot(first, first) == pytest.approx(j0(1.257), abs=0.03)


def test_a_site_hears_the_path_loss_to_a_user_anywhere_in_the_square():
    rng = np.random.default_rng(0)
    channels = CellFree().draw(rng, 10_000, CellFree().default_antennas)
    east, north = rng.uniform(0, 550, (2, 100_000))
    for antenna, place in [(1, 550 / 14), (48, 275)]:
        metres = np.sqrt((east - place) ** 2 + (north - place) ** 2 + 13.35**2)
        fading = rng.normal(0, 4, len(east)) + 10 * np.log10(rng.exponential(size=len(east)))
        expected = 10 + 84 - 30.5 - 36.7 * np.log10(metres) + fading
        heard = 20 * np.log10(abs(channels[:, antenna]))
        assert (heard.mean(), heard.std()) == pytest.approx(
            (expected.mean(), expected.std()), abs=0.3
        )


@pytest.mark.parametrize("antennas", [1, 32, 98, 100])
def test_any_number_of_antennas_is_shared_out(antennas):
    sent = ura.simulate(ura.Scheme(3, 8, 32), 5, antennas, "cell-free", seed=0)
    assert sent.channels.shape == (5, antennas) and sent.channels.all()


def test_a_model_at_another_level_is_the_model_that_is_made_at_that_level():
    for model, name in [(EqualPower, "snr_db"), (CellFree, "power_dbm")]:
        moved, made = (
            each.draw(np.random.default_rng(0), 3, 4)
            for each in (at_level(model(7), name, -2), model(-2))
        )
        np.testing.assert_allclose(moved, made, rtol=1e-5)
    with pytest.raises(ura.UraError, match="CellFree model has no snr_db"):
        at_level(CellFree(), "snr_db", 0)
