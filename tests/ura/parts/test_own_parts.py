import numpy as np
import pytest

import ura
from ura.air.simulated.impairments import simulate_air
from ura.channels import ChannelModel, EqualPower
from ura.detection import Detection
from ura.encoder import slot_indices

SCHEME = ura.Scheme(4, 12, 128, "fourier")
SENT = ura.simulate(SCHEME, 8, 16, EqualPower(0), seed=0)


def nearest(detections, users):
    first = detections[0].channels
    gaps = [np.linalg.norm(first[:, None] - found.channels, axis=2) for found in detections]
    return np.transpose([found.indices[gap.argmin(1)] for found, gap in zip(detections, gaps)])


def errors(sent, frame):
    return ura.score(sent.bits, frame.bits).errors


@pytest.mark.parametrize("refine", [False, True])
def test_a_stitcher_of_ones_own_joins_the_messages(refine):
    frame = ura.decode(SCHEME, SENT.samples, stitcher=nearest, refine=refine)
    assert errors(SENT, frame) == 0
    assert sorted(frame.tracks.tolist()) == sorted(slot_indices(SCHEME, SENT.bits).tolist())
    gaps = np.linalg.norm(frame.channels[:, None] - SENT.channels, axis=2).min(1)
    assert gaps.max() < 0.5


def test_it_works_behind_a_beacon_at_a_distance():
    waveform = ura.Waveform(SCHEME, radius=500)
    sent = simulate_air(waveform, 3, 8, seed=1)
    (frame,) = waveform.receive(sent.samples, stitcher=nearest)
    assert errors(sent, frame) == 0 and frame.tracks.max() < SCHEME.codewords


@pytest.mark.parametrize(
    "stitcher",
    [
        lambda found, users: [],
        lambda found, users: np.full((3, 4), -1.0),
        lambda found, users: [[d.indices[0] for d in found[:3]] + [-1]] * 2,
        lambda found, users: [[i, *(d.indices[0] for d in found[1:])] for i in found[0].indices],
    ],
)  # fmt: skip
def test_a_poor_stitcher_shows_without_refinement_and_is_mended_with_it(stitcher):
    assert errors(SENT, ura.decode(SCHEME, SENT.samples, stitcher=stitcher, refine=False)) > 0.8
    assert errors(SENT, ura.decode(SCHEME, SENT.samples, stitcher=stitcher)) == 0


@pytest.mark.parametrize(
    "kind, answer, cause",
    [
        ("stitcher", None, "not NoneType"),
        ("stitcher", np.zeros((4, 8), int), r"\(tracks, 4\), not int64 of shape \(4, 8\)"),
        ("stitcher", [[0, 1, 2, 3]], r"detections\[0\].indices"),
        ("stitcher", [[np.nan] * 4], "nan is neither"),
        ("stitcher", KeyError("oops"), "KeyError: 'oops'"),
        ("detector", [1], "not list"),
        ("detector", Detection([0.5], np.ones((1, 16)), [1], 1), "distinct indices"),
        ("detector", Detection([1], np.full((1, 16), np.nan), [1], 1), "finite"),
        ("detector", Detection([1], np.ones((1, 16)), [1], np.inf), "noise power"),
    ],
)
def test_nonsense_is_refused_with_the_name_of_the_part(kind, answer, cause):
    def mine(*arguments):
        if isinstance(answer, Exception):
            raise answer
        return answer

    with pytest.raises(ura.UraError, match=f"the {kind} 'mine' failed: .*{cause}"):
        ura.decode(SCHEME, SENT.samples, **{kind: mine})


@pytest.mark.parametrize("answer", [None, np.ones((3, 2)), np.full((1, 3, 2), 1e300)])
def test_so_is_a_models(answer):
    class Mine(ChannelModel):
        def generate(self, *arguments):
            return answer

    with pytest.raises(ura.UraError, match="the model 'Mine' failed"):
        ura.simulate(SCHEME, 3, 2, Mine())
