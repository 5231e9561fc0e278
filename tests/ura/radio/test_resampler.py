import numpy as np
import pytest

from ura.radio.resampler import Resampler


def tones(at):
    return np.exp(2j * np.pi * np.outer([0.01, -0.17, 0.25], at)).astype(np.complex64)


@pytest.mark.parametrize(("step", "first"), [(1.04, 0), (0.9, 0.3), (1.00002, -0.5)])
def test_tones_come_out_at_the_new_instants_however_they_are_cut(step, first):
    resampler = Resampler(3, step, first)
    parts = np.split(tones(np.arange(5000)), [1, 3, 3, 700, 702, 4000], axis=1)
    out = np.concatenate([*map(resampler.push, parts), resampler.finish()], axis=1)
    expected = tones(np.arange(first, 5000, step))
    assert out.shape == expected.shape
    assert np.abs(out - expected)[:, 6:-6].max() < 0.003
