"""The base of the receivers of a radio's raw samples: its tags, its time, and a status."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pmt
from gnuradio.ura.support.pdus import to_pmt
from gnuradio.ura.support.radio_input import RadioInput
from gnuradio.ura.support.receiving_block import ReceivingBlock

from ura import UraError
from ura.air.diagnosis import OPTIONS
from ura.air.levels import CLIPPING
from ura.air.receiving import Chunk, Fault
from ura.dsp.level_meter import Meter
from ura.numerics.arrays import ComplexArray

STATUS_SECONDS = 0.2
DROPPED = Fault("overflow", "the radio dropped samples: lower the sample rate or the load")


class RadioReceivingBlock(ReceivingBlock):
    """A reading with no rate follows the `rx_rate` tags, as far as the samples bear them out.

    Attributes:
        counted: The block's own keys of a status, and which of the receiver's `counts` each gives.
        newest: Its figures of the newest beacon or packet, shown if anything was found lately.
    """

    counted: dict[str, str]
    newest: dict[str, float]

    def begin_stream(self) -> None:
        super().begin_stream()
        follow = self._reading.rate is None
        self._input = RadioInput(self, self.receiver.rate, follow)
        self._tuned_for = None if follow else self._input.stated
        self._timed = not self.upstream().from_files
        self._mistuned: Fault | None = None
        self._seconds = self._status_at = 0.0
        self._meter, self.newest = Meter(self._antennas, self._scale or 1.0), {}

    def resume_stream(self) -> None:
        super().resume_stream()
        self._input.reconnect()
        emptied = Chunk(np.zeros((self._antennas, 0), np.complex64), lost=None)
        self._deliver(self.receiver.push(emptied))

    def chunks(self, samples: ComplexArray, offset: int) -> Iterator[Chunk]:
        receiver, radio = self.receiver, self._input
        for chunk in radio.split(samples, offset, time.time() if self._timed else None):
            if chunk.lost != 0:
                self._deliver(receiver.tell(DROPPED))
            self._follow_tags()
            yield chunk
            if not self._mistuned:
                radio.believe(receiver.rate)
        self._seconds += samples.shape[1] / receiver.rate
        if self.is_heard("status") or self.is_heard("loudest"):
            self._meter.push(samples)
        if self._seconds >= self._status_at + STATUS_SECONDS and self._meter.count:
            self._status_at = self._seconds
            self._publish_status()

    def _follow_tags(self) -> None:
        radio, receiver, shift = self._input, self.receiver, self._reading.shift
        waveform: Any = self._reading.signal
        self.carrier = radio.frequency + shift if radio.frequency else None
        if self._reading.rate is None and radio.stated != self._tuned_for:
            self._tuned_for, self._mistuned = radio.stated, None
            try:
                receiver.retune(radio.readings(waveform, shift))
            except UraError as error:
                self._mistuned = Fault("mistuned", str(error))
        if self._mistuned:
            self._deliver(receiver.tell(self._mistuned))
        if self._live and radio.frequency:
            # A live radio is better retuned than shifted.
            setting, origin = "frequency={} for the radio", radio.frequency - shift
            receiver.names = replace(OPTIONS, shift=setting, origin=origin, radio_rate=None)

    def _publish_status(self) -> None:
        receiver = self.receiver
        levels, silence, counts = self._meter.read(), receiver.silence, receiver.counts
        something, nothing = receiver.kind.states
        found, patient = receiver.found > 0, silence.harmless
        receiving = found and patient
        if patient:
            state = something if found else "listening"
        else:
            state = nothing + (f" for {silence.quiet:.0f} s" if found else "")
        findings = silence.explanations
        warnings = receiver.warnings if patient else findings + receiver.warnings
        if any(fault.cause == CLIPPING for fault in warnings):
            state += ", but clipping" if receiving else ", and clipping"
        status = {
            "time": self._seconds,
            "receiving": receiving,
            "state": state,
            "warning": "; ".join(fault.text for fault in warnings),
            "note": "; ".join(fault.text for fault in findings) if patient else "",
            "mean_db": levels.mean_db,
            "peak_db": levels.peak_db,
            "overflows": counts.gaps,
        }
        if found:
            status["quiet"] = silence.quiet
        if counts.taken or receiver.kind.unit == "packet":
            status["band_taken"] = counts.taken / (counts.seconds or 1)
        status |= {key: getattr(counts, name) for key, name in self.counted.items()}
        self.publish("status", to_pmt(status | self.newest if receiving else status))
        if self.is_heard("loudest"):
            row = levels.loudest[np.argmax(levels.mean_db)]
            self.publish("loudest", pmt.cons(pmt.make_dict(), to_pmt(row)))
