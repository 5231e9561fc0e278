"""A close look at a likely beacon: whether it is one, and its time, frequency and strength."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.fft

from ura.air.beacon.format import BEACON_SYMBOLS, AirFormat
from ura.dsp.spectra import (
    TINY,
    centre,
    climb,
    limit_tones,
    rotate,
    rotors,
    strongest_frequency,
    tone,
)
from ura.numerics.arrays import ComplexArray, FloatArray, power, row_energy
from ura.numerics.whitening import covariance_of

# Whatever the input, so long as it is no beacon, one antenna's score at one time and frequency
# is about exponential with mean 1. Four antennas at 1 MS/s try 1e9 of those a second, so this
# gives less than one false beacon in a century.
_THRESHOLD = 45.0
# Echoes and distortion limit any measurement, so no antenna counts as better than this ratio.
_BEST_SNR = 1e4
# The carrier is looked for at every frequency, lest a side lobe pass for it. Past this many cycles
# a symbol a front end's filter would cut into the signal, so such a beacon is not taken.
_FURTHEST = 0.4
# Nor is one that is stretched by more than this fraction: no crystal, but a wrong sample rate.
_WRONG_RATE = 1e-3
# Samples, and cycles a symbol. Antennas that differ by more get a closer look.
_SAME_TIME, _SAME_FREQUENCY = 0.35, 3e-5


@dataclass(frozen=True, eq=False)
class BeaconFit:
    """A beacon as it was received. Gains, DC and noise are on the input's scale.

    Attributes:
        start: The time of its first sample in the window, reckoned back from its middle.
        frequency: The carrier offset in cycles a sample.
        frequency_error: The standard deviation of `frequency`.
        clock: How much longer the beacon is than when sent, as a fraction.
        clock_error: The standard deviation of `clock`.
        powers: (antennas,) its power.
        noise: (antennas,) the power per sample of white noise that is as strong in the band as
            the noise and interference there, tones excepted.
        dc: (antennas,) the receiver's DC offset.
        agreed: Every antenna hears it, at about this time and frequency.
    """

    start: float
    frequency: float
    frequency_error: float
    clock: float
    clock_error: float
    powers: FloatArray
    noise: FloatArray
    dc: ComplexArray
    agreed: bool

    @property
    def snr_db(self) -> float:
        """The beacon's signal-to-noise ratio per sample and antenna."""
        return float(10 * np.log10(self.powers.sum() / self.noise.sum()))


