"""Signs that the radio is at fault: clipping, a dead channel, channels out of step."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import scipy.fft

from ura.air.finder import Sighting
from ura.air.format import AirFormat
from ura.air.spectra import TINY, centre, moving_mean, rotate
from ura.arrays import BoolArray, ComplexArray, FloatArray, power, row_energy

# Gaussian samples clipped this often carry distortion about 38 dB down.
_CLIPPED_SHARE = 1e-3
# Rayleigh fading takes a channel this far under the others once in 1,400 times.
_DEAD_RATIO = 1e-3
# Noise passes this many times its mean power at one lag in 1e13.
_PEAK_RATIO = 30.0

Warn = Callable[[str], object]
log_warning: Warn = logging.getLogger("ura").warning


@dataclass(frozen=True)
class Fault:
    """A `cause` that stays the same for as long as the fault does, and the `text` for the user."""

    cause: str
    text: str


class Warner:
    """Passes each cause on once, however many frames show it."""

    def __init__(self, warn: Warn) -> None:
        self._warn = warn
        self._told: set[str] = set()

    def tell(self, faults: Iterable[Fault]) -> tuple[str, ...]:
        """Warn of the new faults, and return the texts of all."""
        texts = []
        for fault in faults:
            texts.append(fault.text)
            if fault.cause not in self._told:
                self._told.add(fault.cause)
                self._warn(fault.text)
        return tuple(texts)


def level_faults(samples: ComplexArray, full_scale: float | None) -> list[Fault]:
    """Clipping and dead channels in (antennas, count) samples, NaN where there are none."""
    samples = np.compress(np.isfinite(samples).all(axis=0), samples, axis=1)
    if samples.shape[1] < 1 / _CLIPPED_SHARE:
        return []
    faults = []
    shares = np.array([_clipped_share(row, full_scale) for row in samples.view(np.float32)])
    if shares.max() > _CLIPPED_SHARE:
        faults.append(
            Fault(
                "clipping",
                f"clipping on {_named(shares > _CLIPPED_SHARE)}, up to {shares.max():.1%} of "
                "samples: lower the receive gain or the transmit power",
            )
        )
    dead = _far_below_the_rest(row_energy(centre(samples)[0]))
    return faults + _dead(dead, "almost no signal or noise")


def beacon_faults(air: AirFormat, sighting: Sighting) -> list[Fault]:
    """Channels that hear the beacon at another time than the rest, or hear nothing at all."""
    fit = sighting.fit
    clear = fit.powers * air.beacon_samples > 4 * _PEAK_RATIO * fit.noise
    if len(clear) < 2 or (clear.all() and np.ptp(fit.delays) < 0.4):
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
                f"{_named(apart)} out of step with channel {reference} by {by} samples: "
                "start all channels together, on one clock"
            )
            faults.append(Fault(f"step {_named(apart)}", text))

    during = row_energy(samples[:, int(sighting.fit.start) + air.burst_offset :])
    before = row_energy(samples[:, int(sighting.fit.start) :][:, : air.beacon_samples])
    hears_bursts = during / air.burst_samples > 1.2 * before / air.beacon_samples
    deaf = ~heard & ~hears_bursts & _far_below_the_rest(sighting.fit.powers)
    deaf &= ~_far_below_the_rest(row_energy(samples))
    return faults + _dead(deaf, "neither the beacon nor the bursts")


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


def _clipped_share(values: FloatArray, full_scale: float | None) -> float:
    """The share of I and Q values that are at full scale, or piled up at their own extremes."""
    piled = _piled_at_top(values) + _piled_at_top(-values)
    at_full_scale = np.count_nonzero(np.abs(values) >= 0.98 * full_scale) if full_scale else 0
    return max(piled, at_full_scale) / len(values)


def _piled_at_top(values: FloatArray) -> int:
    top = values.max()
    near = values[values > 0.8 * top]
    below = near[near < top]
    # With nothing just below it, the top is one of a few levels of a quiet converter.
    if not len(below):
        return 0
    at_top = len(near) - len(below)
    return at_top if at_top > 3 * np.count_nonzero(below == below.max()) + 4 else 0


def _far_below_the_rest(powers: FloatArray) -> BoolArray:
    usual = np.sort(powers)[len(powers) // 2]
    return (powers < _DEAD_RATIO * usual) | (powers < 1e-10 * powers.max())


def _dead(channels: BoolArray, symptom: str) -> list[Fault]:
    if not channels.any():
        return []
    text = f"{_named(channels)} may be dead, with {symptom}: check the antenna, cable and gain"
    return [Fault(f"dead {_named(channels)}", text)]


def _named(channels: BoolArray) -> str:
    numbers = [str(number) for number in np.flatnonzero(channels)]
    more = f" and {len(numbers) - 8} more" if len(numbers) > 8 else ""
    return f"channel{'s' * (len(numbers) > 1)} {', '.join(numbers[:8])}{more}"
