import numpy as np
import pytest

import ura
from ura.channels import EqualPower
from ura.refinement import seeding


def test_a_crowd_in_which_hardly_anybody_stands_out_is_decoded():
    scheme = ura.Scheme(5, 14, 160, "fourier")
    sent = ura.simulate(scheme, 220, 50, EqualPower(10 * np.log10(1.1 / 160)), seed=0)
    frame = ura.decode(scheme, sent.samples, threads=1)

    assert max(len(found.indices) for found in frame.detections) < 40
    assert ura.score(sent.bits, frame.bits).errors <= 0.1


def test_a_crowd_in_a_large_codebook_is_sought_among_most_of_its_chunks(monkeypatch):
    scheme = ura.Scheme(3, 19, 480, "fourier", scramble=False)
    sent = ura.simulate(scheme, 800, 50, EqualPower(10 * np.log10(1.3 / 480)), seed=0)
    chunks = sent.bits[:, :19] @ (1 << np.arange(18, -1, -1))
    pools = []

    def look_and_stop(state, candidates, count):
        pools.append(candidates[0][0])
        raise InterruptedError

    monkeypatch.setattr(seeding, "pair_up", look_and_stop)
    with pytest.raises(InterruptedError):
        ura.decode(scheme, sent.samples, threads=1)
    assert np.isin(chunks, pools[0]).mean() > 0.5 > np.isin(chunks, pools[0][:2048]).mean()
