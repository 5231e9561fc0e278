"""Faults of the radio that a beacon shows: channels out of step, and deaf ones."""

import numpy as np
import scipy.fft

from ura.air.beacon.finder import Sighting
from ura.air.beacon.format import AirFormat
from ura.air.faults import Fault, named
from ura.air.levels import dead_faults, far_below_the_rest
from ura.dsp.spectra import TINY, centre, moving_mean, rotate
from ura.numerics.arrays import ComplexArray, FloatArray, power, row_energy

# Noise passes this many times its mean power at one lag in 1e13.
_PEAK_RATIO = 30.0


def beacon_faults(air: AirFormat, sighting: Sighting) -> list[Fault]:
    """Channels that hear the beacon at another time than the rest, or hear nothing at all."""
    fit = sighting.fit
    clear = fit.powers * air.beacon_samples > 4 * _PEAK_RATIO * fit.noise
    # The delay of a channel that has faded says little, unless the fit leaves much unexplained.
    telling = (fit.powers > 0.1 * fit.powers.max()) | (fit.noise > 1.5 * fit.noise.min())
    if len(clear) < 2 or (clear.all() and np.ptp(fit.delays[telling]) < 0.5):
        return []
    samples = centre(sighting.samples)[0]
    lags, errors, strengths = _beacon_lags(air, samples, sighting)
    heard = np.isfinite(errors)
    faults = []
    if heard.any():
        # The reference is the first of the channels that agree with the most others.
        agree = (np.abs(lags[:, None] - lags) < 0.6) & heard & heard[:, None]
        reference = int(agree.sum(axis=1).argmax())
        lags -= lags[reference]
        # Where an echo all but cancels the direct path, the peak moves by a sample or two.
        faded = strengths < 0.1 * strengths.max()
        slack = np.where(faded | faded[reference], air.samples_per_symbol, 0.6)
        apart = np.abs(lags) > slack + 4 * np.hypot(errors, errors[reference])
        if apart.any():
            by = ", ".join(f"{lag:+.0f}" for lag in lags[apart][:8])
            text = (
                f"{named(apart)} out of step with channel {reference} by {by} samples: "
                "start all channels together, on one clock"
            )
            faults.append(Fault(f"step {named(apart)}", text))

    during = row_energy(samples[:, int(sighting.fit.start) + air.burst_offset :])
    before = row_energy(samples[:, int(sighting.fit.start) :][:, : air.beacon_samples])
    hears_bursts = during / air.burst_samples > 1.2 * before / air.beacon_samples
    deaf = ~heard & ~hears_bursts & far_below_the_rest(sighting.fit.powers)
    return faults + dead_faults(deaf, "neither the beacon nor the bursts")


def _beacon_lags(
    air: AirFormat, samples: ComplexArray, sighting: Sighting
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each channel's beacon time in samples, its error (infinite if unheard), and its strength."""
    window = samples[:, : 3 * air.beacon_samples]
    window = np.pad(window, ((0, 0), (0, 3 * air.beacon_samples - window.shape[1])))
    beacon = rotate(air.beacon(), sighting.fit.frequency)
    size = scipy.fft.next_fast_len(window.shape[1])
    match = scipy.fft.ifft(scipy.fft.fft(window, size) * scipy.fft.fft(beacon, size).conj())
    levels = moving_mean(power(window), len(beacon)) * row_energy(beacon) * air.samples_per_symbol
    match = power(match[:, : levels.shape[1]])
    channels = np.arange(len(match))
    peaks = (match / levels)[:, 1:-1].argmax(axis=1) + 1
    left, top, right = np.sqrt(match[channels, peaks + np.c_[-1:2]])
    lags = peaks + np.clip((right - left) / np.maximum(2 * (2 * top - left - right), TINY), -1, 1)
    snr = top**2 / levels[channels, peaks]
    errors = air.samples_per_symbol / np.sqrt(7 * np.maximum(snr, 1))
    return lags, np.where(snr > _PEAK_RATIO, errors, np.inf), top**2
