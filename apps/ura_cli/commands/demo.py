"""Run a simulated cell through a real flowgraph, or with --free a crowd that has no beacon."""

import argparse
import json
import os
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from ura import Score, UraError
from ura.channels import Cell, LineOfSight, Measured
from ura.files.messages import printable
from ura.scheme import AnyScheme
from ura_cli.demos import air_demo, packet_demo
from ura_cli.flags import options
from ura_cli.outputs.console import SHARED_CHUNKS, RowPrinter, counted, note, progress

_SHOWN_PACKETS = 5
_SPANNING = "A packet spans several frames. A row shows a frame in which packets end.\n"
_COLUMNS = {"frame": "5d", "sent": "6d", "missed": "6d", "false": "6d"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--frames", type=options.at_least(1), metavar="N", help="to send (default 5; 50 live)"
    )
    parser.add_argument(
        "--json", action="store_true", help="a JSON line for each frame, and a last one with totals"
    )
    air_demo.add_arguments(parser)
    options.add_channel(parser)
    parser.set_defaults(users=None)
    options.add_scheme(parser)
    options.add_receiver(parser)


def run(args: argparse.Namespace) -> int:
    # GNU Radio reads this as it is imported. By default it may log among the results.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    args.frames = args.frames or (50 if args.live else 5)
    if args.record is not None and not args.live:
        raise UraError("--record needs --live")
    if args.users is None:
        args.users = 100 if args.free else 150
    beacon = args.air or args.live
    kind = air_demo.free_crowd if args.free else air_demo.beacon_cell if beacon else _cell
    introduction, sends_packets, scored = kind(args)
    if not args.json:
        print(introduction + (_SPANNING if sends_packets and not args.free else ""), flush=True)
    # A free-running receiver decodes a stream, and so has no time for one frame.
    columns = _COLUMNS if args.free else _COLUMNS | {"decode_seconds": ".2f"}
    printer, tally = RowPrinter("json" if args.json else "table", columns), _Tally(args.live)
    with progress(args.frames) as bar, closing(scored) as reports:
        for report in reports:
            tally.add(report)
            if args.json or report["sent"] or report["false"] or args.free or not sends_packets:
                printer.print([{name: round(report[name], 4) for name in columns}])
            bar.update()
    if tally.frames < args.frames and not (sends_packets and tally.frames):
        raise UraError(f"the flowgraph ended after {counted(tally.frames, 'frame')}")
    if args.json:
        print(json.dumps(tally.as_json(timed=not args.free)))
    else:
        _conclude(tally, "packet" if sends_packets else "message")
    return 0


@dataclass
class _Tally:
    live: bool
    total: Score = field(default_factory=Score)
    frames: int = 0
    seconds: float = 0.0
    overloaded: int = 0
    dropped: int = 0
    withheld: int = 0
    shared_chunks: bool = False
    band_taken: float = 0.0
    first_packets: list[bytes] = field(default_factory=list)

    def add(self, report: dict[str, Any]) -> None:
        self.dropped += report.get("status", "decoded") != "decoded"
        if self.dropped and not self.live:
            raise UraError(f"frame {report['frame']} was not decoded: {report['reason']}")
        self.total += Score(report["sent"], report["missed"], report["false"])
        self.frames += 1
        self.seconds += report.get("decode_seconds", 0)
        self.overloaded += report.get("overloaded", False)
        self.withheld += report.get("withheld", 0)
        self.shared_chunks |= report.get("shared_chunks", False)
        self.band_taken = report.get("band_taken", 0.0)
        self.first_packets = self.first_packets or report.get("packets", [])[:_SHOWN_PACKETS]

    @property
    def seconds_a_frame(self) -> float:
        return self.seconds / max(self.frames - self.dropped, 1)

    def as_json(self, timed: bool) -> dict[str, float]:
        names = ("sent", "missed", "false", "pe", "errors")
        totals = {"frames": self.frames} | {name: getattr(self.total, name) for name in names}
        seconds = round(self.seconds_a_frame, 4)
        totals |= {"dropped": self.dropped} if self.live else {}
        more = {"overloaded": self.overloaded, "withheld": self.withheld, "decode_seconds": seconds}
        return totals | (more if timed else {})


def _cell(args: argparse.Namespace) -> tuple[str, bool, packet_demo.Reports]:
    """The introduction, whether packets are sent, and each frame's scored report."""
    if any(x is not None for x in (args.radius, args.multipath, args.oscillator, args.neighbour)):
        raise UraError("--radius, --multipath, --oscillator and --neighbour need --air or --free")
    if args.modulation:
        raise UraError("--modulation needs --free")
    scheme, cell = options.scheme_from(args), options.channel_from(args)
    if scheme.packets:
        return _introduction(scheme, cell), True, packet_demo.reports(args, scheme, cell)
    from gnuradio.ura.support.flowgraphs.cell_flowgraph import CellFlowgraph

    source = cell | {"frames": args.frames, "seed": args.seed}
    flowgraph = CellFlowgraph(scheme, source, options.receiver_from(args))
    return _introduction(scheme, cell), False, flowgraph.reports()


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


def _conclude(tally: _Tally, noun: str) -> None:
    if tally.first_packets:
        print("\nThe first to arrive:", *map(printable, tally.first_packets), sep="\n  ")
    if tally.withheld:
        print(f"\nThe receiver withheld {counted(tally.withheld, 'doubtful message')}.")
    if tally.band_taken:
        print(f"\nNeighbours took the band {tally.band_taken:.0%} of the time.")
    if tally.live:
        print(
            f"\nThe receiver had no time for {tally.dropped} of {counted(tally.frames, 'frame')}."
        )
    total = tally.total
    timing = f" A frame took {tally.seconds_a_frame:.2f} s to decode."
    print(
        f"\nReceived {total.sent - total.missed:,} of {counted(total.sent, noun)}: "
        f"{total.missed:,} missed, {total.false:,} false, Pe {total.pe:.4f}."
        + (timing if tally.seconds else ""),
        flush=True,
    )
    if tally.shared_chunks:
        note(SHARED_CHUNKS)
    elif tally.overloaded:
        note("To relieve overloaded frames, lower --users or raise --slot-length or --antennas.")
