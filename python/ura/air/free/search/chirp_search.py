"""Finding preambles.

A carrier offset makes a rising chirp seem early and a falling one late. So the two correlations'
peaks give a burst's time by their mean and its offset by their distance, with no search over
frequency. Two peaks belong together if they came through the same channel.

One peak alone leaves a ridge of times and carriers open. Bursts on one ridge share that peak, and
may even cancel it, so their other peaks are followed along their own ridges.

A burst whose spectrum is mirrored, by swapped I and Q or a chip's inverted bits, has its falling
chirp first. The same two correlations show it, with its peaks two chirps' lengths apart.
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
from ura.air.free.interference.covariances import BLOCK_SYMBOLS, whitener_over
from ura.air.free.residual import Residual
from ura.air.free.search.chirp_peaks import BOTH, Search, find_chirps
from ura.codebooks.transforms import Transforms
from ura.numerics.arrays import ComplexArray
from ura.numerics.compiled import compiled

# How often noise may pass as one chirp's peak, as a pair of them, and as a peak that needs no
# partner. That is about 100 false pairs in a million samples, which their first codewords reject.
_CHANCES, _CROWDED_CHANCES, _LONE_CHANCE = (0.04, 3e-7), (0.3, 3e-3), 1e-12
_UNEXPECTED_CHANCE = 1e-8
"""Likewise as a mirrored pair, while there is no sign of any."""
# A chirp loses the part of itself that an offset moves out of the band, so wider ranges are
# searched in parts that reach this share of its sweep from their centres.
_PART_REACH = 0.19
_LEAD_SYMBOLS = 96
_RIDGE_STEP = 0.5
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


def find_candidates(
    residual: Residual, band: Band, hops: Iterable[int], mirrored: bool, crowded: bool = False
) -> tuple[list[Candidate], dict[int, list[Candidate]]]:
    """The preambles that start in these hops of the residual, the best first.

    Also returns each hop's clear peaks of either chirp, each at the middle of its ridge.

    Args:
        mirrored: Whether mirrored bursts are expected. If not, only their clearer pairs are given.
        crowded: Take far more chances. In a dense crowd, peaks lie on each other and hide under
            the level of all the rest, though their bursts could be read.
    """
    length, antennas = band.modulation.chirp_length, len(residual.samples)
    chances = *(_CROWDED_CHANCES if crowded else _CHANCES), _LONE_CHANCE
    peak, pair, single = (threshold(antennas, each) for each in chances)
    chirp = residual.oversampling, length, band.modulation.sweep / length
    images = (pair, single) if mirrored else (threshold(antennas, _UNEXPECTED_CHANCE), np.inf)
    search = Search(*chirp, _part_reach(band), peak, pair, single, *images, choosy=not crowded)
    found: list[Candidate] = []
    lone: dict[int, list[Candidate]] = {}
    for hop, centre, correlations in _correlate(residual, band, hops):
        start, alone = hop * HOP_SYMBOLS - _LEAD_SYMBOLS, lone.setdefault(hop, [])
        finds = find_chirps(correlations, centre, search)
        for time, frequency, score, chirps, sense in finds:
            # Hops overlap by a symbol for a pair, as two estimates of one time may differ.
            if -(chirps == BOTH) <= time - _LEAD_SYMBOLS < HOP_SYMBOLS:
                candidate = Candidate(start + time, frequency, score, chirps, sense)
                (found if chirps == BOTH else alone).append(candidate)
    return sorted(found, key=lambda candidate: -candidate.score), lone


def along_ridge(band: Band, lone: Candidate) -> Iterator[Candidate]:
    """Every burst that would give this peak."""
    slope = band.modulation.sweep / band.modulation.chirp_length
    steps, way = (
        int(_part_reach(band) / slope / _RIDGE_STEP) + 1,
        lone.sense * (1 - 2 * lone.chirps),
    )
    for step in sorted(range(-steps, steps + 1), key=abs):
        time, offset = lone.time + way * step * _RIDGE_STEP, step * _RIDGE_STEP * slope
        yield lone._replace(time=time, frequency=lone.frequency + offset)


@cache
def threshold(antennas: int, chance: float) -> float:
    """The energy that noise of power 1 on each antenna passes so often."""
    return float(gammainccinv(antennas, chance))


def _correlate(
    residual: Residual, band: Band, hops: Iterable[int]
) -> Iterator[tuple[int, float, ComplexArray]]:
    """For each hop and part of the band: the hop, the centre, and both correlations."""
    antennas, oversampling = len(residual.samples), residual.oversampling
    size, own = (HOP_BLOCKS + 1) * residual.block, residual.covariances.own
    forward, backward = _transforms(antennas, size), _transforms(2, antennas, size)
    parts = _matched_filters(band)
    with forward.lend() as spectra, backward.lend() as correlations:
        for hop in hops:
            start = hop * HOP_SYMBOLS - _LEAD_SYMBOLS
            _whiten(residual.samples, start * oversampling, own, hop, spectra.input_array)
            spectra.execute()
            for centre, filters in parts:
                _filter(spectra.output_array, filters, correlations.input_array)
                correlations.execute()
                yield hop, centre, correlations.output_array


@cache
def _transforms(*shape: int) -> Transforms:
    return Transforms(shape)


@compiled
def _whiten(
    samples: ComplexArray, first: int, own: ComplexArray, hop: int, frame: ComplexArray
) -> None:
    """The conjugate of the whitened frame, whose inverse FFT is the conjugate of its spectrum."""
    blocks = own[hop * HOP_BLOCKS : (hop + 1) * HOP_BLOCKS + 1]
    white = whitener_over(blocks, 0, HOP_BLOCKS + 1)
    for row in range(len(frame)):
        out = frame[row].view(np.float32)
        for n in range(len(out)):
            out[n] = 0
        for column in range(row + 1):
            power = 0.0
            for block in range(len(blocks)):
                power += blocks[block, column, column].real / len(blocks)
            if column < row and abs(white[row, column]) ** 2 * power < _WORTH_WHITENING:
                continue
            real, imag = np.float32(white[row, column].real), np.float32(white[row, column].imag)
            parts = samples[column, first : first + frame.shape[1]].view(np.float32)
            for n in range(len(parts) // 2):
                x, y = parts[2 * n], parts[2 * n + 1]
                out[2 * n] += real * x - imag * y
                out[2 * n + 1] -= real * y + imag * x


@compiled
def _filter(conjugates: ComplexArray, filters: ComplexArray, products: ComplexArray) -> None:
    for antenna in range(len(conjugates)):
        for chirp in range(2):
            for n in range(filters.shape[1]):
                products[chirp, antenna, n] = conjugates[antenna, n].conjugate() * filters[chirp, n]


def _part_reach(band: Band) -> float:
    return band.reach / len(_matched_filters(band))


@cache
def _matched_filters(band: Band) -> list[tuple[float, ComplexArray]]:
    """Each part's centre, and (2, frame) spectra whose outputs peak at the first symbol."""
    parts = max(1, int(np.ceil(band.reach / (_PART_REACH * band.modulation.sweep))))
    centres = (2 * np.arange(parts) + 1 - parts) * band.reach / parts
    times, chirps = _sampled_chirps(band.modulation, band.oversampling)
    turned = (np.fft.ifftshift(chirps * np.exp(2j * np.pi * f * times), axes=1) for f in centres)
    return [
        (f, np.fft.fft(x).conj().astype(np.complex64)) for f, x in zip(centres.tolist(), turned)
    ]


def _sampled_chirps(modulation: Modulation, oversampling: int) -> tuple[ComplexArray, ComplexArray]:
    """A frame's times, centred on the first symbol, and (2, frame) chirps at those times."""
    size, length = (HOP_SYMBOLS + BLOCK_SYMBOLS) * oversampling, modulation.chirp_length
    pulse = modulation.pulse_at(
        np.arange(-REACH * oversampling, REACH * oversampling + 1) / oversampling
    )
    impulses = np.zeros((2, size), complex)
    for number, chirp in enumerate(modulation.chirps):
        impulses[number, size // 2 + number * length * oversampling :: oversampling][:length] = (
            chirp
        )
    chirps = np.array([np.convolve(row, pulse, "same") for row in impulses])
    return (np.arange(size) - size // 2) / oversampling, chirps
