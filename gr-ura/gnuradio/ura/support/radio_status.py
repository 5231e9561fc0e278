"""What a radio's receiver publishes about itself several times a second, found or not."""

from collections.abc import Callable

import numpy as np
import pmt
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import to_pmt

from ura.air.levels import CLIPPING
from ura.air.receiving import Receiver
from ura.dsp.level_meter import Meter
from ura.numerics.arrays import ComplexArray

INTERVAL_SECONDS = 0.2


class RadioStatus:
    """Gives a block its `status` and `loudest` outputs.

    Args:
        fields: Gives the block's own part of a status.

    Attributes:
        receiving: Whether anything had been found lately, as of the last status.
    """

    def __init__(
        self,
        block: Block,
        antennas: int,
        full_scale: float | None,
        fields: Callable[[], dict[str, object]],
    ) -> None:
        self._block, self._fields = block, fields
        self._meter = Meter(antennas, full_scale or 1.0)
        for port in ("status", "loudest"):
            block.add_message_output(port)
        self.begin()

    def begin(self) -> None:
        """Forget the last run."""
        self._seconds = self._due = 0.0
        self.receiving = False
        self._meter.read()

    def update(self, samples: ComplexArray, receiver: Receiver) -> None:
        """Note the raw samples that have just gone into `receiver`, and publish if it is time."""
        self._seconds += samples.shape[1] / receiver.rate
        if self._block.is_heard("status") or self._block.is_heard("loudest"):
            self._meter.push(samples)
        if self._seconds >= self._due + INTERVAL_SECONDS and self._meter.count:
            self._due = self._seconds
            self._publish(receiver)

    def _publish(self, receiver: Receiver) -> None:
        levels, silence, counts = self._meter.read(), receiver.silence, receiver.counts
        something, nothing = receiver.kind.states
        found, patient = receiver.found > 0, silence.harmless
        self.receiving = found and patient
        if patient:
            state = something if found else "listening"
        else:
            state = nothing + (f" for {silence.quiet:.0f} s" if found else "")
        findings = silence.explanations
        warnings = receiver.warnings if patient else findings + receiver.warnings
        if any(fault.cause == CLIPPING for fault in warnings):
            state += ", but clipping" if self.receiving else ", and clipping"
        status = {
            "time": self._seconds,
            "receiving": self.receiving,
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
        self._block.publish("status", to_pmt(status | self._fields()))
        if self._block.is_heard("loudest"):
            row = levels.loudest[np.argmax(levels.mean_db)]
            self._block.publish("loudest", pmt.cons(pmt.make_dict(), to_pmt(row)))
