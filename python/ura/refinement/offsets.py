"""Each user's leftover timing and frequency, and the leakage that they cause."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from ura import limits
from ura.numerics.arrays import ComplexArray, FloatArray, row_energy
from ura.numerics.linalg import gram, inverse

_STEPS = 3
_PADDING = 32
# An echo gives the pulse's slope a spatial signature of its own, of about this relative size.
_ECHO_SPREAD = 0.05


@dataclass(frozen=True)
class Offsets:
    """Tells the receiver that its samples are matched-filter output from imperfect radios.

    Attributes:
        roll_off: Of the root-raised-cosine pulses.
        max_timing: Largest delay of a user, in symbols (samples of the decoder's input).
        max_frequency: Largest carrier offset of a user, in cycles a symbol.
    """

    roll_off: float
    max_timing: float
    max_frequency: float

    def __post_init__(self) -> None:
        limits.real_number("roll_off", self.roll_off, 0, 1)
        limits.real_number("max_timing", self.max_timing, 0)
        limits.real_number("max_frequency", self.max_frequency, 0, 0.5)


@dataclass(frozen=True, eq=False)
class Leakage:
    """What the offsets add to a frame.

    Attributes:
        samples: (frame_length, antennas) true signals less the ideal ones.
        delays: (tracks,) in symbols.
    """

    samples: ComplexArray
    delays: FloatArray


def _aliases(size: int, roll_off: float) -> tuple[FloatArray, FloatArray]:
    """The two bands of a raised cosine that fold onto each FFT bin: radians a symbol, and gain."""
    main = scipy.fft.fftfreq(size)
    edge = np.clip((abs(main) - (1 - roll_off) / 2) / max(roll_off, 1e-9), 0, 1)
    gain = 0.5 * (1 + np.cos(np.pi * edge))
    radians = 2 * np.pi * np.stack([main, main - np.sign(main)])
    return radians.astype(np.float32), np.stack([gain, 1 - gain]).astype(np.float32)


def _phasors(angles: FloatArray) -> ComplexArray:
    """exp(1j * angles), several times faster in single precision."""
    angles = angles.astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)], -1).view(np.complex64)[..., 0]


def fit_leakage(
    unexplained: ComplexArray,
    words: ComplexArray,
    channels: ComplexArray,
    turns: FloatArray,
    offsets: Offsets,
) -> Leakage:
    """Estimate each user's delay by Gauss-Newton, and rebuild what delay and frequency leak.

    Args:
        unexplained: (frame_length, antennas) whitened samples, less the ideal signals.
        words: (tracks, slots, slot_length) ideal codewords, zero at gaps.
        channels: (tracks, slots, antennas) whitened, at the middle of each slot.
        turns: (tracks,) radians a slot.
    """
    tracks, slots, length = words.shape
    size = scipy.fft.next_fast_len(slots * length + _PADDING)
    spectra = scipy.fft.fft(words.reshape(tracks, -1), size)
    radians, gains = _aliases(size, offsets.roll_off)
    ramp = _phasors(turns[:, None, None] * (np.arange(length) - (length - 1) / 2) / length)
    spin = _phasors(turns[:, None, None] * np.arange(slots)[:, None])
    steady = (channels * spin.conj()).mean(1)
    energies = row_energy(steady) + 1e-30
    loading = steady.shape[1] / energies / (offsets.max_timing**2 / 3 + _ECHO_SPREAD**2)

    def signals(response: ComplexArray) -> ComplexArray:
        samples = scipy.fft.ifft(spectra * response, overwrite_x=True)[:, : slots * length]
        return samples.reshape(words.shape) * ramp

    delays = np.zeros(tracks)
    for _ in range(_STEPS):
        bands = gains * _phasors(-delays[:, None, None] * radians)
        change = signals(bands.sum(1)) - words
        leaked = (change.transpose(1, 2, 0) @ channels.transpose(1, 0, 2)).reshape(
            slots * length, -1
        )
        slopes = (signals((bands * (-1j * radians)).sum(1)) * spin).reshape(tracks, -1)
        weights = inverse(gram(slopes), loading) @ (slopes.conj() @ (unexplained - leaked))
        steps = np.einsum("ta,ta->t", weights, steady.conj()).real / energies
        delays = np.clip(delays + steps, -2 * offsets.max_timing, 2 * offsets.max_timing)
        if abs(steps).max() < 0.02:
            break
    return Leakage(leaked + slopes.T @ weights, delays)
