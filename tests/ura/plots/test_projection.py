import numpy as np
from scipy.spatial.distance import pdist
from sklearn.decomposition import PCA

import ura
from ura.plots.frame_plot import NOBODY, owners, to_plane


def test_the_plane_is_that_of_the_two_principal_components_whatever_the_gains():
    rng = np.random.default_rng(0)
    parts = rng.standard_normal((40, 12))
    parts /= np.linalg.norm(parts, axis=1, keepdims=True)
    channels = (parts[:, :6] + 1j * parts[:, 6:]) * 10 ** rng.uniform(-3, 3, (40, 1))
    expected = PCA(2, svd_solver="full").fit_transform(parts)
    np.testing.assert_allclose(pdist(to_plane(channels)), pdist(expected), atol=1e-9)


def test_no_channel_and_a_zero_channel_are_harmless():
    assert to_plane(np.zeros((0, 4), complex)).shape == (0, 2)
    assert to_plane(np.zeros((1, 1), complex)).tolist() == [[0, 0]]


def test_a_detection_belongs_to_the_only_message_with_that_codeword_in_that_slot():
    scheme = ura.Scheme(slots=2, slot_bits=4, slot_length=8, scramble=False)
    bits = ura.unpack(scheme, [b"\x12", b"\x32"])
    found = owners(scheme, bits, np.array([0, 0, 0, 1, 1]), np.array([3, 1, 2, 2, 3]))
    assert found.tolist() == [1, 0, NOBODY, NOBODY, NOBODY]


def test_three_users_keep_their_whole_distances():
    np.testing.assert_allclose(pdist(to_plane(np.eye(3, 8, dtype=complex))), np.sqrt(2))
