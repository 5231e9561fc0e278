"""Samples on their way to a radio, at its rate, with the tags that UHD and SoapySDR sinks need."""

import math
from fractions import Fraction

import gnuradio.gr as gr
import numpy as np
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import Time
from gnuradio.ura.support.source_block import Stretches

from ura import FreeRunning, limits
from ura.air import BackEnd, Waveform
from ura.numerics.arrays import ComplexArray

SILENCE_SAMPLES = 4096
"""Zeros that a continuous stream sends between two looks at its queue."""


class RadioOutput:
    """Turns (outputs, count) samples of a waveform into a block's next stretches.

    Args:
        radio_rate: Samples a second at the outputs. None is the waveform's.
        shift: Where the signal's centre lies, in Hz above the radio's.
        start_time: Of the first `period`, on the radio's clock. None makes them one stream.

    Attributes:
        position: Where in the waveform's continuous stream the next stretch starts.
    """

    def __init__(
        self,
        block: Block,
        waveform: Waveform | FreeRunning,
        outputs: int,
        radio_rate: float | None,
        shift: float,
        start_time: float | None = None,
    ) -> None:
        rate = waveform.sample_rate
        radio_rate = rate if radio_rate is None else radio_rate
        self._back_end = BackEnd(outputs, radio_rate, rate, waveform.bandwidth, shift)
        self.radio_rate = self._back_end.radio_rate
        self._ratio = Fraction(self.radio_rate) / Fraction(rate)
        block.set_tag_propagation_policy(gr.TPP_DONT)
        self._block, self.position = block, 0
        self._start_time = start_time and limits.real_number("start_time", start_time, 0, 2.0**62)

    def tick(self, position: int) -> int:
        """The radio's first sample at or after sample `position` of the waveform."""
        return math.ceil(position * self._ratio)

    def burst(self, samples: ComplexArray, position: int = 0, at: Time | None = None) -> Stretches:
        """A tagged burst.

        Args:
            position: Where in the waveform's stream it starts.
            at: The radio's time at `tick(position)`. None sends it at once.
        """
        samples = self._convert(samples, position)
        self._block.tag(tx_sob=True, packet_len=samples.shape[1], tx_time=at)
        self._block.tag(samples.shape[1] - 1, tx_eob=True)
        yield samples

    def stretch(self, samples: ComplexArray | None = None, length: int = 0) -> Stretches:
        """More of a continuous stream: the samples and zeros to `length`, or a short silence."""
        if samples is None:
            samples, length = np.zeros((1, 0), np.complex64), SILENCE_SAMPLES
        first, self.position = self.position, self.position + max(length, samples.shape[1])
        count = self.tick(self.position) - self.tick(first)
        yield (samples := self._convert(samples, first)[:, :count])
        yield np.broadcast_to(np.complex64(0), (len(samples), count - samples.shape[1]))

    def period(self, samples: ComplexArray, number: int, length: int) -> Stretches:
        """The period of this number and `length`, which the samples open."""
        self.position = number * length
        if self._start_time is None:
            return self.stretch(samples, length)
        time = Time(self._start_time) + self.tick(self.position) / Time(self.radio_rate)
        return self.burst(samples, self.position, time)

    def _convert(self, samples: ComplexArray, position: int) -> ComplexArray:
        if self._back_end.idle or not samples.size:
            return samples
        self._back_end.reset(float(self.tick(position) / self._ratio - position))
        return np.hstack([self._back_end.push(samples), self._back_end.finish()])
