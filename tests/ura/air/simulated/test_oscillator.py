import numpy as np
import pytest
from scipy.signal import welch

import ura
from ura.air.simulated import Medium, Mixer, Oscillator, Scene
from ura.air.simulated.oscillator import Carrier

STILL = {"pull": 0, "drift": 0, "walk": 0, "noise_dbc": None}


def phases(bursts, count, rate=1e5, **given):
    """(bursts, count) radians of a plain carrier that is keyed again and again."""
    carrier = Carrier(Oscillator(**STILL | given), rate, np.random.default_rng(0))
    keyed = np.tile(np.r_[np.ones(count), np.zeros(100)], bursts)
    return np.unwrap(np.angle(carrier.carry(keyed).reshape(bursts, -1)[:, :count]))


def test_each_burst_is_pulled_anew_and_settles():
    hertz = np.diff(phases(200, 300, pull=1000, settling=2e-3)) * 1e5 / (2 * np.pi)
    assert 950 < hertz[:, 0].max() <= 1000
    assert -1000 <= hertz[:, 0].min() < -950
    np.testing.assert_allclose(hertz[:, 200], hertz[:, 0] / np.e, atol=1)


def test_a_drift_starts_at_its_rate():
    assert abs(phases(200, 501, drift=9e4)[:, 500]).max() == pytest.approx(
        np.pi * 9e4 * 5e-3**2, rel=0.03
    )


def test_the_walk_grows_with_the_root_of_time():
    walked = phases(600, 400, walk=0.05)
    assert walked[:, [99, 399]].std(axis=0) == pytest.approx([0.05, 0.1], rel=0.1)


def test_phase_noise_has_its_density_out_to_its_width():
    hertz, density = welch(phases(1, 100_000, 1e6, noise_dbc=-87)[0], 1e6)
    dbc = 10 * np.log10(density / 2)
    assert dbc[(hertz > 1e4) & (hertz < 7e4)].mean() == pytest.approx(-87, abs=1)
    assert dbc[hertz > 15e4].max() < -110


def test_oscillators_and_neighbours_do_not_depend_on_how_a_stream_is_cut():
    stream = np.tile(np.r_[np.zeros(500), np.ones(4500)], 4).astype(np.complex64)
    brief = {"kind": "fsk", "duty": 0.5, "seconds": 2e-3}
    scene = Scene(40, "ETU", oscillator="typical", neighbours=[{"duty": 1}, brief])
    whole, cut = (Medium(Mixer(ura.FreeRunning(), 2, scene, 1, noise_db=-50), 1) for _ in range(2))
    pieces = np.split(stream, [1, 480, 520, 5020, 5040, 5470, 8190, 15_000])
    joined = np.hstack([cut.push([piece]) for piece in pieces])
    np.testing.assert_allclose(joined, whole.push([stream]), atol=1e-3)


@pytest.mark.parametrize(
    ("wrong", "named"), [("cheap", "typical"), ({"pul": 3}, "pull"), ({"walk": -1}, "walk")]
)
def test_an_impossible_oscillator_is_refused_by_name(wrong, named):
    with pytest.raises(ura.UraError, match=named):
        Scene(oscillator=wrong)
