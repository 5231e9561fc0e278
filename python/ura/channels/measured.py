"""Channel vectors that a real array measured."""

import os

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.channels.base import ChannelModel, check_level
from ura.channels.jakes import fade
from ura.channels.propagation import random_phases
from ura.errors import UraError
from ura.files.numpy_matlab import read_array
from ura.numerics.arrays import ComplexArray, power


class Measured(ChannelModel):
    """Each user gets a different measured vector, with a random carrier phase.

    One factor scales the whole set, so differences in gain between positions and between antennas
    stay as measured. With fewer antennas than were measured, the first ones are used. A moving
    user's vector fades into Rayleigh scattering of the same power.

    Attributes:
        vectors: (vectors, antennas) complex64, scaled to unit mean power.
        snr_db: Mean SNR per sample and antenna over the whole set.
    """

    def __init__(self, vectors: ArrayLike, snr_db: float = 0.0) -> None:
        self.snr_db = check_level("snr_db", snr_db)
        checked = _check_vectors(vectors, "measured channels").astype(np.complex128)
        checked /= np.abs(checked).max()
        self.vectors = (checked / np.sqrt(power(checked).mean())).astype(np.complex64)

    def __repr__(self) -> str:
        count, antennas = self.vectors.shape
        return f"Measured({count} vectors on {antennas} antennas, snr_db={self.snr_db:g})"

    @property
    def default_antennas(self) -> int:
        return self.vectors.shape[1]

    def check(self, users: int, antennas: int) -> None:
        super().check(users, antennas)
        count, width = self.vectors.shape
        if users > count or antennas > width:
            raise UraError(
                f"the measured channels hold {count} vectors (rows) on {width} antennas (columns): "
                f"too few for {users} users on {antennas} antennas"
            )

    def generate(
        self, rng: np.random.Generator, users: int, antennas: int, slots: int, doppler: float
    ) -> ComplexArray:
        chosen = self.vectors[rng.choice(len(self.vectors), users, replace=False), :antennas]
        start = chosen * random_phases(rng, users, 1) * 10 ** (self.snr_db / 20)
        return fade(rng, start, np.sqrt(power(start).mean(axis=1, keepdims=True)), slots, doppler)


def load_channels(path: str | os.PathLike[str], name: str | None = None) -> ComplexArray:
    """Read (vectors, antennas) complex channels from a .npy, .npz or .mat file.

    Args:
        name: The array to read. Needed only if the file holds several complex ones.
    """
    return np.array(_check_vectors(read_array(path, name), f"the channels in {path}"))


def _check_vectors(vectors: ArrayLike, what: str) -> ComplexArray:
    try:
        array = np.asarray(vectors)
    except ValueError:
        raise UraError(f"{what} must be a rectangular array, one vector to a row") from None
    if array.dtype.kind != "c":
        raise UraError(f"{what} must be complex, not {array.dtype}")
    if array.ndim != 2 or not array.size:
        raise UraError(f"{what} must have shape (vectors, antennas), not {array.shape}")
    if array.shape[1] > limits.MAX_ANTENNAS:
        raise UraError(
            f"{what} have {array.shape[1]} columns, past the limit of {limits.MAX_ANTENNAS} "
            "antennas; if each column is a vector, transpose the array"
        )
    broken = np.flatnonzero(~np.isfinite(array).all(axis=1))
    if broken.size:
        raise UraError(
            f"{what} hold NaN or infinite values in {broken.size} of {len(array)} rows, first in "
            f"row {broken[0]} counting from 0; remove those rows"
        )
    if not array.any():
        raise UraError(f"{what} are all zero")
    return array
