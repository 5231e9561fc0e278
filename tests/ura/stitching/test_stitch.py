from itertools import permutations

import numpy as np
import pytest

from ura.channels import complex_normal
from ura.detection import Detection
from ura.stitching import GAP, stitch
from ura.stitching.assignment import assign


@pytest.mark.parametrize("channels", [5, 3])
@pytest.mark.parametrize("seed", range(5))
def test_the_assignment_matches_brute_force(channels, seed):
    log_membership = np.log(np.random.default_rng(seed).dirichlet(np.ones(5), channels))
    best = max(
        permutations(range(5), channels),
        key=lambda users: log_membership[range(channels), users].sum(),
    )
    wanted = np.full(5, GAP)
    wanted[list(best)] = range(channels)
    np.testing.assert_array_equal(assign(log_membership), wanted)


def detections_of(channels, rng, lost=()):
    """User k sends codeword 100 * slot + k. Each slot lists them in an order of its own."""
    slots = []
    for slot in range(4):
        users = np.array([k for k in rng.permutation(len(channels)) if (k, slot) not in lost])
        seen = channels[users] + 0.01 * complex_normal(rng, len(users), channels.shape[1])
        slots.append(Detection(100 * slot + users, seen, np.full(len(users), 1e-4), 1.0))
    return slots


def test_a_lost_chunk_leaves_a_gap_in_its_own_track_only():
    rng = np.random.default_rng(0)
    channels = complex_normal(rng, 12, 8) * np.logspace(-1, 3, 12)[:, None]
    chunks = stitch(detections_of(channels, rng, lost={(7, 2)}))

    wanted = np.arange(12)[:, None] + 100 * np.arange(4)
    wanted[7, 2] = GAP
    assert sorted(chunks.tolist()) == wanted.tolist()


def test_users_who_differ_only_in_gain_are_told_apart():
    rng = np.random.default_rng(0)
    channels = np.array([[1.0], [1.5], [2.5], [4.0]]) * complex_normal(rng, 1, 2)
    chunks = stitch(detections_of(channels, rng), users=4)
    assert sorted(chunks.tolist()) == (np.arange(4)[:, None] + 100 * np.arange(4)).tolist()


@pytest.mark.parametrize("seed", range(10))
def test_a_collision_costs_only_the_two_who_collide(seed):
    rng = np.random.default_rng(seed)
    channels = complex_normal(rng, 60, 16) * np.logspace(-1.5, 0, 60)[:, None]
    slots = detections_of(channels, rng)
    for found in slots[:3]:  # The receiver, told of 60 users, makes the count up with noise.
        found.channels[0] += found.channels[1]
        found.channels[1] = 0.01 * complex_normal(rng, 16)

    chunks = stitch(slots, users=60)
    right = {track[0] for track in chunks.tolist() if len({c % 100 for c in track}) == 1}
    assert right >= set(range(60)) - {c % 100 for found in slots[:3] for c in found.indices[:2]}
