import numpy as np
import pytest
from scipy import integrate, stats

from ura import UraError
from ura.channels import Cell, EqualPower, LineOfSight, Measured, doppler_per_slot, mix


def rng():
    return np.random.default_rng(1)


def db(power):
    return 10 * np.log10(power)


def measured(snr_db=0.0):
    vectors = rng().standard_normal((4000, 8, 2)) @ [1, 1j]
    return Measured(1e-4 * vectors * np.linspace(0.5, 2, 8), snr_db)


def test_a_user_at_the_cell_edge_has_the_link_budget_of_the_paper():
    # 20 dBm - (15.3 + 37.6 * 3) dB of loss - (-169 + 70) dBm of noise.
    channels = Cell(inner_radius=1000).draw(rng(), 500, 64)
    assert db(np.mean(abs(channels) ** 2)) == pytest.approx(-9.1, abs=0.1)


def test_the_cell_spreads_users_evenly_over_the_ring():
    snr_db = db(np.mean(abs(Cell(power_dbm=8).draw(rng(), 2000, 1024)) ** 2, axis=1))
    distance = 10 ** ((8 + 99 - 15.3 - snr_db) / 37.6)
    assert stats.kstest(distance, lambda r: (r**2 - 25) / (1e6 - 25)).pvalue > 0.01


def test_equal_powers_fade_as_rayleigh_and_independently():
    channels = EqualPower(6).draw(rng(), 5000, 4) / 10 ** (6 / 20)
    assert stats.kstest(abs(channels).ravel(), stats.rayleigh(scale=0.5**0.5).cdf).pvalue > 0.01
    np.testing.assert_allclose(channels.conj().T @ channels / 5000, np.eye(4), atol=0.05)
    assert abs(np.mean(channels**2)) < 0.03


def test_line_of_sight_magnitudes_follow_the_rice_distribution():
    magnitudes = abs(LineOfSight(0, rician_db=db(4)).draw(rng(), 5000, 3)[:, 2])
    rice = stats.rice(np.sqrt(2 * 4), scale=np.sqrt(0.5 / (4 + 1)))
    assert stats.kstest(magnitudes, rice.cdf).pvalue > 0.01


def test_pure_line_of_sight_is_a_plane_wave_from_within_the_sector():
    channels = LineOfSight(20, rician_db=150, sector_degrees=60).draw(rng(), 1000, 6)
    steps = np.angle(channels[:, 1:] / channels[:, :-1])
    np.testing.assert_allclose(abs(channels), 10, rtol=1e-5)
    assert np.ptp(steps, axis=1).max() < 1e-5
    bearings = np.degrees(np.arcsin(steps[:, 0] / np.pi))
    assert stats.kstest(bearings, stats.uniform(-30, 60).cdf).pvalue > 0.01


@pytest.mark.parametrize("speed_kmh, printed", [(5, 0.00002), (60, 0.00312), (120, 0.01244)])
def test_motion_decorrelates_slots_as_the_paper_prints(speed_kmh, printed):
    h = EqualPower().draw_slots(rng(), 2000, 64, 6, doppler_per_slot(speed_kmh, 1133))
    h = h.astype(complex)
    kept = abs(np.vdot(h[3], h[4])) ** 2 / (np.vdot(h[3], h[3]) * np.vdot(h[4], h[4])).real
    assert 1 - kept == pytest.approx(printed, rel=0.02, abs=5e-6)


@pytest.mark.parametrize(
    "model", [Cell(29.1, inner_radius=1000), EqualPower(), LineOfSight(), measured()], ids=repr
)
def test_every_pair_of_slots_correlates_as_a_ring_of_scatterers(model):
    def ring(lag):
        return integrate.quad(lambda a: np.cos(2 * np.pi * 0.15 * lag * np.cos(a)), 0, np.pi)[0]

    h = model.draw_slots(rng(), 4000, 8, 5, 0.15).reshape(5, -1)
    expected = [[ring(a - b) / np.pi for a in range(5)] for b in range(5)]
    np.testing.assert_allclose(h @ h.conj().T / h.shape[1], expected, atol=0.04)


@pytest.mark.parametrize("model", [Cell(), EqualPower(), LineOfSight(), measured()], ids=repr)
@pytest.mark.parametrize("users", [0, 3])
def test_users_at_rest_keep_one_channel(model, users):
    slots = model.draw_slots(rng(), users, 4, 6)
    assert (slots.shape, slots.dtype) == ((6, users, 4), np.complex64)
    assert (slots == model.draw(rng(), users, 4)).all()
    assert model.draw_slots(rng(), users, 4, 6, 0.1).shape == slots.shape


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_measured_vectors_are_each_used_once_and_keep_their_gains(scale):
    vectors = np.array([[1, 1j], [2, -2], [0, 3j], [4j, 1]])
    channels = Measured(scale * vectors, snr_db=db(36 / 8)).draw(rng(), 4, 2)
    channels = channels[np.argsort(np.linalg.norm(channels, axis=1))]
    turn = channels[:, 1] / vectors[:, 1]
    np.testing.assert_allclose(abs(turn), 1, rtol=1e-5)
    np.testing.assert_allclose(channels, turn[:, None] * vectors, atol=1e-5)


def test_mixing_equals_the_sum_over_users_sample_by_sample():
    signals = rng().standard_normal((3, 8, 2)) @ [1, 1j]
    channels = EqualPower().draw_slots(rng(), 3, 5, 2, 0.3)
    expected = [
        [sum(channels[t // 4, k, m] * signals[k, t] for k in range(3)) for t in range(8)]
        for m in range(5)
    ]
    np.testing.assert_allclose(mix(signals, channels), expected)


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: Cell(float("nan")), "power_dbm"),
        (lambda: Cell(outer_radius=2), "outer_radius"),
        (lambda: EqualPower("3"), "snr_db"),
        (lambda: EqualPower(1000), "snr_db"),
        (lambda: LineOfSight(sector_degrees=400), "sector_degrees"),
        (lambda: Cell().draw(rng(), -1, 4), "users"),
        (lambda: Cell().draw(rng(), 1, 0), "antennas"),
        (lambda: Cell().draw_slots(rng(), 10_000, 1024, 64, 0.1), "past the limit"),
        (lambda: doppler_per_slot(-1, 340), "speed_kmh"),
        (lambda: measured().draw(rng(), 4001, 8), "4000 vectors.*4001 users"),
        (lambda: measured().draw(rng(), 1, 9), "8 antennas.*9 antennas"),
        (lambda: Measured(np.ones((3, 2))), "must be complex"),
        (lambda: Measured([1j, 2j]), "shape"),
        (lambda: Measured([[1j], [1j, 2j]]), "rectangular|not object"),
        (lambda: Measured(np.ones((2, 2000), complex)), "transpose"),
        (lambda: Measured([[1j], [np.nan]]), "row 1"),
        (lambda: Measured([[0j]]), "all zero"),
    ],
)
def test_an_impossible_parameter_is_named(call, cause):
    with pytest.raises(UraError, match=cause):
        call()
