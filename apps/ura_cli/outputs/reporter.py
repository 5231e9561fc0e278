"""From a receiver's events to every output, and its faults to standard error."""

import argparse
from contextlib import ExitStack
from typing import Any

import numpy as np

from ura.air.receiving import Counts, Event, Fault, FrameResult, Message, messages_of
from ura.air.receiving.clock import utc_text
from ura.errors import UraError
from ura.files.messages import packet_text, to_text
from ura.packets import Packets
from ura.trial import TrialPayload
from ura_cli.outputs import console
from ura_cli.outputs.base import Heard, Output, Row, Run
from ura_cli.outputs.device_report import DeviceReport
from ura_cli.outputs.mismatch import Mismatch
from ura_cli.outputs.mqtt_feed import MqttFeed
from ura_cli.outputs.printer import Printer

OUTPUTS: tuple[type[Output], ...] = (Printer, DeviceReport, MqttFeed)

_DECIMALS = {
    "seconds": 6,
    "snr_db": 2,
    "frequency_offset": 1,
    "timing_offset": 3,
    "delay": 9,
    "distance": 0,
    "carrier_offset": 1,
    "clock_offset": 2,
    "beacon_snr_db": 2,
}


def add_outputs(parser: argparse.ArgumentParser) -> None:
    """Add the flags of every output."""
    for output in OUTPUTS:
        output.add_arguments(parser)
    parser.add_argument(
        "--with-channel",
        action="store_true",
        help="give --json and --mqtt rows the channel: [real, imaginary] for each antenna",
    )


class Reporter:
    """Opens the outputs, and closes them at the end of a `with`.

    Attributes:
        counts: Set it to the receiver's, once there is one.
    """

    def __init__(self, args: argparse.Namespace, run: Run) -> None:
        self.counts, self._packets_so_far = Counts(), 0
        scheme: Any = getattr(run.signal, "scheme", run.signal)
        framed = hasattr(scheme, "packets")
        self._joiner = Packets(scheme) if framed and scheme.packets else None
        self._mismatch = Mismatch(scheme) if framed else None
        self._to_text = to_text if framed and not scheme.packets else packet_text
        self._with_channel = args.with_channel
        if args.with_channel and args.format != "json" and args.mqtt is None:
            raise UraError("--with-channel needs --json or --mqtt")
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
                messages = [Message(packet, messages[row].fields) for row, packet in joined]
            if hint := self._mismatch and self._mismatch.hint_after(event.frame.bits):
                console.warn(hint)
        if heard := [Heard(message, self._row(message)) for message in messages]:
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

    def _row(self, message: Message) -> Row:
        payload = message.payload
        fields: dict[str, Any] = message.fields | {"seconds": message.fields.get("time")}
        if "frame" in fields:
            row: Row = {"frame": int(fields["frame"])}
        else:
            row = {"packet": self._packets_so_far, "start": fields["start"]}
            self._packets_so_far += 1
        row |= {"utc": utc_text(fields["utc"])} if "utc" in fields else {}
        row |= {"payload": payload.hex(), "text": self._to_text(payload)}
        known = (name for name in _DECIMALS if fields.get(name) is not None)
        row |= {name: round(float(fields[name]), _DECIMALS[name]) + 0.0 for name in known}
        if test := TrialPayload.parse(payload):
            row |= vars(test)
        if self._with_channel:
            gains = np.nan_to_num(fields["channel"]).tolist()
            row["channel"] = [[float(f"{g.real:.5g}"), float(f"{g.imag:.5g}")] for g in gains]
        return row