class BeaconFitter:
    """Fits the beacon to windows of `window` samples that hold it about `margin` samples in."""

    def __init__(self, air: AirFormat) -> None:
        self._samples_per_symbol = air.samples_per_symbol
        # This margin makes the window's length a product of small primes.
        self.margin = 12 * air.samples_per_symbol
        self.window = air.beacon_samples + 2 * self.margin
        beacon = air.beacon()
        beacon *= np.sqrt(BEACON_SYMBOLS * air.samples_per_symbol / row_energy(beacon))
        self._beacon = np.pad(beacon, self.margin)
        self._spectrum = scipy.fft.fft(self._beacon)
        self._frequencies = scipy.fft.fftfreq(self.window)
        self._time = np.arange(self.window, dtype=np.float32) - self.window / 2
        # A neighbouring burst may reach into the window, but not among the beacon's symbols.
        self._quiet = self.margin + air.tail_samples // 2

    def fit(self, window: ComplexArray, leaders: slice = slice(None)) -> BeaconFit | None:
        """Measure the beacon in (antennas, window) samples, or return None if there is none.

        Args:
            leaders: The antennas that give the first estimates.
        """
        inner = slice(self._quiet, -self._quiet)
        centred, means, scale = centre(window[:, inner])
        samples = np.zeros(window.shape, np.complex64)
        samples[:, inner] = centred
        spectrum = scipy.fft.fft(samples)
        cut = limit_tones(spectrum, BEACON_SYMBOLS // 2)
        samples[cut] = scipy.fft.ifft(spectrum[cut], overwrite_x=True)

        # Unit energy on each antenna keeps a loud, deaf one from leading the first estimates.
        even = samples[leaders] / np.sqrt(row_energy(samples[leaders]) + np.float32(TINY))[:, None]
        frequency = self._carrier(even * self._beacon.conj())
        if frequency is None:
            return None
        spectrum = scipy.fft.fft(rotate(even, -frequency))
        cross = spectrum * self._spectrum.conj()
        delay = climb(cross, -self._frequencies, 0.0, self._samples_per_symbol / 4)

        shift = rotors(-self._frequencies * delay)
        scores = power(cross @ shift.conj()) / (row_energy(cross) + TINY)
        if not scores.max() > _THRESHOLD:
            return None
        shifted = self._spectrum * shift
        slope = shifted * (2j * np.pi * self._frequencies).astype(np.complex64)
        templates = rotate(scipy.fft.ifft([shifted, slope]), frequency)
        fit = self._regress(samples[:, inner], templates[:, inner], delay, frequency, means, scale)
        return None if abs(fit.clock) > _WRONG_RATE + 5 * fit.clock_error else fit

    def _carrier(self, despread: ComplexArray) -> float | None:
        """The tone in (antennas, window) in cycles a sample, or None if it is too far off."""
        per_symbol = self._samples_per_symbol
        by_symbol = despread.reshape(len(despread), -1, per_symbol)
        frequency = strongest_frequency(by_symbol.sum(axis=2), 0.5)
        # Sums over symbols cannot tell it from a tone that is whole symbol rates away.
        phases = rotate(tone(-frequency, by_symbol.shape[1]) @ by_symbol, -frequency / per_symbol)
        is_alias = power(scipy.fft.fft(phases)).sum(axis=0).argmax() != 0
        return None if is_alias or abs(frequency) > _FURTHEST else frequency / per_symbol

    def _regress(
        self,
        samples: ComplexArray,
        templates: ComplexArray,
        delay: float,
        frequency: float,
        means: ComplexArray,
        scale: float,
    ) -> BeaconFit:
        """Least squares on each antenna, then the antennas' corrections weighted by their SNR."""
        time = self._time[self._quiet : -self._quiet]
        beacon, slope = templates
        model = np.stack([beacon, np.ones_like(beacon), slope, time * beacon, time * slope])
        gram = covariance_of(model.T)
        fitted = np.linalg.solve(gram, model.conj() @ samples.T)
        gains, dc, early, turning, shrinking = fitted
        # Sums over symbols count the noise near the band alone, which a front end leaves as it is.
        left = samples - fitted.T.astype(np.complex64) @ model
        left = left.reshape(len(samples), -1, self._samples_per_symbol)
        noise = row_energy(left @ tone(-frequency, left.shape[2])).astype(float) / len(time)
        noise = np.maximum(noise, 1e-14 * power(gains).max())
        weights = gains.conj() / np.maximum(noise, power(gains) / _BEST_SNR)
        information = float((weights * gains).real.sum())
        errors = np.sqrt(np.linalg.inv(gram).diagonal().real / (2 * information))
        heard = power(gains) * len(time) > _THRESHOLD * noise
        # In a deep fade, an echo or the noise moves an antenna's own estimates far.
        shares = gains.conj() / (power(gains) + 0.1 * np.median(power(gains)) + TINY)
        in_step = abs((shares * early).real) < _SAME_TIME
        turns = (shares * turning).imag - float((weights @ turning).imag) / information
        slack = 4 * errors[3] * np.sqrt(information * noise) * abs(shares)
        in_tune = abs(turns) < 2 * np.pi * _SAME_FREQUENCY / self._samples_per_symbol + slack
        return BeaconFit(
            start=self.margin + delay - float((weights @ early).real) / information,
            frequency=frequency + float((weights @ turning).imag) / information / (2 * np.pi),
            frequency_error=float(errors[3]) / (2 * np.pi),
            clock=-float((weights @ shrinking).real) / information,
            clock_error=float(errors[4]),
            powers=power(gains) * scale**2,
            noise=noise * scale**2,
            dc=(dc + means[:, 0]) * scale,
            agreed=bool(heard.all() and in_step.all() and in_tune.all()),
        )


fitter_for = lru_cache(maxsize=8)(BeaconFitter)
