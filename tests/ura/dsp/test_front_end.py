import numpy as np
import pytest

from ura import UraError
from ura.dsp.front_end import BackEnd, FrontEnd

RATE, WIDTH = 1e6, 337_500
TUNINGS = [
    (2.4e6, 0),
    (2.048e6, -300e3),
    (2e6, 400e3),
    (1e6, 150e3),
    (1_000_020.5, 0),
    (20e6, 7.77e6),
    (1_000_400, 0),
    (3_141_592.65, 1e6),
    (400e3, 20e3),
]


def tones(seconds, shift=0.0):
    """A row for each of three frequencies within the signal's band."""
    return np.exp(2j * np.pi * np.outer(np.array([3e3, -110e3, 160e3]) + shift, seconds))


def converted(converter, samples, cuts=()):
    pieces = [converter.push(piece) for piece in np.split(samples, cuts, axis=1)]
    return np.concatenate([*pieces, converter.finish()], axis=1)


@pytest.mark.parametrize(("rate", "shift"), TUNINGS)
def test_the_front_end_gives_the_signal_at_the_waveforms_instants(rate, shift):
    count = round(rate / 200)
    out = converted(FrontEnd(3, rate, RATE, WIDTH, shift), tones(np.arange(count) / rate, shift))
    assert out.dtype == np.complex64
    assert out.shape[1] == np.ceil(count * RATE / rate)
    assert np.abs(out - tones(np.arange(out.shape[1]) / RATE))[:, 150:-150].max() < 2e-3


@pytest.mark.parametrize("first", [0, 0.33, -1.21])
@pytest.mark.parametrize(("rate", "shift"), TUNINGS)
def test_the_back_end_gives_the_signal_at_the_radios_instants(rate, shift, first):
    back_end = BackEnd(3, rate, RATE, WIDTH, shift)
    back_end.reset(first)
    out = converted(back_end, tones(np.arange(2000) / RATE))
    seconds = np.arange(out.shape[1]) / rate
    expected = tones(seconds + first / RATE) * np.exp(2j * np.pi * shift * seconds)
    edge = round(rate * 1.5e-4)
    assert out.shape[1] == np.ceil(round((2000 - first) * rate / RATE, 6))
    assert np.abs(out - expected)[:, edge:-edge].max() < 2e-3


@pytest.mark.parametrize("kind", [FrontEnd, BackEnd])
@pytest.mark.parametrize(("rate", "shift"), TUNINGS[:5])
def test_the_chunks_change_nothing(kind, rate, shift):
    rng = np.random.default_rng(1)
    samples = rng.standard_normal((2, 300_000), np.float32).view(np.complex64)
    whole = converted(kind(2, rate, RATE, WIDTH, shift), samples)
    cuts = [0, 1, 3, 3, *np.sort(rng.integers(4, 150_000, 40))]
    parts = converted(kind(2, rate, RATE, WIDTH, shift), samples, cuts)
    np.testing.assert_allclose(parts, whole, rtol=0, atol=1e-6)


@pytest.mark.parametrize("rate", [2.4e6, 2.048e6, 10e6])
def test_no_neighbour_folds_in(rate):
    away = np.linspace(380e3, rate - 380e3, 60)
    neighbours = np.exp(2j * np.pi * np.outer(200e3 + away, np.arange(4000) / rate))
    out = converted(FrontEnd(60, rate, RATE, WIDTH, 200e3), neighbours)
    assert 20 * np.log10(np.abs(out[:, 50:-50]).max()) < -78


@pytest.mark.parametrize(("rate", "shift"), TUNINGS)
def test_samples_keep_their_times_after_a_gap(rate, shift):
    front_end = FrontEnd(3, rate, RATE, WIDTH, shift)
    samples = tones(np.arange(30_000) / rate, shift)
    before = front_end.push(samples[:, :5001]).shape[1]
    missing = front_end.gap(1234)
    assert front_end.position == before + missing
    assert 0 <= front_end.next_output < rate / RATE
    out = converted(front_end, samples[:, 6235:])
    expected = tones((before + missing + np.arange(out.shape[1])) / RATE)
    assert np.abs(out - expected)[:, 150:-150].max() < 2e-3
    assert front_end.gap(None) is None


def test_a_pause_gives_every_output_once():
    samples = tones(np.arange(20_000) / 2.048e6, 1e5)
    front_end = FrontEnd(3, 2.048e6, RATE, WIDTH, 1e5)
    early = [front_end.push(samples[:, :9000]), front_end.flush(), front_end.flush()]
    assert front_end.position == np.ceil(9000 / 2.048)
    out = np.concatenate([*early, converted(front_end, samples[:, 9000:], [10])], axis=1)
    wrong = np.flatnonzero(np.abs(out - front_end.whole(samples)).max(axis=0) > 1e-3)
    assert np.all((wrong > 9000 / 2.048 - 40) & (wrong < 9000 / 2.048))


@pytest.mark.parametrize("rate", [2.4e6, 2.048e6])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_bad_sample_spoils_only_its_neighbours_on_its_channel(rate, value):
    samples = tones(np.arange(10_000) / rate)
    samples[1, 5000] = value
    rows, places = np.nonzero(~np.isfinite(converted(FrontEnd(3, rate, RATE, WIDTH, 1), samples)))
    assert set(rows) == {1}
    assert np.abs(places - 5000 * RATE / rate).max() < 45


def test_with_nothing_to_do_the_samples_pass_untouched():
    samples = tones(np.arange(100) / RATE)
    front_end = FrontEnd(3, RATE, RATE, WIDTH)
    assert front_end.push(samples) is samples
    assert front_end.gap(7) == 7
    assert front_end.finish().shape == (3, 0)


@pytest.mark.parametrize(
    ("rate", "shift", "cause"),
    [
        (250e3, 0, "cannot hold the signal, which is 337,500 Hz wide"),
        (2e6, 900e3, "at most 831,250 Hz from the centre"),
        (1e11, 0, "past the limit of 4,096 times"),
        (float("nan"), 0, "radio_rate must be a finite number"),
        (2e6, float("inf"), "shift must be a finite number"),
    ],
)
def test_a_tuning_that_cannot_hold_the_signal_is_refused(rate, shift, cause):
    with pytest.raises(UraError, match=cause):
        FrontEnd(1, rate, RATE, WIDTH, shift)
