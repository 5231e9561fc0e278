"""A frame's raw samples to one matched-filter output for each symbol."""

import math
from functools import lru_cache

import numpy as np
import scipy.fft

from ura.air.beacon.beacon_fit import BeaconFit
from ura.air.beacon.format import MAX_CLOCK_OFFSET, AirFormat
from ura.dsp import pulse
from ura.dsp.spectra import TINY, evaluate, limit_tones, rotate, strongest_frequency
from ura.numerics.arrays import ComplexArray, row_energy

# The spread of clock errors between two cheap crystals. It decides only when all else is noise.
_USUAL_CLOCK_OFFSET = 50e-6
# Symbols over which the timing tone is summed, so that the sums have independent errors.
_GROUP = 32
# Symbols at the far end of a pulse's tail, which are 50 dB down and count as silence.
_QUIET_TAIL = 8


def demodulate(air: AirFormat, samples: ComplexArray, fit: BeaconFit) -> tuple[ComplexArray, float]:
    """Remove DC and the common carrier, timing and sample-clock offsets from a frame's burst.

    Args:
        samples: (antennas, count) from which `fit.start` is counted, NaN where there are none.

    Returns:
        The (antennas, frame_length) complex64 symbols on the input's scale, and the clock offset
        as a fraction, positive if the receiver's clock is fast.
    """
    per_symbol = air.samples_per_symbol
    first = math.floor(fit.start) + air.burst_offset
    # The bursts have a mean of their own, so only the beacon can tell the DC.
    centred = samples[:, first:] - fit.dc[:, None].astype(np.complex64)
    parts = centred.view(np.float32)
    parts[~np.isfinite(parts)] = 0
    scale = float(max(parts.max(), -parts.min(), TINY))
    parts /= np.float32(scale)
    symbols = scipy.fft.next_fast_len(centred.shape[1] // per_symbol + 1)
    spectrum = scipy.fft.fft(rotate(centred, -fit.frequency), symbols * per_symbol)

    clock = _weighted_mean(
        (0.0, _USUAL_CLOCK_OFFSET),
        (fit.clock, fit.clock_error),
        _clock_from_band_edges(spectrum, symbols, air.roll_off),
    )
    middle = air.beacon_samples / 2
    start = fit.start + middle + (air.burst_offset + air.tail_samples - middle) * (1 + clock)
    edge = math.ceil(symbols * (1 + air.roll_off) / 2)
    filtered = np.hstack([spectrum[:, -edge:], spectrum[:, :edge]])
    filtered *= _response(-edge, edge, symbols, air.roll_off)
    step, count = per_symbol * (1 + clock), air.scheme.frame_length
    return evaluate(filtered, spectrum.shape[1], start - first, step, count) * np.float32(
        scale
    ), clock


@lru_cache(maxsize=16)
def _response(first: int, end: int, symbols: int, roll_off: float) -> ComplexArray:
    """The matched filter at these bins of the FFT of so many symbols."""
    return pulse.spectrum(np.arange(first, end) / symbols, roll_off).astype(np.complex64)


def quiet_power(air: AirFormat, samples: ComplexArray, fit: BeaconFit) -> float:
    """The noise per symbol and antenna between the beacon and the bursts, when nobody sends."""
    start, margin = math.floor(fit.start), _QUIET_TAIL * air.samples_per_symbol
    quiet = samples[:, start + air.beacon_samples - margin : start + air.burst_offset + margin]
    spectrum = scipy.fft.fft(rotate(quiet - fit.dc[:, None].astype(complex), -fit.frequency))
    frequencies = scipy.fft.fftfreq(quiet.shape[1]) * air.samples_per_symbol
    filtered = spectrum * pulse.spectrum(frequencies, air.roll_off) / quiet.shape[1]
    return float(row_energy(filtered).mean())


def _clock_from_band_edges(
    spectrum: ComplexArray, symbols: int, roll_off: float
) -> tuple[float, float]:
    """Measure the clock offset on the bursts themselves, with its standard deviation.

    The two edges of the band carry the same signal, a symbol rate apart, and the phase between
    them is the symbol timing. Its drift is the clock offset. This is at its best when the bursts
    are strong, which is when the drift matters, however weak the beacon is.
    """
    reach = math.ceil(symbols * roll_off / 2)
    upper = symbols // 2 + np.arange(-reach, reach + 1)
    lower = upper - symbols
    groups = symbols // _GROUP
    if groups < 8:
        return 0.0, math.inf
    size = groups * _GROUP
    # Bins beyond the band's edges play no part.
    spectrum = np.hstack([spectrum[:, : upper[-1] + 1], spectrum[:, lower[0] :]])
    limit_tones(spectrum, symbols // 2)
    high = scipy.fft.ifft(
        spectrum[:, upper] * _response(lower[0], lower[-1] + 1, symbols, roll_off), size
    )
    low = scipy.fft.ifft(
        spectrum[:, lower] * _response(upper[0], upper[-1] + 1, symbols, roll_off), size
    )
    tone = (high * low.conj()).sum(axis=0).reshape(groups, _GROUP).sum(1, complex)
    # Cutting an interferer off at either end leaves a click, which has both edges in it too.
    tone[:1] = tone[-2:] = 0
    spacing = symbols / groups
    frequency = strongest_frequency(tone[None], MAX_CLOCK_OFFSET * spacing)
    tone = rotate(tone, -frequency)
    tone *= np.exp(-1j * np.angle(tone.sum()))
    time = (np.arange(groups) - (groups - 1) / 2) * spacing
    error = np.linalg.norm(time * tone.imag) / (2 * np.pi * max(time**2 @ tone.real, TINY))
    # Inside the estimate's own noise, the error may come out at nothing by chance.
    return -frequency / spacing, float(error) + 1e-7 if tone.any() else math.inf


def _weighted_mean(*estimates: tuple[float, float]) -> float:
    """Combine (value, standard deviation) pairs."""
    values, errors = np.transpose(estimates)
    return float(np.average(values, weights=errors**-2.0))
