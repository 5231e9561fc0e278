"""The inverse FFTs that scans repeat, through FFTW, which is faster than SciPy at them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ura.numerics.fftw import fftw


class Transforms:
    """Lends each thread a planned, unscaled inverse FFT along the last axis, with its own buffers.

    Args:
        shape: Of the output.
        real: The output is real, and the input is the first half of its spectrum.
    """

    def __init__(self, shape: tuple[int, ...], real: bool = False) -> None:
        self._shape, self._real = shape, real
        self._idle: list[Any] = [self._plan()]

    @contextmanager
    def lend(self) -> Iterator[Any]:
        """Fill its `input_array`, call `execute()`, and read its `output_array`."""
        try:
            plan = self._idle.pop()
        except IndexError:
            plan = self._plan()
        try:
            yield plan
        finally:
            self._idle.append(plan)

    def _plan(self) -> Any:
        pyfftw = fftw()
        *rows, size = self._shape
        source = pyfftw.empty_aligned((*rows, size // 2 + 1 if self._real else size), np.complex64)
        target = pyfftw.empty_aligned(self._shape, np.float32 if self._real else np.complex64)
        # A plan chosen by timing would round differently from run to run.
        flags = ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT")
        return pyfftw.FFTW(source, target, direction="FFTW_BACKWARD", flags=flags, threads=1)
