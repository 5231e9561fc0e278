"""Where in the band there are signals, how wide they are, and at what symbol rate.

Frequencies are in cycles a sample.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.fft

from ura import limits
from ura.air.periodogram import periodograms
from ura.dsp.front_end import FrontEnd
from ura.dsp.spectra import TINY
from ura.numerics.arrays import ComplexArray, FloatArray, power, row_energy

ZONES = 32
"""Equal parts of the band, in each of which a rise in power is looked for."""

_FFTS_IN_A_ROW = 16
# Noise alone lifts a zone of one channel to about 1.6 times its usual power, once in a million.
_BURST_RISE = 1.8
# A signal counts from 3 dB under the noise, and down to 40 dB under the strongest.
_OVER_NOISE = 0.5
_UNDER_STRONGEST = 1e-4
_SIGNALS = 3
_FOCUS_SYMBOLS = 8192
# Noise passes this many times its median in one bin of 4,000 at worst.
_LINE_RATIO = 12.0


@dataclass(frozen=True)
class Signal:
    """A band that holds more than noise.

    Attributes:
        centre: Its middle.
        width: Between its half-power points, which for our pulses is the symbol rate.
        snr_db: Its power over that of the noise in that width.
        bursty: Whether it comes and goes.
    """

    centre: float
    width: float
    snr_db: float
    bursty: bool


def spectrogram(
    samples: ComplexArray, bins: int, row: int, ffts: int = _FFTS_IN_A_ROW
) -> FloatArray:
    """(count // row, bins) mean power of (channels, count) samples, lowest frequency first.

    A row is the mean of up to `ffts` spread over `row` samples. White noise of power 1 gives 1.
    """
    rows, ffts = samples.shape[1] // row, min(row // bins, ffts)
    starts = np.add.outer(np.arange(rows) * row, np.arange(ffts) * (row // ffts))
    powers = periodograms(samples, starts, _taper(bins, ffts * len(samples)))
    powers[~np.isfinite(powers)] = 0
    return np.concatenate([powers[:, bins // 2 :], powers[:, : bins // 2]], axis=1)


@lru_cache(maxsize=8)
def _taper(bins: int, ffts: int) -> FloatArray:
    taper = np.hanning(bins + 1)[:-1]
    return (taper / np.sqrt(taper @ taper * ffts)).astype(np.float32)


def zone_rises(rows: FloatArray) -> FloatArray:
    """(rows, ZONES) the power of each row of a spectrogram over that of the quieter rows."""
    zones = np.einsum("rzb->rz", rows.reshape(len(rows), ZONES, -1)).astype(np.float64)
    usual = np.sort(zones, axis=0)[len(rows) // 5]
    return zones / (usual + 1e-6 * zones.max() + TINY)


def find_signals(samples: ComplexArray, bins: int) -> list[Signal]:
    """The signals in (channels, count) samples: those that come and go, then the steady ones."""
    row = min(_FFTS_IN_A_ROW * bins, samples.shape[1])
    if row < 4 * bins:
        return []
    rows = spectrogram(samples, bins, row).astype(np.float64)
    mean = _smoothed(rows.mean(axis=0))
    floor = float(np.quantile(mean, 0.2))
    signals = []
    rises = zone_rises(rows)
    for _ in range(_SIGNALS):
        rise = rises[:, rises.max(axis=0).argmax()]
        if rise.max() < _BURST_RISE:
            break
        loud = rise > (1 + rise.max()) / 2
        quiet = _smoothed(rows[rise <= np.quantile(rise, 0.3)].mean(axis=0))
        signals += _bands(_smoothed(rows[loud].mean(axis=0)) - quiet, floor, bursty=True)
        rises[loud] = 0
    return distinct(signals + _bands(mean - floor, floor, bursty=False))


def distinct(signals: list[Signal]) -> list[Signal]:
    """The first measurement of each."""
    kept: list[Signal] = []
    for signal in signals:
        if not any(is_same(signal, other) for other in kept):
            kept.append(signal)
    return kept


def is_same(signal: Signal, other: Signal) -> bool:
    """Whether two measurements may well be of one signal."""
    near = abs(signal.centre - other.centre) < 0.15 * other.width
    return near and 0.8 < signal.width / other.width < 1.25


def _smoothed(spectrum: FloatArray) -> FloatArray:
    """A running median, which leaves edges where they are and takes out DC and tones."""
    return np.median([np.roll(spectrum, shift) for shift in range(-4, 5)], axis=0)


def _bands(excess: FloatArray, floor: float, bursty: bool) -> list[Signal]:
    """The plateaus of a spectrum from which the noise has been taken, the highest first."""
    excess, bins = excess.copy(), len(excess)
    least = max(_OVER_NOISE * floor, _UNDER_STRONGEST * excess.max())
    signals = []
    for _ in range(_SIGNALS):
        peak = int(excess.argmax())
        if excess[peak] <= least:
            break
        plateau = np.median(excess[slice(*_run(excess, peak, excess[peak] / 5))])
        first, stop = _run(excess, peak, plateau / 2)
        skirt = (stop - first) // 3 + 2
        around = slice(max(first - skirt, 0), stop + skirt)
        weights = np.clip(excess[around], 0, plateau)
        if plateau > least and 6 <= stop - first < 0.8 * bins:
            centre = float(np.average(np.arange(bins)[around], weights=weights)) / bins - 0.5
            snr_db = 10 * np.log10(plateau / max(floor, 1e-10 * plateau))
            signals.append(Signal(centre, (stop - first) / bins, float(snr_db), bursty))
        excess[around] = 0
    return signals


def _run(values: FloatArray, peak: int, level: float) -> tuple[int, int]:
    """The first and the past-the-last index around `peak` of the values over `level`."""
    low = np.r_[-1, np.flatnonzero(values <= level), len(values)]
    return int(low[low < peak][-1]) + 1, int(low[low > peak][0])


def focus(samples: ComplexArray, centre: float, width: float) -> ComplexArray:
    """The two channels and 8,192 symbols or so around the sharpest rise of power in a band."""
    length, width = round(_FOCUS_SYMBOLS / width), max(width, 1 / limits.MAX_RATE_RATIO)
    cell = 4 * 256
    # A channel at a time, since fresh memory for all of them costs more than the filter.
    rows = (_narrowed(row[None], centre, width)[0] for row in samples)
    cells = (row[: len(row) // cell * cell].reshape(-1, cell) for row in rows)
    energies = np.array([row_energy(each) for each in cells], np.float64)
    loudest = np.argsort(-energies.max(axis=1, initial=0), kind="stable")[:2]
    if samples.shape[1] <= length:
        return samples[loudest]
    sums = np.convolve(energies[loudest].sum(axis=0), np.ones(4), "valid")
    usual = np.quantile(sums, 0.1) + 1e-3 * sums.max() + TINY
    sums = np.r_[np.full(4, usual), sums]
    onset = (sums[4:] / np.maximum(sums[:-4], usual)).argmax() * cell / (4 * width)
    first = int(min(max(onset - length / 2, 0), samples.shape[1] - length))
    return samples[loudest, first : first + length]


def symbol_rate(samples: ComplexArray, signal: Signal, two_phases: bool) -> float | None:
    """A signal's symbol rate to about a part in 10,000, or None if it does not show clearly.

    The power of a signal ripples at its symbol rate. Free-running bursts hardly ripple, but their
    symbols have `two_phases`, so each one's square has two lines that lie a symbol rate apart.
    """
    narrow = _narrowed(samples, signal.centre, signal.width)
    if two_phases:
        lines = _line_spectrum(narrow**2)
        clear = np.maximum(lines - _LINE_RATIO, 0)
        lines = np.sqrt(np.abs(scipy.fft.ifft(power(scipy.fft.fft(clear))))) + _LINE_RATIO - 1
    else:
        lines = _line_spectrum(power(narrow).sum(axis=0, keepdims=True))
    nominal = len(lines) / 4
    # GMSK seems only two thirds as wide as its symbol rate.
    near = np.arange(round(0.6 * nominal), round((1.9 if two_phases else 1.5) * nominal))
    peak = near[lines[near].argmax()]
    if not lines[peak] > _LINE_RATIO or peak in (near[0], near[-1]):
        return None
    before, top, after = np.log(lines[peak - 1 : peak + 2])
    between = (after - before) / (2 * (2 * top - before - after) + TINY)
    return float(signal.width * (peak + between) / nominal)


def _line_spectrum(rows: ComplexArray) -> FloatArray:
    """The power spectrum of (rows, count) in pieces of 1,024 symbols, over its local median."""
    size = 4096
    pieces = np.pad(rows, ((0, 0), (0, -rows.shape[1] % size))).reshape(-1, size)
    spectra = scipy.fft.fft(pieces * np.hanning(size).astype(np.float32), 4 * size)
    lines = power(spectra).sum(axis=0, dtype=np.float64)
    floors = np.median(lines.reshape(64, -1), axis=1)
    floor = np.interp(np.linspace(-0.5, 63.5, len(lines)), np.arange(64), floors)
    return lines / (floor + 1e-3 * floor.max() + TINY)


def _narrowed(samples: ComplexArray, centre: float, width: float) -> ComplexArray:
    """A band alone, at four samples to the inverse of its width."""
    rate, bandwidth = 1e6, min(1.2 * width, 0.99)
    room = (0.999 - bandwidth) / 2
    shift = rate * min(max(centre, -room), room)
    return FrontEnd(len(samples), rate, 4 * width * rate, bandwidth * rate, shift).whole(samples)
