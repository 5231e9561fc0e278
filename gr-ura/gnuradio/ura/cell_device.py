"""A device of the cell: it hears the beacons, and answers with timed bursts."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from gnuradio.ura.support.pdus import to_pmt
from gnuradio.ura.support.radio_input import RadioInput
from gnuradio.ura.support.radio_output import SILENCE_SAMPLES, RadioOutput
from gnuradio.ura.support.source_block import QUEUE_MESSAGES, SendingBlock, Stretches

from ura import limits, unpack
from ura.air import FrontEnd, TimedBurst, Waveform
from ura.air.beacon.device import MAX_LEAD
from ura.air.beacon.format import check_waveform
from ura.air.beacon.responder import Responder
from ura.air.chunks import Conversion
from ura.numerics.arrays import ComplexArray

BUFFER_SECONDS = 0.04
"""A stream is topped up after each of the radio's reads, which on a Pluto last up to 33 ms."""
SLACK_SECONDS = 0.5
"""How far a stream goes on with no further input: more than any buffers on the way hold."""


class cell_device(SendingBlock):
    """A radio's received stream in, and a burst out for each PDU on `messages`.

    PDUs wait until the device is locked to the beacons, and then go one to a frame. Each is
    published on `sent` with its `gain_db`, and each beacon heard is reported on `beacons`.
    Bursts are timed by tags if the input has `rx_time`. If not, they lie in one unbroken stream.

    Args:
        full_power_db: As for `ura.air.Device`.
        delay: The delay in samples of a radio with timestamps, out and in. None measures it.
        lead_time: Seconds that the host needs from a received sample to a sent one. Raise it if
            the radio reports late bursts.
        queue_messages: PDUs that may wait. More are dropped.
        radio_rate: Samples a second at the input and the output. None is the waveform's.
        shift: Where the signal's centre lies, in Hz above the radio's.
    """

    def __init__(
        self,
        waveform: Waveform,
        full_power_db: float = -40.0,
        delay: float | None = None,
        lead_time: float = 0.05,
        *,
        queue_messages: int = QUEUE_MESSAGES,
        radio_rate: float | None = None,
        shift: float = 0.0,
    ) -> None:
        rate = check_waveform(waveform).sample_rate
        lead_time = limits.real_number("lead_time", lead_time, 0, MAX_LEAD * waveform.period)
        self._lead, self._slack = round(lead_time * rate), round(SLACK_SECONDS * rate)
        super().__init__("ura_cell_device", queue_messages, [np.complex64], [np.complex64])
        self._new_device = partial(Responder, waveform, full_power_db, delay, self.warn_once)
        self._scheme = waveform.scheme
        self._output = RadioOutput(self, waveform, 1, radio_rate, shift)
        self._front_end = FrontEnd(1, self._output.radio_rate, rate, waveform.bandwidth, shift)
        # A longer step could pass over a frame.
        self._step = self._output.tick(waveform.period_samples) // 2
        self.begin_stream()
        self.add_message_outputs("beacons")
        # A sink may hold bursts until their time. The received stream must flow on meanwhile.
        held = max((MAX_LEAD + 2) * waveform.burst_samples, round(BUFFER_SECONDS * rate))
        self.set_min_output_buffer(self._output.tick(held))

    def begin_stream(self) -> None:
        super().begin_stream()
        self._device, self._stream_until = self._new_device(), 0
        self._input = RadioInput(self, self._output.radio_rate)
        self._front_end.reset()
        self._conversion = Conversion(self._front_end)

    resume_stream = begin_stream

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        room = self._device.timed or noutput_items > 1
        return [0 if room and (self._unsent.size or self._may_stream()) else 1]

    def general_work(self, input_items: Any, output_items: Sequence[ComplexArray]) -> int:
        if len(input_items[0]) and not (self._unsent.size and self._device.timed):
            self._listen(input_items[0][: self._step])
        # GNU Radio does not call a block whose output is full, and a stream must go on listening.
        room = output_items if self._device.timed else [output_items[0][:-1]]
        return super().general_work(input_items, room)

    def stretches(self) -> Stretches:
        yield from self._timed_bursts()
        output = self._output
        self._device.timed, output.position = False, self._device.position
        self._stream_until = output.position + self._slack
        yield None
        while True:
            while not self._may_stream():
                yield None
            burst = self._respond(first := output.position, first + SILENCE_SAMPLES)
            samples = np.pad(burst.samples, (burst.start - first, 0))[None] if burst else None
            yield from output.stretch(samples)

    def _listen(self, samples: ComplexArray) -> None:
        device = self._device
        for raw in self._input.split(samples[None], self.nitems_read(0), None):
            for chunk in self._conversion.push(raw):
                if chunk.lost != 0:
                    device.gap(chunk.lost)
                for beacon in device.push(chunk.samples):
                    self.publish("beacons", to_pmt(vars(beacon) | {"locked": device.locked}))
        self.consume_each(len(samples))
        self._stream_until = self._output.position + self._slack

    def _timed_bursts(self) -> Stretches:
        """They end if the radio tells no time when the first message could go."""
        device, radio, has_clock = self._device, self._input, False
        while has_clock or radio.stamp or not (self.waiting and device.locked):
            if radio.stamp and (burst := self._respond(device.position + self._lead)):
                time, has_clock = radio.time_of(self._output.tick(burst.start)), True
                yield from self._output.burst(burst.samples[None], burst.start, time)
            yield None

    def _may_stream(self) -> bool:
        """The sink sets a stream's pace. It waits for input only so as to end when that does."""
        return not self._device.timed and self._output.position < self._stream_until

    def _respond(self, earliest: int, latest: float = math.inf) -> TimedBurst | None:
        if not self.waiting:
            return None
        burst = self._device.respond(unpack(self._scheme, [self.waiting[0]]), earliest, latest)
        if burst and not burst.probe:
            self.take(gain_db=burst.gain_db)
        return burst
