import numpy as np

import ura
from ura.channels import EqualPower


def test_a_crowd_in_which_hardly_anybody_stands_out_is_decoded():
    scheme = ura.Scheme(5, 14, 160, "fourier")
    sent = ura.simulate(scheme, 220, 50, EqualPower(10 * np.log10(1.1 / 160)), seed=0)
    frame = ura.decode(scheme, sent.samples, threads=1)

    assert max(len(found.indices) for found in frame.detections) < 40
    assert ura.score(sent.bits, frame.bits).errors <= 0.1
