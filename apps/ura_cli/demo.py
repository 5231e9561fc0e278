"""Run a simulated cell through a real flowgraph. With --packets, its users send text readings."""

import argparse
import json
import os
from collections.abc import Generator
from contextlib import closing
from typing import Any

from ura import Score, UraError
from ura.channels import Cell, LineOfSight, Measured
from ura.files.messages import printable
from ura.scheme import AnyScheme
from ura_cli import options, packet_demo
from ura_cli.output import Column, RowPrinter, counted, note, progress

_SHOWN_PACKETS = 5
_COLUMNS = [
    Column("frame", 5, "d"),
    Column("sent", 6, "d"),
    Column("missed", 6, "d"),
    Column("false", 6, "d"),
    Column("decode_seconds", 0, ".2f"),
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--frames", type=options.at_least(1), default=5, metavar="N", help="to send (default 5)"
    )
    parser.add_argument(
        "--json", action="store_true", help="a JSON line for each frame, and a last one with totals"
    )
    options.add_channel(parser)
    options.add_scheme(parser)
    options.add_receiver(parser)


def run(args: argparse.Namespace) -> int:
    scheme, cell = options.scheme_from(args), options.channel_from(args)
    # GNU Radio reads this as it is imported. By default it may log among the results.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    scored = (packet_demo.reports if scheme.packets else _reports)(args, scheme, cell)
    if not args.json:
        print(_introduction(scheme, cell), flush=True)
    printer = RowPrinter("json" if args.json else "table", _COLUMNS)
    seconds, overloaded, frames, total = 0.0, 0, 0, Score()
    packets: list[bytes] = []
    with progress(args.frames) as bar, closing(scored) as reports:
        for report in reports:
            if report["status"] != "decoded":
                raise UraError(f"frame {report['frame']} was not decoded: {report['reason']}")
            printer.row(*(round(report[column.name], 4) for column in _COLUMNS))
            seconds += report["decode_seconds"]
            overloaded += report["overloaded"]
            frames += 1
            total += Score(report["sent"], report["missed"], report["false"])
            packets = packets or report.get("packets", [])
            bar.update()
    if frames < args.frames and not (scheme.packets and frames):
        raise UraError(f"the flowgraph ended after {counted(frames, 'frame')}")
    if packets and not args.json:
        print("\nThe first to arrive:", *map(printable, packets[:_SHOWN_PACKETS]), sep="\n  ")
    noun = "packet" if scheme.packets else "message"
    _conclude(args, total, noun, frames, seconds / frames, overloaded)
    return 0


def _reports(
    args: argparse.Namespace, scheme: AnyScheme, cell: dict[str, Any]
) -> Generator[dict[str, Any], None, None]:
    from gnuradio.ura.support.cell_flowgraph import CellFlowgraph

    source = cell | {"frames": args.frames, "seed": args.seed}
    return CellFlowgraph(scheme, source, options.receiver_from(args)).reports()


def _introduction(scheme: AnyScheme, cell: dict[str, Any]) -> str:
    model = cell["model"]
    if isinstance(model, Cell):
        place = f"the paper's cell at {model.power_dbm:g} dBm"
    else:
        names: dict[type, str] = {Measured: "measured channels", LineOfSight: "line of sight"}
        place = f"{names.get(type(model), 'equal powers')} at {model.snr_db:g} dB"
    moving = f", moving at {cell['speed_kmh']:g} km/h" if cell["speed_kmh"] else ""
    blocks = packet_demo.BLOCKS if scheme.packets else "cell source -> receiver -> scoreboard"
    return (
        f"{counted(cell['users'], 'user')} on {counted(cell['antennas'], 'antenna')}, all at once: "
        f"{place}{moving}.\nEach sends {scheme.message_bits} bits in the same "
        f"{counted(scheme.slots, 'slot')} of {scheme.slot_length} samples.\n"
        f"Flowgraph: {blocks}\n"
    )


def _conclude(
    args: argparse.Namespace, total: Score, noun: str, frames: int, seconds: float, overloaded: int
) -> None:
    if args.json:
        names = ("sent", "missed", "false", "pe", "errors")
        totals = {"frames": frames} | {name: getattr(total, name) for name in names}
        print(json.dumps(totals | {"overloaded": overloaded, "decode_seconds": round(seconds, 4)}))
        return
    print(
        f"\nReceived {total.sent - total.missed:,} of {counted(total.sent, noun)}: "
        f"{total.missed:,} missed, {total.false:,} false, Pe {total.pe:.4f}. "
        f"A frame took {seconds:.2f} s to decode.",
        flush=True,
    )
    if overloaded:
        note("To relieve overloaded frames, lower --users or raise --slot-length or --antennas.")
