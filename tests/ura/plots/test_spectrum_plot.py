import numpy as np
import pytest

import ura
from tests.ura.air.channel import noise
from ura.air.diagnosis.sample_history import SampleHistory
from ura.plots.images import image_of
from ura.plots.spectrum_plot import draw_spectrum

WAVEFORM = ura.Waveform()


def surveyed(samples):
    survey = SampleHistory(WAVEFORM, len(samples), 1e6, 0.0)
    survey.push(samples.astype(np.complex64))
    return survey


def test_a_short_burst_keeps_its_time_and_frequency_in_a_long_waterfall():
    samples = noise(1, 3_000_000)
    samples[0, 2_000_000:][:5000] += 3 * np.exp(2j * np.pi * 0.25 * np.arange(5000))
    waterfall = surveyed(samples).waterfall()
    row, column = np.unravel_index(waterfall.rows.argmax(), waterfall.rows.shape)
    assert len(waterfall.rows) <= 256
    assert row / len(waterfall.rows) * waterfall.seconds == pytest.approx(2, abs=0.03)
    assert column == 192
    assert np.median(waterfall.mean) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("level", [0, 1])
def test_noise_and_silence_are_drawn(level):
    figure = draw_spectrum(surveyed(level * noise(2, 9000)), notes=["$1 or $^"])
    assert image_of(figure, "a.png").startswith(b"\x89PNG")


def test_too_few_samples_are_refused():
    with pytest.raises(ura.UraError, match="too few"):
        draw_spectrum(surveyed(noise(1, 10)))
