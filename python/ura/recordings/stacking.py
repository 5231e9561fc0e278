"""Adding up frames that were recorded one at a time. Reception is linear, so they are a crowd."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ura import limits
from ura.air import Waveform
from ura.air.beacon.format import beacon_symbols, within_full_scale
from ura.air.kinds import kind_of
from ura.air.receiving.counts import counted
from ura.channels.propagation import complex_normal, random_phases
from ura.dsp import pulse
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray, power
from ura.recordings.survey import Survey

_BEACON_SNR = 1000.0
"""So clear that it adds no error of timing or frequency to those which the frames have."""


class Stacker:
    """Makes frames of many users out of a survey's single frames.

    Attributes:
        signal: Theirs, with no pause between frames, and no packets: fragments that are taken out
            of their order make none.
    """

    def __init__(self, survey: Survey) -> None:
        self.survey, signal, singles = survey, survey.signal, survey.singles
        self._messages = len({each.payload for each in singles})
        self.check(1)
        self.signal = self.scheme = replace(kind_of(signal).scheme(signal), packets=False)
        if isinstance(signal, Waveform):
            period = signal.frame_samples / signal.sample_rate
            self.signal = replace(signal, scheme=self.scheme, period=period)
        self._level, self._noise = np.mean([(each.level, each.noise) for each in singles], axis=0)

    def snr_db_of(self, users: int) -> float:
        """The mean SNR in a stack of so many. It falls, since the frames' noise adds up too."""
        return 10 * math.log10(self._level / (users * self._noise))

    def check(self, users: int) -> None:
        """Refuse more users than there are different messages."""
        if limits.whole_number("users", users, 1, limits.MAX_USERS) > self._messages:
            raise UraError(
                f"{self.survey}: too few for {counted(users, 'user')}, as they hold "
                f"{counted(self._messages, 'different message')}. Record more frames of `ura "
                "transmit --virtual-devices 1`, and give it no message, so that each is new"
            )

    def choose(self, rng: np.random.Generator, users: int, uses: Any = 0) -> list[int]:
        """Single frames with different messages, from as many places as there are.

        Args:
            uses: How often each has been chosen before. The least used come first.
        """
        singles, chosen = self.survey.singles, dict[bytes, int]()
        order = np.argsort(uses + rng.random(len(singles))).tolist()
        self.check(users)
        while True:
            visited = set()  # Each place gives one more frame in each round.
            for number in order:
                payload, place, *_ = singles[number]
                if payload not in chosen and place not in visited:
                    chosen[payload] = number
                    visited.add(place)
                    if len(chosen) == users:
                        return list(chosen.values())

    def add_up(
        self, rng: np.random.Generator, chosen: list[int], snr_db: float = math.inf
    ) -> ComplexArray:
        """One frame's (antennas, samples) of the `signal`, with each at a random carrier phase.

        Args:
            snr_db: Noise is added, if the mean single frame would be stronger than this in it.
        """
        phases = random_phases(rng, len(chosen)).astype(np.complex64)
        singles = [self.survey.singles[each] for each in chosen]
        total: Any = sum(self.survey.symbols(each) * phase for each, phase in zip(singles, phases))
        own = sum(each.noise for each in singles)
        noise = max(own, self._level / 10 ** (snr_db / 10))
        total += math.sqrt(noise - own) * complex_normal(rng, *total.shape)
        total /= math.sqrt(noise)
        return _behind_beacon(self.signal, total, rng) if self.signal != self.scheme else total


def _behind_beacon(air: Waveform, symbols: ComplexArray, rng: np.random.Generator) -> ComplexArray:
    """Samples that a receiver demodulates to these symbols again, whose noise has unit power.

    The beacon is a new one: on the bench, each recorded one came from another place.
    """
    beacon = beacon_symbols() * random_phases(rng, len(symbols), 1) * _BEACON_SNR**0.5
    head = complex_normal(rng, len(symbols), air.burst_offset // air.samples_per_symbol)
    head[:, : beacon.shape[1]] += beacon
    frame = np.hstack([head, symbols])
    frame *= air.amplitude / np.sqrt(power(frame).mean())
    return within_full_scale(pulse.shape(frame, air.samples_per_symbol, air.roll_off), None)
