"""From a receiver's events to every output, and its faults to standard error."""

import argparse
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

from ura.air.faults import Warner
from ura.air.receiving import Counts, Event, Fault, FrameResult, Message, messages_of
from ura.air.receiving.events import add_bearings
from ura.bits import pack
from ura.errors import UraError
from ura.files.array_file import array_for
from ura.files.messages import are_texts
from ura.frame import Frame
from ura.packets import Packets
from ura_cli.outputs import console, rows
from ura_cli.outputs.base import Output, Run
from ura_cli.outputs.device_report import DeviceReport
from ura_cli.outputs.mqtt_feed import MqttFeed
from ura_cli.outputs.printer import Printer

OUTPUTS: tuple[type[Output], ...] = (Printer, DeviceReport, MqttFeed)
_WATCHED_MESSAGES = 2_000  # Enough for the first packets of a crowd; then it costs nothing.


def add_outputs(parser: argparse.ArgumentParser) -> None:
    """Add the flags of every output."""
    for output in OUTPUTS:
        output.add_arguments(parser)
    rows.add_arguments(parser)


class Reporter:
    """Opens the outputs, and closes them at the end of a `with`.

    Attributes:
        counts: Set it to the receiver's, once there is one.
    """

    def __init__(self, args: argparse.Namespace, run: Run) -> None:
        self.counts, self._rows = Counts(), rows.RowMaker(args, run)
        self._array, self._frequency = array_for(args.array, run.antennas), run.frequency
        self._warner = Warner(console.warn)
        self._joiner = Packets(run.scheme) if run.scheme and run.scheme.packets else None
        self._mismatch = Mismatch()
        self._outputs: list[Output] = []
        with ExitStack() as stack:
            for kind in OUTPUTS:
                self._outputs.append(output := kind(args, run))
                stack.callback(lambda output=output: output.close(self.counts))  # type: ignore[misc]
            self._closing = stack.pop_all()

    def __enter__(self) -> "Reporter":
        return self

    def __exit__(self, *exception: Any) -> None:
        self._closing.__exit__(*exception)

    def add(self, event: Event, signal: object) -> list[bytes]:
        """Pass on an event of a receiver of this waveform or scheme, and return what was shown."""
        if isinstance(event, Fault):
            console.warn(event.text)
            return []
        messages = messages_of(event, signal)
        if isinstance(event, FrameResult) and event.frame is not None:
            if self._joiner is not None:
                joined = self._joiner.join_rows(event.frame.bits)
                checked = {"doubt": None}  # A packet's CRC has vouched for it.
                messages = [Message(whole, messages[row].fields | checked) for row, whole in joined]
            if hint := self._mismatch.hint_after(event.frame):
                console.warn(hint)
        for fault in add_bearings(messages, self._array, self._frequency):
            self._warner(fault)
        if heard := [self._rows.row(message) for message in messages]:
            for output in self._outputs:
                output.add(heard)
        return [message.payload for message in messages]

    def tick(self) -> None:
        """Give the outputs their turn between reads."""
        for output in self._outputs:
            output.tick(self.counts)

    def packet_lines(self) -> list[str]:
        """End the input, and sum up its packets if the scheme has any."""
        if self._joiner is None:
            return []
        self._joiner.finish()
        delivered, lost = self._joiner.delivered, self._joiner.lost
        lines = [f"{console.counted(delivered, 'packet')}, and {lost:,} incomplete"]
        if lost and not delivered:
            lines.append("messages but no whole packet: check that the senders use --packets too")
        return lines


class Mismatch:
    """The air does not show --packets, nor on the plain codebook --scramble. This tries them."""

    def __init__(self) -> None:
        self._packets: Packets | None = None
        self._flipped: list[bytes] = []
        self._left = _WATCHED_MESSAGES

    def hint_after(self, frame: Frame) -> str | None:
        """Watch one frame's messages. It gives a hint at most once."""
        scheme, hint = frame.scheme, None
        if self._left <= 0 or scheme.packets or not len(frame.bits):
            return None
        if not scheme.has_own_codebook:
            flipped = replace(scheme, scramble=not scheme.scramble)
            self._flipped += pack(flipped.message_bits_of(scheme.coded_bits(frame.bits)))
            if are_texts(self._flipped):
                flags = "--no-scramble" if scheme.scramble else "--scramble --plain-codebook"
                hint = f"these messages would read as text with {flags}"
        with suppress(UraError):  # A scheme too small for packets.
            self._packets = self._packets or Packets(scheme)
            if self._packets.join(frame.bits):
                hint = "these messages are fragments of packets: give --packets"
        self._left = 0 if hint else self._left - len(frame.bits)
        return hint
