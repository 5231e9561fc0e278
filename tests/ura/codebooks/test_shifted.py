import numpy as np
import pytest

import ura
from ura.channels import complex_normal
from ura.codebooks import codebook_for
from ura.codebooks.shifted import ShiftedCodebook


@pytest.mark.parametrize("kind", ["gaussian", "fourier"])
@pytest.mark.parametrize(("delay", "cycles"), [(0, 0), (2.375, -0.5), (-0.125, 0.9375)])
def test_a_search_finds_a_codeword_at_the_shift_that_it_came_with(kind, delay, cycles):
    plain = codebook_for(ura.Scheme(1, 10, 200, kind))
    codebook = ShiftedCodebook(plain, 0.35, (-0.25, 3), 1 / 200)
    t = np.arange(-20, 21) - delay
    pulse = np.sinc(t) * np.cos(np.pi * 0.35 * t) / (1 - (0.7 * t) ** 2)
    word = np.convolve(plain.codewords(np.array([77]))[0], pulse, "same")
    word *= np.exp(2j * np.pi * cycles * (np.arange(200) - 99.5) / 200)
    slot = word[:, None] * [3, 2j] + complex_normal(np.random.default_rng(0), 200, 2)

    _, energies, locate = codebook.search(slot.astype(np.complex64))
    index = locate(energies.argmax()[None])

    assert index % 1024 == 77
    np.testing.assert_allclose(codebook.offsets(index), [[delay], [2 * np.pi * cycles]])
    scale = np.sqrt(200) / np.linalg.norm(word)
    np.testing.assert_allclose(codebook.codewords(index)[0], word * scale, rtol=0.05, atol=0.01)
