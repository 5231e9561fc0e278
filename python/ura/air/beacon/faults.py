"""Faults of the radio that a beacon shows: channels out of step, off the carrier, or deaf."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.fft

from ura.air.beacon.finder import Sighting
from ura.air.beacon.format import AirFormat
from ura.air.faults import Fault, named
from ura.air.levels import dead_faults, far_below_the_rest
from ura.dsp.spectra import TINY, centre, moving_mean, rotate, rotors, strongest_frequency
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, power, row_energy

# Noise passes this many times its mean power at one lag in 1e13.
_PEAK_RATIO = 30.0
_SAME_LAG = 0.6
"""Samples within which channels are in step."""
_SAME_CARRIER = 6e-5
"""Cycles a symbol within which they share a carrier: a tenth of a radian in a usual slot."""
_SURE = 5.0
"""Standard deviations by which a channel must be beyond either."""


class Checkup(NamedTuple):
    """The `faults`, and by how many Hz the channels' carriers are apart, if that is one of them."""

    faults: list[Fault]
    carrier_spread: float = 0.0


class _Paths(NamedTuple):
    """Each channel's strongest path from the beacon.

    Attributes:
        lags, snrs, strengths: (channels,) its time in samples, its SNR and its power.
        echoes: Gives (channels, lags) the power that arrives at each time besides, above the noise.
    """

    lags: FloatArray
    snrs: FloatArray
    strengths: FloatArray
    echoes: Callable[[], FloatArray]


def check_channels(air: AirFormat, sighting: Sighting) -> Checkup:
    """Compare what the channels hear of one beacon."""
    if len(sighting.samples) < 2:
        return Checkup([])
    fit, samples = sighting.fit, centre(sighting.samples)[0]
    start, beacon = round(fit.start), rotate(air.beacon(), fit.frequency)
    carriers, errors = _carriers(air, samples[:, start:][:, : len(beacon)] * beacon.conj())
    checkup = _carrier_faults(air, carriers, errors)
    paths = _strongest_paths(air, samples, beacon)

    during = row_energy(samples[:, start + air.burst_offset :]) / air.burst_samples
    before = row_energy(samples[:, start:][:, : len(beacon)]) / len(beacon)
    deaf = (paths.snrs < _PEAK_RATIO) & np.isinf(errors) & (during <= 1.2 * before)
    faults = _step_faults(air, paths) + dead_faults(deaf & far_below_the_rest(fit.powers))
    return checkup._replace(faults=checkup.faults + faults)


def _reference(values: FloatArray, heard: BoolArray, tolerance: float) -> tuple[int, BoolArray]:
    """The first of the channels that agree with the most others, and those that agree with it."""
    agree = (np.abs(values[:, None] - values) < tolerance) & heard & heard[:, None]
    reference = int(agree.sum(axis=1).argmax())
    return reference, agree[reference]


def _carriers(air: AirFormat, despread: ComplexArray) -> tuple[FloatArray, FloatArray]:
    """Each channel's tone in cycles a symbol, and its error, which is infinite if there is none."""
    symbols = despread.reshape(len(despread), -1, air.samples_per_symbol).sum(axis=2)
    carriers = np.array([strongest_frequency(row[None], 0.5) for row in symbols])
    count = symbols.shape[1]
    tones = power((symbols * rotors(-np.outer(carriers, np.arange(count)))).sum(axis=1))
    snrs = tones / np.maximum(row_energy(symbols) - tones / count, 1e-6 * tones / count + TINY)
    errors = np.sqrt(6 / np.maximum(snrs, 1)) / (2 * np.pi * count)
    return carriers, np.where(snrs > _PEAK_RATIO, errors, np.inf)


