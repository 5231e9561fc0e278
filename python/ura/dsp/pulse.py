"""The root-raised-cosine pulse. Time is in symbols, and frequency in cycles a symbol."""

import numpy as np

from ura.numerics.arrays import ComplexArray, FloatArray

TAIL = 16
"""Symbols of the pulse that are sent on each side of its peak."""


def response(time: FloatArray, roll_off: float) -> FloatArray:
    """The pulse of unit energy, in a form that has no 0/0."""
    angle = np.pi * time
    edges = np.cos(angle + np.pi / 4) * np.sinc(roll_off * time + 0.25)
    edges += np.cos(angle - np.pi / 4) * np.sinc(roll_off * time - 0.25)
    return (1 - roll_off) * np.sinc((1 - roll_off) * time) + roll_off * edges


def spectrum(frequency: FloatArray, roll_off: float) -> FloatArray:
    """The pulse's Fourier transform: 1 in the passband, 0 past (1 + roll_off) / 2."""
    into_edge = np.clip((np.abs(frequency) - (1 - roll_off) / 2) / roll_off, 0, 1)
    return np.sin(np.pi / 2 * (1 - into_edge))


def shape(
    symbols: ComplexArray, samples_per_symbol: int, roll_off: float, tail: int = TAIL
) -> ComplexArray:
    """Put a pulse on each symbol, which keeps the mean power.

    Args:
        symbols: (rows, count).

    Returns:
        (rows, (count + 2 * tail) * samples_per_symbol) complex64. Symbol k peaks at sample
        (k + tail) * samples_per_symbol.
    """
    (rows, count), reach = symbols.shape, tail * samples_per_symbol
    taps = response(np.arange(-reach, reach + 1) / samples_per_symbol, roll_off).astype(np.float32)
    # With room for its tails behind each, the rows can be filtered as one.
    padded = np.zeros((rows, count + 2 * tail), np.complex64)
    padded[:, :count] = symbols
    samples = np.empty((padded.size, samples_per_symbol), np.complex64)
    for phase in range(samples_per_symbol if rows else 0):
        shaped = np.convolve(padded.ravel(), taps[phase::samples_per_symbol])
        samples[:, phase] = shaped[: padded.size]
    return samples.reshape(rows, padded.shape[1] * samples_per_symbol)
