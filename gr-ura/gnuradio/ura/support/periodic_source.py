"""The base of the blocks that send once a period."""

from collections.abc import Sequence

import numpy as np
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.radio_input import add_seconds
from gnuradio.ura.support.radio_output import RadioOutput

from ura import limits
from ura.air import Waveform
from ura.numerics.arrays import ComplexArray


class PeriodicSource(Block):
    """Sends a continuous stream, or timed bursts from `start_time`. Subclasses write `render`."""

    def __init__(
        self,
        name: str,
        waveform: Waveform,
        outputs: int,
        start_time: float | None,
        radio_rate: float | None,
        shift: float,
    ) -> None:
        self._period = waveform.period_samples
        if start_time is not None:
            limits.real_number("start_time", start_time, 0, 2.0**62)
        self._start_time = start_time
        super().__init__(name, out_sig=[np.complex64] * outputs)
        self._output = RadioOutput(self, waveform, outputs, radio_rate, shift)
        self._number = 0

    def render(self, number: int) -> ComplexArray | None:
        """The (outputs, count) samples that open a period, or None if there are no more."""
        raise NotImplementedError

    def begin_stream(self) -> None:
        self._output.clear()
        self._number = 0

    def resume_stream(self) -> None:
        self._output.clear()

    def general_work(self, input_items: object, output_items: Sequence[ComplexArray]) -> int:
        if not self._output.busy and (samples := self.render(self._number)) is not None:
            position = self._output.position = self._number * self._period
            if self._start_time is None:
                self._output.send_stretch(samples, self._period)
            else:
                elapsed = self._output.tick(position) / self._output.radio_rate
                start = add_seconds((0, 0.0), self._start_time)
                self._output.send_burst(samples, position, add_seconds(start, elapsed))
            self._number += 1
        return self._output.write(output_items)
