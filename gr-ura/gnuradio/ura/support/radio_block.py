"""The base of the blocks that hold a radio: open while the flowgraph runs, and only then."""

import dataclasses
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import gnuradio.gr as gr
from gnuradio.ura.support.block import Block

from ura.radio import Settings, base

Radio = TypeVar("Radio", bound=base.Radio)


class RadioBlock(Block, Generic[Radio]):
    """If the radio fails, the block logs why and ends its stream.

    Attributes:
        radio: That of this run, or None. Its counts stay readable once it is closed.
        faults: The names of those counts, which are logged at the end if any is not zero.
    """

    faults: tuple[str, ...]

    def __init__(
        self, name: str, kind: Callable[..., Radio], settings: Settings, in_sig: Any, out_sig: Any
    ) -> None:
        super().__init__(name, in_sig, out_sig)
        self._kind, self._settings = kind, settings
        self.radio: Radio | None = None

    def set_gain(self, gain: float) -> None:
        """Change the gain in dB, also while the flowgraph runs. One out of range is logged."""
        self._change("gain", gain)

    def set_frequency(self, frequency: float) -> None:
        """Likewise retune, to a signal's carrier in Hz."""
        self._change("frequency", frequency)

    def _change(self, name: str, value: Any) -> None:
        with self.tolerating(f"keeping the {name}"):
            changed = dataclasses.replace(self._settings, **{name: value})
            if self.radio is not None:
                self.radio.change(name, value)
            self._settings = changed

    def resume_stream(self) -> None:
        self.begin_stream()

    def start(self) -> bool:
        """Open the radio."""
        super().start()
        self.error = self.radio = None
        try:
            self.radio = self._kind(self._settings, self.warn_once)
        except Exception as error:  # GNU Radio would wait for ever for this block to start.
            self.fail(error)
        return True

    def stop(self) -> bool:
        """Close the radio, and log the faults of the run."""
        if self.radio is not None:
            self.radio.close()
            counts = {name: getattr(self.radio, name) for name in self.faults}
            if any(counts.values()):
                text = ", ".join(f"{name}: {count}" for name, count in counts.items())
                gr.logger(self.alias()).warn(text)
        return True
