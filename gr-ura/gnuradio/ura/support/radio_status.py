"""What a radio's receiver publishes about itself several times a second, found or not."""

import re
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import numpy as np
import pmt
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import to_pmt
from gnuradio.ura.support.radio_intake import MEMORY_SECONDS, RadioIntake

from ura.air.faults import Fault
from ura.dsp.level_meter import Meter
from ura.numerics.arrays import ComplexArray
from ura.parallel.threads import ThreadPool

INTERVAL_SECONDS = 0.2
PATIENCE_SECONDS = 3.0
"""Air time with nothing found after which the samples are examined, and then again."""


class RadioStatus:
    """Gives a block its `status` and `loudest` outputs, and says why nothing is found.

    Args:
        states: In words, while the receiver finds something and while it does not.
        fields: Gives the block's own part of a status.
        patience: Seconds with nothing found that are no cause for concern.

    Attributes:
        seconds: Air time so far.
        receiving: Whether anything had been found lately, as of the last status.
    """

    def __init__(
        self,
        block: Block,
        antennas: int,
        full_scale: float | None,
        states: tuple[str, str],
        fields: Callable[[], dict[str, object]],
        patience: float = PATIENCE_SECONDS,
    ) -> None:
        self._block, self._fields, self._patience = block, fields, patience
        self._something, self._nothing = states
        self._meter = Meter(antennas, full_scale or 1.0)
        self._lock = threading.Lock()
        self._thread: ThreadPool | None = None
        for port in ("status", "loudest"):
            block.add_message_output(port)
        self.begin()

    def begin(self) -> None:
        """Forget the last run."""
        self.seconds = self._due = self._examined = 0.0
        self.receiving = False
        self._recent: dict[str, tuple[float, str]] = {}
        self._diagnosis: list[Fault] = []
        self._pending: Future[list[Fault]] | None = None
        self._meter.read()

    def warn(self, text: str) -> None:
        """Log a fault once, and keep it in the status for a few seconds. Any thread may call."""
        self._block.warn_once(text)
        with self._lock:
            self._recent[_cause(text)] = self.seconds, text

    def update(self, samples: ComplexArray, radio: RadioIntake[Any]) -> None:
        """Note the raw samples that have just gone into `radio`, and publish if it is time."""
        self.seconds += samples.shape[1] / radio.intake.radio_rate
        if self._block.is_heard("status") or self._block.is_heard("loudest"):
            self._meter.push(samples)
        if self.seconds < self._due + INTERVAL_SECONDS:
            return
        self._due = self.seconds
        self._examine(radio)
        if self._meter.count:
            self._publish(radio)

    def stop(self, radio: RadioIntake[Any], explain: bool) -> None:
        """End the run. With `explain`, log why nothing was found in it."""
        thread, self._thread, self._pending = self._thread, None, None
        if thread:
            thread.close()
        if explain and radio.intake.taken:
            self._log(radio.intake.diagnose(radio.names))

    def _examine(self, radio: RadioIntake[Any]) -> None:
        """Have the samples diagnosed on another thread: it takes longer than a radio can wait."""
        if radio.intake.quiet_seconds < self._patience:
            self._diagnosis, self._pending = [], None
        elif self._pending is None and self.seconds >= self._examined + PATIENCE_SECONDS:
            self._thread = self._thread or ThreadPool(1, "ura-diagnosis")
            self._pending = self._thread.submit(radio.intake.diagnose, radio.names)
        elif self._pending is not None and self._pending.done():
            pending, self._pending, self._examined = self._pending, None, self.seconds
            self._diagnosis = [] if pending.exception() else pending.result()
            if not radio.intake.found:
                self._log(self._diagnosis)

    def _log(self, faults: list[Fault]) -> None:
        for fault in faults:
            self._block.warn_once(f"{self._nothing}: {fault.text}")

    def _publish(self, radio: RadioIntake[Any]) -> None:
        levels, intake = self._meter.read(), radio.intake
        self.receiving = intake.found > 0 and intake.quiet_seconds < self._patience
        if intake.quiet_seconds < self._patience:
            state = self._something if intake.found else "listening"
        else:
            state = self._nothing + (f" for {intake.quiet_seconds:.0f} s" if intake.found else "")
        warnings = self._warnings(radio)
        if any(text.startswith("clipping") for text in warnings):
            state += ", but clipping" if self.receiving else ", and clipping"
        status = {
            "time": self.seconds,
            "receiving": self.receiving,
            "state": state,
            "warning": "; ".join(warnings),
            "mean_db": levels.mean_db,
            "peak_db": levels.peak_db,
            "overflows": radio.overflows,
        }
        self._block.publish("status", to_pmt(status | self._fields()))
        if self._block.is_heard("loudest"):
            row = levels.loudest[np.argmax(levels.mean_db)]
            self._block.publish("loudest", pmt.cons(pmt.make_dict(), to_pmt(row)))

    def _warnings(self, radio: RadioIntake[Any]) -> list[str]:
        with self._lock:
            oldest = self.seconds - MEMORY_SECONDS
            self._recent = {key: kept for key, kept in self._recent.items() if kept[0] >= oldest}
            recent = [text for _, text in self._recent.values()]
        faults = [*radio.intake.survey.clipping(), *self._diagnosis]
        texts = [radio.mistuned, *(fault.text for fault in faults), *radio.intake.warnings, *recent]
        return list({_cause(text): text for text in texts if text}.values())


def _cause(text: str) -> str:
    """What two warnings share if they differ only in their numbers and channels."""
    return re.sub(r"channels? [\d, ]+|\d+", "", text)
