"""A sender's phase within the slots, which must be cancelled too if the sender is strong."""

import numpy as np
import scipy.fft

from ura.numerics.arrays import ComplexArray, FloatArray, power, row_energy

BLOCK = 4
"""Samples that share one value of the phase."""
SIGNIFICANCE = 4.0
"""Standard deviations by which an octave of the phase's spectrum must stand over the noise."""
_FIRST_OCTAVE = 8


def follow_wander(
    signals: ComplexArray, channels: ComplexArray, residual: ComplexArray, known: FloatArray
) -> tuple[FloatArray, float]:
    """Measure each sender's phase on a beam, and keep the octaves of it that are more than noise.

    A strong sender is so followed quickly, a weak one slowly, and a steady one not at all.

    Args:
        signals: (senders, samples) as they were cancelled, through (senders, antennas) `channels`.
        residual: (samples, antennas) what that left.
        known: (senders, blocks) the radians that `signals` hold already.

    Returns:
        The new (senders, blocks) radians, and how many real numbers were fitted for them.
    """
    blocks = known.shape[1]
    beams = (channels.conj() / (row_energy(channels) + 1e-30)[:, None]) @ residual.T
    energies = _block_sums(power(signals))
    # A block in a gap of the track, or in a dip of the codeword, says little.
    energies = np.maximum(energies, energies.mean(1, keepdims=True) / 2 + 1e-30)
    errors = _block_sums(beams * signals.conj()) / energies
    # An oscillator moves only the phase, so the amplitude shows the noise.
    squares = errors.real**2
    noise = squares.mean(1, keepdims=True)
    # Noise that comes in bursts makes an octave's power scatter more.
    scatter = np.maximum(row_energy(squares / (noise + 1e-30))[:, None] / blocks - 1, 2)
    spectra = scipy.fft.dct(known + errors.imag, norm="ortho")

    edges = np.append(0, _FIRST_OCTAVE << np.arange(((blocks - 1) // _FIRST_OCTAVE).bit_length()))
    widths = np.diff(edges, append=blocks)
    shares = noise * widths / (np.add.reduceat(spectra**2, edges, 1) + 1e-30)
    gains = (1 - shares) * (shares * (1 + SIGNIFICANCE * np.sqrt(scatter / widths)) < 1)
    spectra *= gains.astype(np.float32).repeat(widths, 1)
    return scipy.fft.idct(spectra, norm="ortho"), float(gains.sum(0) @ widths)


def _block_sums(values: ComplexArray) -> ComplexArray:
    sums = values[:, ::BLOCK].copy()
    for first in range(1, BLOCK):
        part = values[:, first::BLOCK]
        sums[:, : part.shape[1]] += part
    return sums


def each_sample(values: ComplexArray, samples: int) -> ComplexArray:
    """(senders, blocks) to (senders, samples)."""
    return values.repeat(BLOCK, 1)[:, :samples]
