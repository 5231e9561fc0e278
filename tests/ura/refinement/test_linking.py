import numpy as np

import ura
from ura.bits import to_indices
from ura.channels import EqualPower
from ura.codebooks import codebook_for
from ura.detection import least_squares
from ura.numerics.samples import to_slots
from ura.refinement.linking import split
from ura.refinement.state import State

SCHEME = ura.Scheme(6, 12, 128, "fourier", scramble=False)


def test_a_track_of_two_faint_users_chunks_is_split_and_true_tracks_stay():
    sent = ura.simulate(SCHEME, 5, 50, EqualPower(-19), seed=0)
    truth, book = to_indices(sent.bits, 12), codebook_for(SCHEME)
    tracks, mixed = truth[:4].copy(), np.array([1, 1, 0, 0, 1, 0], bool)
    tracks[3, mixed] = truth[4, mixed]
    slots = to_slots(sent.samples, 6)[0]
    found = [least_squares(slot, book, column) for slot, column in zip(slots, tracks.T)]
    state = State.start(slots, book, found, tracks, None, map)

    split(state)

    halves = [np.where(mixed, truth[4], -1).tolist(), np.where(mixed, -1, truth[3]).tolist()]
    assert sorted(state.tracks.tolist()) == sorted(truth[:3].tolist() + halves)