def _carrier_faults(air: AirFormat, carriers: FloatArray, errors: FloatArray) -> Checkup:
    reference, _ = _reference(carriers, np.isfinite(errors), _SAME_CARRIER)
    offsets = carriers - carriers[reference]
    apart = np.abs(offsets) > _SAME_CARRIER + _SURE * np.hypot(errors, errors[reference])
    if not apart.any():
        return Checkup([])
    hertz = offsets[apart] * air.symbol_rate
    text = (
        f"{named(apart)} tuned {np.median(np.abs(hertz)):.0f} Hz away from channel {reference}: "
        "give all the receiver's radios one 10 MHz reference, and lock them to it"
    )
    return Checkup([Fault("carriers", text)], float(np.ptp([0, *hertz])))


def _strongest_paths(air: AirFormat, samples: ComplexArray, beacon: ComplexArray) -> _Paths:
    window = samples[:, : 3 * len(beacon)]
    window = np.pad(window, ((0, 0), (0, 3 * len(beacon) - window.shape[1])))
    size = scipy.fft.next_fast_len(window.shape[1])
    template = scipy.fft.fft(beacon, size)
    spectra = scipy.fft.fft(window, size) * template.conj()
    levels = moving_mean(power(window), len(beacon)) * row_energy(beacon) * air.samples_per_symbol
    match = scipy.fft.ifft(spectra)[:, : levels.shape[1]]
    channels = np.arange(len(match))
    peaks = (power(match) / levels)[:, 1:-1].argmax(axis=1) + 1
    left, top, right = np.abs(match[channels, peaks + np.c_[-1:2]])
    lags = peaks + np.clip((right - left) / np.maximum(2 * (2 * top - left - right), TINY), -1, 1)

    @cache
    def echoes() -> FloatArray:
        alone = scipy.fft.ifft(power(template) * rotors(-np.outer(lags, scipy.fft.fftfreq(size))))
        gains = match[channels, peaks] / alone[channels, peaks]
        rest = power(match - gains[:, None] * alone[:, : match.shape[1]])
        noise = np.median(rest[:, ::16], axis=1, keepdims=True) / np.log(2)
        return np.maximum(rest - _SURE * noise, 0)

    return _Paths(lags, top**2 / levels[channels, peaks], top**2, echoes)


def _step_faults(air: AirFormat, paths: _Paths) -> list[Fault]:
    heard, per_symbol = paths.snrs > _PEAK_RATIO, air.samples_per_symbol
    errors = np.where(heard, per_symbol / np.sqrt(7 * np.maximum(paths.snrs, 1)), np.inf)
    reference, in_step = _reference(paths.lags, heard, _SAME_LAG)
    lags = paths.lags - paths.lags[reference]
    apart = np.abs(lags) > _SAME_LAG + 4 * np.hypot(errors, errors[reference])

    def echoes_near(channel: int, reach: int) -> FloatArray:
        place = round(paths.lags[channel])
        return paths.echoes()[:, max(place - reach, 0) : place + reach + 1].max(axis=1)

    # Fading may favour an echo on one channel. Then the others hear that echo too, or this one
    # still hears their path. The fewer they are, the less their mean tells of the echo's power.
    luck = 10 + 90 / max(in_step.sum(), 1)
    for channel in np.flatnonzero(apart):
        # Within a symbol, a part of the power moves the peak, and shows on the peak's flanks.
        part = min((1.8 * lags[channel] / per_symbol) ** 2, 1)
        reach = per_symbol // 2 if abs(lags[channel]) < per_symbol else 0
        theirs, own = echoes_near(channel, reach)[in_step], echoes_near(reference, reach)[channel]
        weaker = min(paths.strengths[channel], paths.strengths[in_step].mean())
        apart[channel] = part * weaker > luck * max(theirs.mean(), own)
    if not apart.any():
        return []
    by = ", ".join(f"{lag:+.0f}" for lag in lags[apart][:8])
    text = (
        f"{named(apart)} out of step with channel {reference} by {by} samples: "
        "start all channels together, on one clock"
    )
    return [Fault("step", text)]
