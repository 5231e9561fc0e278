import pickle

import numpy as np
import pytest

import ura
from ura.air.simulated.impairments import simulate_air
from ura.channels import EqualPower
from ura.codebooks import Codebook, FourierCodebook
from ura.detection.registry import DETECTORS
from ura.encoder import slot_indices
from ura.recordings import Writer

RNG = np.random.default_rng(0)
MATRIX = np.exp(2j * np.pi * RNG.random((1024, 96)))


class Dense(Codebook):
    def __init__(self, matrix=MATRIX):
        self.matrix, (self.size, self.length) = matrix, matrix.shape

    def codewords(self, indices):
        return self.matrix[indices]

    def correlate(self, signal):
        return (self.matrix.conj() @ signal).T

    def combine(self, weights):
        return (weights @ self.matrix).T

    def energy(self, signal):
        return (abs(self.correlate(signal)) ** 2).sum(0)


class Unconjugated(Dense):
    def correlate(self, signal):
        return (self.matrix @ signal).T


def scheme_of(codebook):
    return ura.Scheme(4, 10, 96, codebook)


def errors(scheme, **options):
    sent = ura.simulate(scheme, 5, 16, EqualPower(0), seed=2)
    return ura.score(sent.bits, ura.decode(scheme, sent.samples, **options).bits).errors


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("detector", list(DETECTORS))
def test_a_matrix_works_with_every_detector(detector, refine):
    assert errors(scheme_of(MATRIX), detector=detector, refine=refine) == 0


@pytest.mark.parametrize(
    "codebook",
    [
        np.asfortranarray(MATRIX) * 1e-200,
        MATRIX * RNG.uniform(1e30, 1e33, (1024, 1)),
        RNG.choice([-1, 1], (1024, 96)).astype(np.int8),
        RNG.normal(size=(1024, 96)).tolist(),
        lambda codewords, length: MATRIX[:codewords, :length],
        Dense(),
        FourierCodebook(10, 96, 5),
    ],
)
def test_any_scale_type_and_form_will_do(codebook):
    assert errors(scheme_of(codebook)) == 0


def test_the_rows_are_what_is_sent_and_the_operators_are_the_matrixs():
    scheme, dense = scheme_of(3 * MATRIX), Dense()
    bits = RNG.integers(2, size=(2, 40))
    rows = MATRIX[slot_indices(scheme, bits)].reshape(2, -1)
    np.testing.assert_allclose(ura.encode(scheme, bits), rows, atol=1e-5)
    for method, given in [
        ("correlate", rows.T[:96]),
        ("energy", rows.T[:96]),
        ("combine", MATRIX.T[:2]),
    ]:
        ours, theirs = (getattr(book, method)(given) for book in (scheme.codebook, dense))
        np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-3)
    best = [book.best_matches(rows.T[:96], 3, np.arange(0)) for book in (scheme.codebook, dense)]
    np.testing.assert_array_equal(*best)
    assert {pickle.loads(pickle.dumps(scheme)), scheme_of(3 * MATRIX)} == {scheme}
    assert scheme != scheme_of(MATRIX[::-1])


@pytest.mark.parametrize("radius", [0, 500])
def test_it_works_behind_a_beacon(radius):
    waveform = ura.Waveform(scheme_of(MATRIX), radius=radius)
    sent = simulate_air(waveform, 3, 8, seed=1)
    (frame,) = waveform.receive(sent.samples)
    assert ura.score(sent.bits, frame.bits).errors == 0


@pytest.mark.parametrize(
    "codebook, cause",
    [
        (MATRIX.T, r"\(codewords, slot_length\) = \(1024, 96\), not .*\(96, 1024\)"),
        (MATRIX * np.nan, "finite"),
        (MATRIX * (np.arange(1024) != 7)[:, None], "row 7 is zero"),
        (np.ones((1024, 96)), "1023 rows repeat"),
        (lambda codewords, length: None, "'<lambda>' failed.*not NoneType"),
        (Dense(MATRIX[:512]), "'Dense' failed: it has 512 codewords"),
        (Dense(2 * MATRIX), "'Dense' failed: .*unit mean power"),
        (Unconjugated(), "'Unconjugated' failed: correlate must agree"),
    ],
)
def test_nonsense_is_named(codebook, cause):
    with pytest.raises(ura.UraError, match=cause):
        scheme_of(codebook)


def test_it_is_refused_before_anything_is_stored(tmp_path):
    scheme = scheme_of(MATRIX)
    for store in (
        lambda path: ura.save_scheme(scheme, path),
        lambda path: Writer(path, 2, scheme),
        lambda path: Writer(path, 2, waveform=ura.Waveform(scheme)),
    ):
        with pytest.raises(ura.UraError, match="cannot be stored"):
            store(tmp_path / "trial")
    assert not list(tmp_path.iterdir())
