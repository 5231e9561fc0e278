"""From a receiver's events to every output, and its faults to standard error."""

import argparse
import itertools
from contextlib import ExitStack, suppress
from dataclasses import replace

from ura import Frame, Packets, UraError, pack
from ura.air.faults import Warner
from ura.air.receiving import Counts, Event, Fault, FrameResult, Message, messages_of
from ura.air.receiving.events import add_bearings
from ura.files.array_file import array_for
from ura.files.messages import are_texts
from ura_cli.flags.adding import given
from ura_cli.outputs import console, rows
from ura_cli.outputs.base import Output, Run
from ura_cli.outputs.console import counted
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


class Reporter(ExitStack):
    """Opens the outputs, and closes them at the end of a `with`.

    Attributes:
        counts: Set it to the receiver's, once there is one.
    """

    def __init__(self, args: argparse.Namespace, run: Run) -> None:
        super().__init__()
        if args.with_channel and args.format == "table" and args.mqtt is None:
            raise UraError("--with-channel needs --json, --csv or --mqtt")
        self._args, self._run, self.counts = args, run, Counts()
        self._array, self._numbers = array_for(args.array, run.antennas), itertools.count()
        self._warner = Warner(console.warn)
        self._joiner = Packets(run.scheme) if run.scheme and run.scheme.packets else None
        self._mismatch = Mismatch()
        self._outputs: list[Output] = []
        wanted = [kind for kind in OUTPUTS if not kind.flags or given(args, kind.flags)]
        with ExitStack() as stack:
            for kind in wanted:
                self._outputs.append(output := kind(args, run))
                stack.callback(lambda output=output: output.close(self.counts))  # type: ignore[misc]
            self.push(stack.pop_all())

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
        for fault in add_bearings(messages, self._array, self._run.frequency):
            self._warner(fault)
        if heard := [rows.row_of(m, next(self._numbers), self._args, self._run) for m in messages]:
            for output in self._outputs:
                output.add(heard)
        return [message.payload for message in messages]

    def tick(self) -> None:
        """Give the outputs their turn between reads."""
        for output in self._outputs:
            output.tick(self.counts)

    def sum_up(self, *parts: str) -> None:
        """End the input, and print any packets' totals, then these parts and any neighbours'."""
        if (joiner := self._joiner) is not None:
            joiner.finish()
            console.note(f"{counted(joiner.delivered, 'packet')}, and {joiner.lost:,} incomplete")
            if joiner.lost and not joiner.delivered:
                advice = "check that the senders use --packets too"
                console.note(f"messages but no whole packet: {advice}")
        # Less would print as zero, and may be a burst of ours that a gap has cut.
        if (share := self.counts.taken / (self.counts.seconds or 1)) >= 0.0005:
            parts += (f"neighbours took the band {share:.1%} of the time",)
        console.note("; ".join(parts))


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
