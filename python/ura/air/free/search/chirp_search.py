"""Finding preambles.

A carrier offset makes a rising chirp seem early and a falling one late. So the two correlations'
peaks give a burst's time by their mean and its offset by their distance, with no search over
frequency. Two peaks belong together if they came through the same channel.

One peak alone leaves a ridge of times and carriers open. Bursts on one ridge share that peak, and
may even cancel it, so their other peaks are followed along their own ridges.

A burst whose spectrum is mirrored, by swapped I and Q or a chip's inverted bits, has its falling
chirp first. The same two correlations show it, with its peaks in the other order.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv

from ura.air.free.conditioning import HOP_BLOCKS, HOP_SYMBOLS
from ura.air.free.delay_taps import REACH
from ura.air.free.format.burst_format import Band
from ura.air.free.format.modulation import Modulation
from ura.air.free.interference.covariances import whitener_over
from ura.air.free.residual import Residual
from ura.air.free.search.chirp_peaks import BOTH, FRAME_SYMBOLS, Search, find_chirps, find_peaks
from ura.codebooks.transforms import Transforms
from ura.numerics.arrays import ComplexArray, FloatArray
from ura.numerics.compiled import compiled


class Chances(NamedTuple):
    """How often noise may pass as one chirp's peak, and as a pair of them."""

    peak: float
    pair: float


USUAL = Chances(0.04, 3e-7)
"""That is about 100 false pairs in a million samples, which their first codewords reject."""
CLEAR = Chances(1e-4, 1e-16)
CROWDED = Chances(0.3, 3e-3)
"""In a dense crowd, peaks lie on each other and hide under the level of all the rest, though their
bursts could be read."""
_LONE_CHANCE = 1e-12
"""As a peak that needs no partner."""
_UNEXPECTED_CHANCE = 1e-8
"""Likewise as a mirrored pair, while there is no sign of any."""
# A chirp loses the part of itself that an offset moves out of the band, so wider ranges are
# searched in parts that reach this share of its sweep from their centres.
_PART_REACH = 0.19
_LEAD_SYMBOLS = 96
_RIDGE_STEP = 0.5
_transforms = cache(Transforms)
_WORTH_WHITENING = 0.002
"""Antennas that share less of their power count as independent, as they are in plain noise."""


class Candidate(NamedTuple):
    """A likely preamble.

    Attributes:
        time: Of the first symbol's peak, in symbols from the start of the residual.
        frequency: The carrier offset, in cycles a symbol.
        score: The preamble's energy over that of noise on one antenna.
        chirps: Which half of the preamble it rests on, or both.
        sense: 1, or -1 if its spectrum is mirrored.
    """

    time: float
    frequency: float
    score: float
    chirps: int = BOTH
    sense: int = 1


@cache
def search_for(band: Band, antennas: int, chances: Chances, mirrored: bool = False) -> Search:
    """How to search with those chances.

    Args:
        mirrored: Whether mirrored bursts are expected. If not, only their clearer pairs are given.
    """
    pair, single = chances.pair, _LONE_CHANCE
    images = (pair, single) if mirrored else (min(pair, _UNEXPECTED_CHANCE), 0.0)
    bars = (threshold(antennas, chance) for chance in (chances.peak, pair, single, *images))
    length, sweep = band.modulation.chirp_length, band.modulation.sweep
    return Search(antennas, length, sweep / length, _part_reach(band), chances != CROWDED, *bars)


def find_candidates(
    residual: Residual, band: Band, hops: Iterable[int], search: Search
) -> tuple[list[Candidate], dict[int, list[Candidate]]]:
    """The preambles that start in these hops of the residual, the best first.

    Also returns each hop's clear peaks of either chirp, each at the middle of its ridge.
    """
    found: list[Candidate] = []
    lone: dict[int, list[Candidate]] = {}
    for hop, centre, ups, downs in _correlate(residual, band, hops, search):
        start, alone = hop * HOP_SYMBOLS - _LEAD_SYMBOLS, lone.setdefault(hop, [])
        for time, frequency, score, chirps, sense in find_chirps(ups, downs, centre, search):
            # Hops overlap by a symbol for a pair, as two estimates of one time may differ.
            if -(chirps == BOTH) <= time - _LEAD_SYMBOLS < HOP_SYMBOLS:
                candidate = Candidate(start + time, frequency, score, chirps, sense)
                (found if chirps == BOTH else alone).append(candidate)
    return sorted(found, key=lambda candidate: -candidate.score), lone


def along_ridge(band: Band, lone: Candidate) -> Iterator[Candidate]:
    """Every burst that would give this peak."""
    slope = band.modulation.sweep / band.modulation.chirp_length
    steps = int(_part_reach(band) / slope / _RIDGE_STEP) + 1
    way = lone.sense * (1 - 2 * lone.chirps)
    for step in sorted(range(-steps, steps + 1), key=abs):
        time, offset = lone.time + way * step * _RIDGE_STEP, step * _RIDGE_STEP * slope
        yield lone._replace(time=time, frequency=lone.frequency + offset)


@cache
def threshold(antennas: int, chance: float) -> float:
    """The energy that noise of power 1 on each antenna passes so often."""
    return float(gammainccinv(antennas, chance))


