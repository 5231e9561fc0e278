"""A frame's raw samples to one matched-filter output for each symbol."""

import math
from functools import lru_cache

import numpy as np
import scipy.fft

from ura.air.beacon.beacon_fit import BeaconFit
from ura.air.beacon.format import MAX_CLOCK_OFFSET, AirFormat
from ura.dsp import pulse
from ura.dsp.spectra import TINY, evaluate, limit_tones, rotate, strongest_frequency, tone
from ura.numerics.arrays import ComplexArray, FloatArray, row_energy

MAX_LATENESS = 0.2
"""Symbols by which the sampling may follow the devices, if a crowd of them agrees on a delay.

Distance makes all of them late, and a crowd leaks far less when it is sampled in its middle.
"""
_TIMING_ANTENNAS = 8
# The spread of clock errors between two cheap crystals. It decides only when all else is noise.
_USUAL_CLOCK_OFFSET = 50e-6
# Symbols over which the timing tone is summed, so that the sums have independent errors.
_GROUP = 32
# Symbols at the far end of a pulse's tail, which are 50 dB down and count as silence.
_QUIET_TAIL = 8


def demodulate(
    air: AirFormat, samples: ComplexArray, fit: BeaconFit
) -> tuple[ComplexArray, float, float]:
    """Remove DC and the common carrier, timing and sample-clock offsets from a frame's burst.

    Args:
        samples: (antennas, count) from which `fit.start` is counted, NaN where there are none.

    Returns:
        The (antennas, frame_length) complex64 symbols on the input's scale; the clock offset as a
        fraction, positive if the receiver's clock is fast; and the `lateness` of a `Capture`.
    """
    per_symbol = air.samples_per_symbol
    first = math.floor(fit.start) + air.burst_offset
    # The bursts have a mean of their own, so only the beacon can tell the DC.
    centred = samples[:, first:] - fit.dc[:, None].astype(np.complex64)
    parts = centred.view(np.float32)
    if not np.isfinite(scale := max(parts.max(), -parts.min(), TINY)):
        parts[~np.isfinite(parts)] = 0
        scale = max(parts.max(), -parts.min(), TINY)
    centred *= tone(-fit.frequency, centred.shape[1]) / np.float32(scale)
    symbols = scipy.fft.next_fast_len(centred.shape[1] // per_symbol + 1, real=True)
    spectrum = scipy.fft.fft(centred, symbols * per_symbol)

    timing, times = _timing_tone(spectrum, symbols, air.roll_off)
    estimates = [(0.0, _USUAL_CLOCK_OFFSET), (fit.clock, fit.clock_error), _drift(timing, times)]
    clocks, errors = np.transpose(estimates)
    clock = float(np.average(clocks, weights=errors**-2.0))
    middle = air.beacon_samples / 2
    start = fit.start + middle + (air.burst_offset + air.tail_samples - middle) * (1 + clock)
    start -= first
    agreed = timing @ np.exp(2j * np.pi * (clock * times + start / per_symbol))
    late = 0.0
    if abs(agreed) > 0.5 and _is_a_crowd(centred[:: -(-len(centred) // _TIMING_ANTENNAS), ::16]):
        late = round(32 * np.clip(-np.angle(agreed) / (2 * np.pi), 0, MAX_LATENESS)) / 32

    edge = math.ceil(symbols * (1 + air.roll_off) / 2)
    filtered = np.hstack([spectrum[:, -edge:], spectrum[:, :edge]])
    filtered *= _response(-edge, edge, symbols, air.roll_off)
    step, count = per_symbol * (1 + clock), air.scheme.frame_length
    values = evaluate(filtered, spectrum.shape[1], start + late * per_symbol, step, count)
    return values * np.float32(scale), clock, late


def _is_a_crowd(samples: ComplexArray) -> bool:
    """Whether the power fills four directions or more. One loud device speaks only for itself."""
    scatter = samples @ samples.conj().T
    return bool(np.trace(scatter).real ** 2 > 4 * row_energy(scatter).sum())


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


def _timing_tone(
    spectrum: ComplexArray, symbols: int, roll_off: float
) -> tuple[ComplexArray, FloatArray]:
    """The bursts' symbol timing as a phase, at some times that are given in symbols.

    The two edges of the band carry the same signal, a symbol rate apart, and the phase between
    them is the timing. The values add up to a magnitude of 1 if all devices share it.
    """
    reach, groups = math.ceil(symbols * roll_off / 2), symbols // _GROUP
    upper = symbols // 2 + np.arange(-reach, reach + 1)
    lower = upper - symbols
    if groups < 8:
        return np.zeros(0, complex), np.zeros(0)
    # Bins beyond the band's edges play no part, and the strongest antennas tell enough.
    spectrum = spectrum[np.argsort(-row_energy(spectrum[:, upper]))[:_TIMING_ANTENNAS]]
    spectrum = np.hstack([spectrum[:, : upper[-1] + 1], spectrum[:, lower[0] :]])
    limit_tones(spectrum, symbols // 2)
    high, low = (
        scipy.fft.ifft(
            spectrum[:, own] * _response(other[0], other[-1] + 1, symbols, roll_off),
            groups * _GROUP,
        )
        for own, other in ((upper, lower), (lower, upper))
    )
    timing = (high * low.conj()).sum(axis=0).reshape(groups, _GROUP).sum(1, complex)
    # Cutting an interferer off at either end leaves a click, which has both edges in it too.
    timing[:1] = timing[-2:] = 0
    most = (row_energy(high).sum() + row_energy(low).sum()) / 2 + TINY
    return timing / most, (np.arange(groups) + 0.5) * symbols / groups


def _drift(timing: ComplexArray, times: FloatArray) -> tuple[float, float]:
    """The clock offset that the timing's drift shows, with its standard deviation.

    This is at its best when the bursts are strong, which is when the drift matters, however weak
    the beacon is.
    """
    if not timing.any():
        return 0.0, math.inf
    spacing, times = times[1] - times[0], times - times.mean()
    frequency = strongest_frequency(timing[None], MAX_CLOCK_OFFSET * spacing)
    timing = rotate(timing, -frequency)
    timing *= np.exp(-1j * np.angle(timing.sum()))
    error = np.linalg.norm(times * timing.imag) / (2 * np.pi * max(times**2 @ timing.real, TINY))
    # Inside the estimate's own noise, the error may come out at nothing by chance.
    return -frequency / spacing, float(error) + 1e-7
