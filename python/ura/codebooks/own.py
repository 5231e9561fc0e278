"""Codebooks of a user's own: a plain matrix, or a subclass of `Codebook`."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ura.codebooks import draws
from ura.codebooks.base import Codebook
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, row_energy
from ura.parts import blaming, checked_array

_BLOCK = 2048  # Codewords at a time, so that their products stay in the processor's cache.
_TOLERANCE = 1e-2


def own_codebook(part: Any, size: int, length: int) -> Codebook:
    """Check a matrix, a `Codebook`, or what a function of the two sizes gives."""
    with blaming("codebook", part):
        made = part(size, length) if callable(part) else part
        if not isinstance(made, Codebook):
            return MatrixCodebook(made, size, length)
        if (made.size, made.length) != (size, length):
            raise UraError(
                f"it has {made.size} codewords of {made.length} samples, and the scheme needs "
                f"{size} of {length}"
            )
    return made if isinstance(made, MatrixCodebook | CheckedCodebook) else CheckedCodebook(made)


class MatrixCodebook(Codebook):
    """The rows of a (size, length) matrix, each scaled to unit power. Equal ones compare equal."""

    cheap_beams = 1

    def __init__(self, matrix: Any, size: int, length: int) -> None:
        self.size, self.length = size, length
        array = np.asarray(matrix)
        if array.dtype.kind in "fc" and array.size and 0 < (peak := abs(array).max()) < np.inf:
            matrix = array / peak  # Single precision might not hold its squares.
        words = checked_array("the matrix", matrix, codewords=size, slot_length=length)
        words = np.array(words, order="C")
        if not (energies := row_energy(words)).all():
            raise UraError(f"row {energies.argmin()} is zero")
        words *= np.sqrt(length / energies)[:, None]
        if repeats := size - len(np.unique(words.view(f"V{words[0].nbytes}"))):
            raise UraError(f"{repeats} rows repeat others, so their messages would be confused")
        words.flags.writeable = False
        self._words, self._digest = words, hashlib.sha256(words.data).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MatrixCodebook) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"MatrixCodebook({self.size} by {self.length})"

    def codewords(self, indices: IndexArray) -> ComplexArray:
        return self._words.take(indices, 0)

    def correlate(self, signal: ComplexArray) -> ComplexArray:
        products = np.conjugate(signal.T, dtype=np.complex64) @ self._words.T
        return np.conjugate(products, out=products)

    def combine(self, weights: ComplexArray) -> ComplexArray:
        return (np.asarray(weights, np.complex64) @ self._words).T

    def energy(self, signal: ComplexArray) -> FloatArray:
        mirrored = np.conjugate(signal, dtype=np.complex64)
        blocks = np.split(self._words, max(self.size // _BLOCK, 1))
        return np.concatenate([row_energy(block @ mirrored) for block in blocks])

    def _matches(self, signal: ComplexArray) -> Iterator[FloatArray]:
        # The real part is a real product, which takes half the work.
        beams = np.ascontiguousarray(signal.T, np.complex64).view(np.float32)
        return iter(beams @ self._words.view(np.float32).T)


class CheckedCodebook(Codebook):
    """A user's subclass, whose answers are checked and put in the receiver's types."""

    def __init__(self, own: Codebook) -> None:
        self._own, self.size, self.length = own, own.size, own.length
        self.cheap_beams = getattr(own, "cheap_beams", 1)
        self._check_agreement()

    def codewords(self, indices: IndexArray) -> ComplexArray:
        return self._ask("codewords", indices, count=len(indices), length=self.length)

    def correlate(self, signal: ComplexArray) -> ComplexArray:
        return self._ask("correlate", signal, antennas=signal.shape[1], size=self.size)

    def combine(self, weights: ComplexArray) -> ComplexArray:
        return self._ask("combine", weights, length=self.length, antennas=len(weights))

    def energy(self, signal: ComplexArray) -> FloatArray:
        return self._ask("energy", signal, size=self.size).real.copy()

    def _ask(self, method: str, argument: Any, **axes: int) -> ComplexArray:
        with blaming("codebook", self._own):
            answer = getattr(self._own, method)(argument)
            return np.array(checked_array(f"what {method} gives", answer, **axes), order="C")

    def _check_agreement(self) -> None:
        """A method that is conjugated or scaled amiss would only lose messages, with no error."""
        some = np.linspace(0, self.size - 1, min(self.size, 8)).astype(np.intp)
        signal = draws.gaussians(0, 0, 2 * self.length).reshape(-1, 2).astype(np.complex64)
        words, weights = self.codewords(some), np.zeros((2, self.size), np.complex64)
        weights[:, some] = products = signal.T @ words.T.conj()
        pairs = {
            "each codeword must have unit mean power": (row_energy(words) / self.length, 1),
            "correlate must agree with codewords": (self.correlate(signal)[:, some], products),
            "combine must agree with codewords": (self.combine(weights), words.T @ products.T),
            "energy must agree with codewords": (self.energy(signal)[some], row_energy(products.T)),
        }
        with blaming("codebook", self._own):
            for rule, (got, wanted) in pairs.items():
                if np.max(abs(got - wanted)) > _TOLERANCE * np.max(np.abs(wanted)):
                    raise UraError(rule)