def _correlate(
    residual: Residual, band: Band, hops: Iterable[int], search: Search
) -> Iterator[tuple[int, float, FloatArray, FloatArray]]:
    """For each hop and part of the band: the hop, the centre, and both correlations' peaks.

    The even and the odd samples are transformed apart, since two short FFTs are much the faster.
    """
    own, parts = residual.covariances.own, _matched_filters(band)
    plans = _transforms((search.antennas, 2, FRAME_SYMBOLS * band.oversampling // 2))
    with plans.lend() as spectra, plans.lend() as correlation:

        def peaks_behind(filters: FloatArray) -> FloatArray:
            _filter(spectra.output_array, filters, correlation.input_array)
            correlation.execute()
            return find_peaks(correlation.output_array, search.peak)

        for hop in hops:
            start = hop * HOP_SYMBOLS - _LEAD_SYMBOLS
            _whiten(residual.samples, start * band.oversampling, own, hop, spectra.input_array)
            spectra.execute()
            for centre, (rising, falling) in parts:
                yield hop, centre, peaks_behind(rising), peaks_behind(falling)


@compiled
def _whiten(
    samples: ComplexArray, first: int, own: ComplexArray, hop: int, frame: ComplexArray
) -> None:
    """Fill (antennas, 2, count) with the whitened even and odd samples.

    They are conjugated, so that their inverse FFTs are the conjugates of their spectra.
    """
    blocks = own[hop * HOP_BLOCKS : (hop + 1) * HOP_BLOCKS + 1]
    white, count = whitener_over(blocks, 0, HOP_BLOCKS + 1), frame.shape[2]
    for row in range(len(frame)):
        even, odd = frame[row, 0].view(np.float32), frame[row, 1].view(np.float32)
        own_parts = samples[row, first : first + 2 * count].view(np.float32)
        gain = np.float32(white[row, row].real)
        for n in range(count):
            even[2 * n], even[2 * n + 1] = gain * own_parts[4 * n], -gain * own_parts[4 * n + 1]
            odd[2 * n], odd[2 * n + 1] = gain * own_parts[4 * n + 2], -gain * own_parts[4 * n + 3]
        for column in range(row):
            power = blocks[:, column, column].real.mean()
            if abs(white[row, column]) ** 2 * power < _WORTH_WHITENING:
                continue
            weight, other = np.complex64(white[row, column]), samples[column, first:]
            for n in range(count):
                frame[row, 0, n] += (weight * other[2 * n]).conjugate()
                frame[row, 1, n] += (weight * other[2 * n + 1]).conjugate()


@compiled
def _filter(conjugates: ComplexArray, filters: FloatArray, products: ComplexArray) -> None:
    """Fill (antennas, 2, bins): each half of an output draws on both of the input."""
    for antenna in range(len(conjugates)):
        even, odd = conjugates[antenna, 0], conjugates[antenna, 1]
        for half in range(2):
            gains, out = filters[half], products[antenna, half]
            for n in range(len(out)):
                out[n] = even[n].conjugate() * complex(gains[0, n], gains[1, n])
                out[n] += odd[n].conjugate() * complex(gains[2, n], gains[3, n])


def _part_reach(band: Band) -> float:
    return band.reach / len(_matched_filters(band))


@cache
def _matched_filters(band: Band) -> list[tuple[float, FloatArray]]:
    """Each part's centre, and the spectra for `_filter` whose outputs peak at a chirp's start."""
    parts = max(1, int(np.ceil(band.reach / (_PART_REACH * band.modulation.sweep))))
    centres = (2 * np.arange(parts) + 1 - parts) * band.reach / parts
    times, chirps = _sampled_chirps(band.modulation, band.oversampling)
    turned = (np.fft.ifftshift(chirps * np.exp(2j * np.pi * f * times), axes=1) for f in centres)
    responses = (np.fft.ifft(np.fft.fft(each).conj()) for each in turned)
    return list(zip(centres.tolist(), map(_by_halves, responses)))


def _by_halves(responses: ComplexArray) -> FloatArray:
    """(chirps, 2, 4, bins): for each half of the output, planar spectra for both of the input."""
    halves = [[np.roll(responses, lag - half, 1)[:, ::2] for lag in (0, 1)] for half in (0, 1)]
    spectra = np.fft.fft(halves).transpose(2, 0, 1, 3)
    return np.stack([spectra.real, spectra.imag], 3).reshape(2, 2, 4, -1).astype(np.float32, "C")


def _sampled_chirps(modulation: Modulation, oversampling: int) -> tuple[ComplexArray, ComplexArray]:
    """A frame's times, centred on 0, and (2, frame) chirps that both start there."""
    size, reach = FRAME_SYMBOLS * oversampling, REACH * oversampling
    times = (np.arange(size) - size // 2) / oversampling
    pulse = modulation.pulse_at(times[size // 2 - reach : size // 2 + reach + 1])
    impulses = np.zeros((2, size), complex)
    impulses[:, size // 2 :: oversampling][:, : modulation.chirp_length] = modulation.chirps
    return times, np.array([np.convolve(row, pulse, "same") for row in impulses])
