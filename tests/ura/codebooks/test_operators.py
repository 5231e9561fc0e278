import numpy as np
import pytest

from ura import Scheme
from ura.codebooks import codebook_for


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)).astype(np.complex64)


@pytest.mark.parametrize(
    ("kind", "slot_bits", "length"),
    [
        ("gaussian", 12, 37),
        ("gaussian", 4, 50),
        ("gaussian", 1, 2),
        ("fourier", 12, 37),
        ("fourier", 1, 2),
        ("fourier", 11, 1600),
    ],
)
def test_fft_operators_match_the_dense_matrix(kind, slot_bits, length):
    rng = np.random.default_rng(0)
    book = codebook_for(Scheme(slot_bits=slot_bits, slot_length=length, codebook=kind))
    dense = book.codewords(np.arange(book.size)).T.astype(complex)
    signal, weights = noise(rng, length, 11), noise(rng, 3, book.size)
    wanted = dense.conj().T @ signal

    np.testing.assert_allclose(np.mean(abs(dense) ** 2, 0), 1, rtol=1e-5)
    np.testing.assert_allclose(book.correlate(signal), wanted.T, atol=2e-3)
    ranked = np.take_along_axis(wanted.T.real, book.best_matches(signal, 2, np.arange(0)), 1)
    np.testing.assert_allclose(ranked, np.sort(wanted.T.real)[:, :-3:-1], atol=4e-3)
    np.testing.assert_allclose(book.combine(weights), dense @ weights.T, atol=2e-3)
    np.testing.assert_allclose(book.energy(signal), np.sum(abs(wanted) ** 2, 1), rtol=1e-3)


@pytest.mark.parametrize(("beams", "folds"), [(1, 16), (4, 16), (8, 8), (12, 4)])
def test_a_folded_scan_gives_the_true_energies_of_the_codewords_that_stand_out(beams, folds):
    rng = np.random.default_rng(beams)
    book = codebook_for(Scheme(codebook="fourier"))
    sent = np.append(rng.choice(book.size, 4), [5, 5 + book.size // 2])
    signal = book.codewords(sent).T @ np.exp(2j * np.pi * rng.random((6, beams)))
    signal = signal.astype(np.complex64) + noise(rng, book.length, beams)

    numbers, energies = book.peaks(signal)

    assert book.folds(beams) == folds
    assert set(numbers[np.argsort(-energies)[:6]]) == set(sent) and len(numbers) < book.size / 100
    np.testing.assert_allclose(energies, book.energy(signal)[numbers], rtol=0.01, atol=2)


@pytest.mark.parametrize(("slot_bits", "length"), [(1, 2), (12, 37), (17, 340), (20, 64)])
def test_the_receivers_replicas_and_their_products_are_the_codewords(slot_bits, length):
    book = codebook_for(Scheme(slot_bits=slot_bits, slot_length=length, codebook="fourier"))
    indices = np.append(np.random.default_rng(0).integers(book.size, size=200), book.size - 1)
    words = book.codewords(indices)

    np.testing.assert_allclose(book.replicas(indices), words, atol=1e-6, rtol=0)
    dense = np.tril(words.conj() @ words.T)
    np.testing.assert_allclose(np.tril(book.gram(indices, words)), dense, atol=1e-3)
