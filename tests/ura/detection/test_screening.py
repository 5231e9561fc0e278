import numpy as np
import pytest

import ura
from ura.channels import complex_normal
from ura.codebooks import codebook_for
from ura.detection.screening import scan


@pytest.mark.parametrize("kind", ["gaussian", "fourier"])
@pytest.mark.parametrize(("length", "antennas"), [(340, 1), (340, 32), (64, 100)])
@pytest.mark.parametrize("noise", [1.0, None])
def test_as_many_codewords_pass_in_noise_as_the_threshold_promises(kind, length, antennas, noise):
    rng = np.random.default_rng(0)
    codebook = codebook_for(ura.Scheme(1, 15, length, kind))
    scans = [
        scan(codebook, complex_normal(rng, length, antennas), np.zeros(0, int), noise)
        for _ in range(16)
    ]
    assert np.mean([len(scan.above(50, 10**6)) for scan in scans]) == pytest.approx(50, rel=0.12)
