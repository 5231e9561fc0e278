"""Run a simulated cell through a real flowgraph, or with --free a crowd that has no beacon."""

import argparse
import json
import os
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from ura import Score, UraError
from ura.files.messages import printable
from ura_cli.flags import air_options, options, scene_options
from ura_cli.flags.adding import adder, refuse
from ura_cli.outputs.console import SHARED_CHUNKS, RowPrinter, counted, note, progress

_SHOWN_PACKETS = 5
_SPANNING = "A packet spans several frames. A row shows a frame in which packets end.\n"
_COLUMNS = {"frame": "5d", "sent": "6d", "missed": "6d", "false": "6d"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = adder(parser)
    add("--frames N", "to send (default 5; 50 live)", least=1)
    add("--json", "a JSON line for each frame, and a last one with totals")
    group = parser.add_argument_group("from raw samples, with every radio's errors")
    kind, add = adder(group.add_mutually_exclusive_group()), adder(group)
    kind("--air", "the cell answers a beacon; Fourier codebook")
    kind("--live", "the same in real time, ten frames a second: within 150 m, EPA, at -5 to 15 dB")
    kind(
        "--free",
        "devices send with no beacon; by default 100 at once, on 4 antennas, at 0 to 20 dB",
    )
    add("--record NAME", "with --live: keep the recording that it replays")
    scene_options.add_scene(add)
    air_options.add_modulation(add, "--free")
    options.add_channel(parser)
    parser.set_defaults(users=None)
    options.add_scheme(parser)
    options.add_receiver(parser)


def run(args: argparse.Namespace) -> int:
    # GNU Radio reads this as it is imported. By default it may log among the results.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    from gnuradio import gr

    from ura_cli.demos import flowgraph, scenes

    args.frames = args.frames or (50 if args.live else 5)
    if not args.live:
        refuse(args, "--record", "needs --live")
    if args.users is None:
        args.users = 100 if args.free else 150
    cell = scenes.beacon_cell if args.air or args.live else scenes.bare_cell
    demo = (scenes.free_crowd if args.free else cell)(args, top := gr.top_block("ura_demo"))
    spanning = demo.packets and not args.free
    if not args.json:
        print(demo.introduction + (_SPANNING if spanning else ""), flush=True)
    # A free-running receiver decodes a stream, and so has no time for one frame.
    columns = _COLUMNS if args.free else _COLUMNS | {"decode_seconds": ".2f"}
    printer, tally = RowPrinter("json" if args.json else "table", columns), _Tally(args.live)
    messages = flowgraph.published(top, demo.block, demo.port)
    with progress(args.frames) as bar, closing(messages):
        for report in islice(demo.reports(messages), args.frames):
            tally.add(report)
            if args.json or report["sent"] or report["false"] or not spanning:
                printer.print([{name: round(report[name], 4) for name in columns}])
            bar.update()
    if tally.frames < args.frames:
        raise UraError(f"the flowgraph ended after {counted(tally.frames, 'frame')}")
    if args.json:
        print(json.dumps(tally.as_json(timed=not args.free)))
    else:
        _conclude(tally, "packet" if demo.packets else "message")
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
