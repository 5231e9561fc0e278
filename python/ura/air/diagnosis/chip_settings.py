"""Reading an FSK chip's settings off its burst, even if they are too wrong for the receiver.

The preamble's bits show in the frequency whatever the deviation, which gives their time. There,
every modulation index is tried on the phase.
"""

import numpy as np
import scipy.fft
import scipy.ndimage

from ura.air.free.format.gmsk import GMSK, bits_of, quarter_turns_of
from ura.air.free.format.modulation import SAMPLES_PER_SYMBOL
from ura.numerics.arrays import ComplexArray, FloatArray, power

# Noise and a plain 1010 preamble correlate with the bits by up to 0.3.
_LEAST_LIKENESS = 0.4
# The share of the power that the burst must then explain.
_LEAST_SHARE = 0.4
_INDICES = np.arange(0.012, 2, 0.004)
_INDEX_TOLERANCE = 0.016
_SLOW_SAMPLES = 8 * SAMPLES_PER_SYMBOL


def chip_mends(samples: ComplexArray, bit_rate: float) -> list[str]:
    """What is wrong with the clearest GMSK burst in (antennas, samples) at the waveform's rate.

    It needs some 6 dB of SNR, and more if the deviation is far too small. Inverted bits alone
    are left to the receiver.
    """
    bits = bits_of(GMSK.preamble)
    orders = [quarter_turns_of(each) for each in (bits, bits.reshape(-1, 8)[:, ::-1].reshape(-1))]
    size = len(orders[0])
    if samples.shape[1] < 2 * size:
        return []
    smooth = scipy.ndimage.uniform_filter1d(samples, 3)
    heard = _fast_part(np.angle((smooth[:, 2:] * smooth[:, :-2].conj()).sum(axis=0)))
    likeness = np.array([_likeness(heard, _fast_part(each[2:] - each[:-2])) for each in orders])
    order, start = divmod(int(np.abs(likeness).argmax()), likeness.shape[1])
    if abs(likeness[order, start]) < _LEAST_LIKENESS:
        return []
    inverted, window = bool(likeness[order, start] < 0), smooth[:, start : start + size]
    window = window[power(window).sum(axis=1).argmax()]
    undone = np.exp((1j if inverted else -1j) * np.pi * np.outer(_INDICES, orders[order]))
    explained = power(scipy.fft.fft(undone * window, 4 * size)).max(axis=1)
    if explained.max() < _LEAST_SHARE * size * power(window).sum():
        return []
    index, mends = _INDICES[explained.argmax()], []  # Twice the deviation over the bit rate.
    if abs(index - 0.5) > _INDEX_TOLERANCE:
        mends.append(
            f"their deviation is about {index * bit_rate / 2e3:.3g} kHz (a modulation "
            f"index of {index:.2f}): set the chips' frequency deviation to "
            f"{bit_rate / 4e3:g} kHz, a quarter of the bit rate, or as near as they can"
        )
    if order:
        mends.append("their bit order is reversed: send each byte's highest bit first")
    if mends and inverted:
        mends.append("their bits are inverted, or I and Q swapped: 1 is the upper frequency")
    return mends


def _fast_part(frequency: FloatArray) -> FloatArray:
    """Without the carrier and the sweep, which any chirp has."""
    return frequency - scipy.ndimage.uniform_filter1d(frequency, _SLOW_SAMPLES)


def _likeness(heard: FloatArray, wanted: FloatArray) -> FloatArray:
    """The correlation coefficient at each start."""
    sums = np.r_[0, np.cumsum(heard**2, dtype=float)]
    energies = (sums[len(wanted) :] - sums[: -len(wanted)] + 1e-6) * (wanted @ wanted)
    size = scipy.fft.next_fast_len(len(heard), real=True)
    spectrum = scipy.fft.rfft(heard, size) * scipy.fft.rfft(wanted, size).conj()
    return scipy.fft.irfft(spectrum, size)[: len(energies)] / np.sqrt(energies)
