"""The base of the receivers of a radio's raw samples: its tags, its time, and a status."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio.ura.support.antennas import AntennaPorts
from gnuradio.ura.support.radio_input import RadioInput
from gnuradio.ura.support.radio_status import RadioStatus
from gnuradio.ura.support.receiving_block import ReceivingBlock

from ura import UraError, limits
from ura.air.diagnosis import OPTIONS
from ura.air.receiving import Chunk, Decoding, Fault, Reading
from ura.files.array_file import AnyArray
from ura.numerics.arrays import ComplexArray

DROPPED = Fault("overflow", "the radio dropped samples: lower the sample rate or the load")


class RadioReceivingBlock(ReceivingBlock):
    """Subclasses write `figures`.

    Args:
        radio_rate: None follows the `rx_rate` tags as far as the samples bear them out.
    """

    def __init__(
        self,
        name: str,
        ports: AntennaPorts,
        waveform: Any,
        decoding: Decoding,
        array: AnyArray,
        full_scale: float | None,
        radio_rate: float | None,
        shift: float,
    ) -> None:
        self._waveform, self._radio_rate = waveform, radio_rate
        self._shift = limits.real_number("shift", shift)
        # Whether a shift fits cannot be judged before the tags have given the rate.
        reading = Reading(waveform, radio_rate, 0.0 if radio_rate is None else shift)
        super().__init__(name, ports, reading, decoding, array, full_scale)
        self._status = RadioStatus(self, ports.antennas, full_scale, self.figures)

    def figures(self) -> dict[str, object]:
        """The block's own part of a status."""
        raise NotImplementedError

    def carrier(self) -> float | None:
        return self._input.frequency + self._shift if self._input.frequency else None

    def begin_stream(self) -> None:
        super().begin_stream()
        follow = self._radio_rate is None
        self._input = RadioInput(self, self.receiver.rate, follow)
        self._tuned_for = None if follow else self._input.stated
        self._frequency: float | None = None
        self._timed = not self.upstream().from_files
        self._mistuned: Fault | None = None
        self._status.begin()

    def resume_stream(self) -> None:
        super().resume_stream()
        self._input.reconnect()
        # The samples in the buffers are gone.
        self._deliver(
            self.receiver.push(Chunk(np.zeros((self._ports.antennas, 0), "c8"), lost=None))
        )

    def chunks(self, samples: ComplexArray, offset: int) -> Iterator[Chunk]:
        receiver, radio = self.receiver, self._input
        arrival = time.time() if self._timed else None
        for missing, piece in radio.split(samples, offset):
            if missing != 0:
                self._deliver(receiver.tell(DROPPED))
            if piece.size:
                self._follow_tags()
            if piece.size or missing != 0:
                yield Chunk(piece, lost=missing, arrival=arrival, utc=radio.utc)
            if piece.size and not self._mistuned:
                radio.believe(receiver.rate)
        self._status.update(samples, receiver)

    def _follow_tags(self) -> None:
        radio, receiver = self._input, self.receiver
        if self._radio_rate is None and radio.stated != self._tuned_for:
            self._tuned_for, self._mistuned = radio.stated, None
            try:
                receiver.retune(radio.readings(self._waveform, self._shift))
            except UraError as error:
                self._mistuned = Fault("mistuned", str(error))
        if self._mistuned:
            self._deliver(receiver.tell(self._mistuned))
        if self._live and radio.frequency != self._frequency and radio.frequency:
            # A live radio is better retuned than shifted.
            self._frequency, origin = radio.frequency, radio.frequency - self._shift
            setting = "frequency={} for the radio"
            receiver.names = replace(OPTIONS, shift=setting, origin=origin, radio_rate=None)
