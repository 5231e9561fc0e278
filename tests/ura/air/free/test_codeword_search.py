import numpy as np
import pytest

from ura.air.free.format import codewords
from ura.air.free.reading.codeword_search import CHOICES, choose, write_signs


@pytest.mark.parametrize(
    ("length", "allowed", "certainty"), [(192, 8192, np.inf), (192, 8192, 0.5), (80, 6400, 2.0)]
)
def test_the_choices_are_those_of_a_dense_correlation(length, allowed, certainty):
    values = np.random.default_rng(0).standard_normal((2, length)).astype(np.float32)
    real, imag = values @ codewords.signs(np.arange(allowed), length).T
    dense = (real + 1j * imag) / np.sqrt((values**2).sum() / 2)
    dense = dense.real if np.isinf(certainty) else np.abs(dense + certainty) - certainty
    choices, scores = np.empty(CHOICES, np.intp), np.empty(CHOICES)
    choose(values, allowed, certainty, choices, scores)
    np.testing.assert_allclose(scores, np.sort(dense)[::-1][:CHOICES], atol=0.02)
    np.testing.assert_allclose(scores, dense[choices], atol=0.02)


@pytest.mark.parametrize("index", [0, 4321, 8191])
def test_a_flawless_codeword_does_not_overflow(index):
    values = np.zeros((2, 192), np.float32)
    write_signs(index, values[0])
    np.testing.assert_array_equal(values[0], codewords.signs(np.array(index), 192))
    choices, scores = np.empty(CHOICES, np.intp), np.empty(CHOICES)
    choose(values, 8192, np.inf, choices, scores)
    assert (choices[0], scores[0]) == (index, pytest.approx(np.sqrt(2 * 192), abs=0.1))
