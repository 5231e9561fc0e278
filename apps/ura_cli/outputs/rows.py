"""A message as a row, with the same fields for --json, --csv and --mqtt."""

import argparse

import numpy as np

from ura.air.receiving import Message
from ura.air.receiving.clock import utc_text
from ura.scheme import AnyScheme
from ura.trial import TrialPayload
from ura_cli.flags.adding import adder
from ura_cli.outputs.base import Run
from ura_cli.outputs.console import Row, payload_fields

_BEACON = {
    "seconds": 6,
    "frequency_offset": 1,
    "timing_offset": 3,
    "delay": 9,
    "distance": 0,
    "carrier_offset": 1,
    "clock_offset": 2,
    "beacon_snr_db": 2,
}
_BEARING = {"bearing": 2, "bearing_fit": 3}
_DECIMALS = {"snr_db": 2, "doubt": 6} | _BEACON | _BEARING
_NUMBERS = ["device", "boot", "counter", "reading"]
_CHANNEL = ["channel", "frequency"]
FIELDS = [
    *("site", "utc", "frame", "packet", "start", "nonce", "payload", "text"),
    *(*_NUMBERS, *_DECIMALS, *_CHANNEL),
]
"""All that a row can have."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that add fields."""
    add = adder(parser)
    add("--site NAME", "this receiver's, for each row and MQTT topic", type=_site)
    add("--array FILE", "the antennas' positions, to give each row a bearing")
    add("--with-channel", "give each row the channel: [real, imaginary] for each antenna")


def fields_of(args: argparse.Namespace, run: Run) -> list[str]:
    """Those that the rows of a run can have."""
    if run.scheme is None:
        fields = ["packet", "seconds", "frequency_offset", "snr_db", "start", "payload", "text"]
        more = ["nonce"]
    else:
        fields = ["frame", "payload", "snr_db", "text"]
        more = [] if isinstance(run.signal, AnyScheme) else list(_BEACON)
        more += [] if run.scheme.packets else ["doubt"]
    optional = [(["utc"], run.timed), (more + _NUMBERS, True), (["site"], args.site)]
    optional += [(list(_BEARING), args.array), (_CHANNEL, args.with_channel)]
    return fields + [name for names, wanted in optional if wanted for name in names]


def row_of(message: Message, number: int, args: argparse.Namespace, run: Run) -> Row:
    """The row of a run's message, which has `number` others before it."""
    payload, scheme = message.payload, run.scheme
    fields: Row = message.fields | {"seconds": message.fields.get("time")}
    if "frame" in fields:
        row: Row = {"frame": int(fields["frame"])}
    else:
        row = {"packet": number, "start": fields["start"]}
    row |= {"site": args.site} if args.site else {}
    row |= {"utc": utc_text(fields["utc"])} if "utc" in fields else {}
    row |= payload_fields(payload, scheme)
    row |= {"nonce": fields["nonce"]} if "nonce" in fields else {}
    known = (name for name in _DECIMALS if fields.get(name) is not None)
    row |= {name: round(float(fields[name]), _DECIMALS[name]) + 0.0 for name in known}
    if sent := TrialPayload.parse(payload):
        row |= sent.numbers
        if sent.reading is not None:
            row["reading"], row["text"] = payload_fields(sent.reading, scheme).values()
    if args.with_channel:
        gains = np.nan_to_num(fields["channel"]).tolist()
        row["channel"] = [[float(f"{g.real:.5g}"), float(f"{g.imag:.5g}")] for g in gains]
        row |= {"frequency": run.frequency} if run.frequency else {}
    return row


def is_site(name: str) -> bool:
    """Whether a name can stand in an MQTT topic and in a file's name."""
    return 0 < len(name) <= 64 and name.isprintable() and not set(name) & set("/+#")


def _site(name: str) -> str:
    if not is_site(name):
        raise argparse.ArgumentTypeError("give up to 64 plain signs, with no /, + or #")
    return name
