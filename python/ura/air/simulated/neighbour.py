"""Other systems' transmitters in the same band: what they send."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ura import limits
from ura.channels.base import check_level
from ura.codebooks import draws
from ura.dsp.spectra import rotors
from ura.errors import UraError
from ura.files.textfile import choice
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray

KINDS = {"lora": (125e3 / 128, 125e3), "fsk": (17e3, 70e3), "ook": (2e3, 250e3)}
"""Each kind's usual rate and width."""

_STRETCH = 1 << 13
_LORA_UPCHIRPS, _LORA_DOWNCHIRPS = 8, (10, 11)


@dataclass(frozen=True)
class Neighbour:
    """Another system. Each of its transmissions comes from a new place, with random data.

    Attributes:
        kind: "lora", "fsk" or "ook".
        snr_db: Its level while it sends, before fading, counted like a device's: over the noise
            in the bandwidth of the waveform's symbol rate.
        duty: The share of the time for which it sends. With 1 it never stops.
        seconds: How long a transmission lasts. The pauses are random.
        offset: Of its centre from the receiver's, in Hz. None: drawn for each transmission, within
            half the waveform's symbol rate.
        rate: Symbols a second. By default LoRa has SF7, FSK 17 kb/s, and OOK pulses of 0.5 ms.
        width: In Hz: LoRa's sweep (125 kHz), the distance between FSK's tones (70 kHz), or one
            over the time that an OOK pulse takes to rise (250 kHz).
    """

    kind: str = "lora"
    snr_db: float = 30.0
    duty: float = 0.1
    seconds: float = 0.04
    offset: float | None = None
    rate: float = 0.0
    width: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", choice("kind of neighbour", self.kind, KINDS))
        rate, width = KINDS[self.kind]
        width = limits.real_number("a neighbour's width (Hz)", self.width, 0, 1e10) or width
        if self.kind == "lora":
            rate *= width / KINDS["lora"][1]
        rate = limits.real_number("a neighbour's rate", self.rate, 0, 1e10) or rate
        object.__setattr__(self, "width", width)
        object.__setattr__(self, "rate", rate)
        check_level("a neighbour's snr_db", self.snr_db)
        limits.real_number("a neighbour's duty", self.duty, 0, 1)
        limits.real_number("a neighbour's seconds", self.seconds, 1e-4, 1e6)
        if self.offset is not None:
            limits.real_number("a neighbour's offset (Hz)", self.offset, -1e10, 1e10)

    def room(self, sample_rate: float) -> float:
        """How far off centre it fits in the sampled band, in Hz. Refuses one that would alias."""
        spread = self.rate + self.width * (self.kind != "ook")
        room = (sample_rate - spread) / 2
        if abs(self.offset or 0) > room:
            raise UraError(
                f"a neighbour {spread:g} Hz wide at an offset of {self.offset or 0:g} "
                f"Hz does not fit in {sample_rate:g} samples a second: lower its width, rate or "
                "offset"
            )
        return room

    def transmit(self, seed: int, sample_rate: float, count: float) -> Iterator[ComplexArray]:
        """One transmission at 0 Hz with an envelope of 1, in stretches. `count` may be infinite."""
        first, turns = 0, 0.0
        while first < count:
            times = np.arange(first, min(first + _STRETCH, count)) * (self.rate / sample_rate)
            symbols = times.astype(np.intp)
            within, data = times - symbols, _uniform(seed, symbols + 1)
            if self.kind == "lora":
                yield rotors(_chirps(symbols, within, data, self.width / self.rate))
            elif self.kind == "fsk":
                steps = np.where(data < 0.5, -0.5, 0.5)
                track = turns + np.cumsum(steps) * self.width / sample_rate
                turns = track[-1] % 1
                yield rotors(track)
            else:
                before = (_uniform(seed, symbols) < 0.5) * (symbols > 0) * 1.0
                risen = np.sin(np.pi / 2 * np.minimum(within * self.width / self.rate, 1)) ** 2
                yield (before + ((data < 0.5) - before) * risen).astype(np.complex64)
            first += _STRETCH


def _uniform(seed: int, numbers: IndexArray) -> FloatArray:
    """A value from 0 to 1 for each of these rising numbers, whichever stretch asks for it."""
    first = int(numbers[0])
    return draws.uniforms(seed, first, int(numbers[-1]) + 1 - first)[numbers - first]


def _chirps(symbols: IndexArray, within: FloatArray, data: FloatArray, chips: float) -> FloatArray:
    """LoRa's phase in turns: its preamble, and then chirps that start anywhere in the sweep."""
    falling = np.isin(symbols, _LORA_DOWNCHIRPS)
    start = np.floor(data * math.ceil(chips)) / math.ceil(chips)
    start *= (symbols >= _LORA_UPCHIRPS) & ~falling
    place = (start + within) % 1
    return np.where(falling, -chips, chips) / 2 * (place * (place - 1) - start * (start - 1))
