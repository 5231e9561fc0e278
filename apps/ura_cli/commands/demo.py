"""Run a simulated cell through a real flowgraph, or with --free a crowd that has no beacon."""

import argparse
import json
import os
from collections import Counter
from contextlib import closing
from itertools import islice
from typing import Any

from ura import Score, UraError
from ura.files.messages import printable
from ura_cli.flags import air_options, options, scene_options
from ura_cli.flags.adding import adder, refuse
from ura_cli.outputs.console import RowPrinter, counted, note, progress

_SHOWN_PACKETS = 5
_SUMMED = "sent missed false withheld overloaded shared_chunks decode_seconds".split()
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


def run(args: argparse.Namespace) -> None:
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
    printer = RowPrinter("json" if args.json else "table", columns)
    sums, packets, band_taken = Counter[str](), list[bytes](), 0.0
    messages = flowgraph.published(top, demo.block, demo.port)
    with progress(args.frames) as bar, closing(messages):
        for report in islice(demo.reports(messages), args.frames):
            if (dropped := report.get("status", "decoded") != "decoded") and not args.live:
                raise UraError(f"frame {report['frame']} was not decoded: {report['reason']}")
            sums.update({key: report.get(key, 0) for key in _SUMMED}, frames=1, dropped=+dropped)
            packets, band_taken = packets or report.get("packets", []), report.get("band_taken", 0)
            if args.json or report["sent"] or report["false"] or not spanning:
                printer.print([{name: round(report[name], 4) for name in columns}])
            bar.update()
    if sums["frames"] < args.frames:
        raise UraError(f"the flowgraph ended after {counted(sums['frames'], 'frame')}")
    score = Score(sums["sent"], sums["missed"], sums["false"])
    decoded = args.frames - sums["dropped"]
    totals = {"frames": args.frames, **vars(score), "pe": score.pe, "errors": score.errors}
    totals |= {"dropped": sums["dropped"]} if args.live else {}
    if not args.free:
        totals |= {key: int(sums[key]) for key in ("overloaded", "withheld")}
        totals["decode_seconds"] = round(sums["decode_seconds"] / max(decoded, 1), 4)
    if args.json:
        print(json.dumps(totals))
        return
    if packets:
        print("\nThe first to arrive:", *map(printable, packets[:_SHOWN_PACKETS]), sep="\n  ")
    if band_taken:
        print(f"\nNeighbours took the band {band_taken:.0%} of the time.")
    _conclude(totals, "packet" if demo.packets else "message")
    if sums["shared_chunks"]:
        note("users whose messages are alike share chunks: give --scramble at both ends")
    elif sums["overloaded"]:
        note("To relieve overloaded frames, lower --users or raise --slot-length or --antennas.")


def _conclude(totals: dict[str, Any], noun: str) -> None:
    if withheld := totals.get("withheld"):
        print(f"\nThe receiver withheld {counted(withheld, 'doubtful message')}.")
    if "dropped" in totals:
        frames = counted(totals["frames"], "frame")
        print(f"\nThe receiver had no time for {totals['dropped']} of {frames}.")
    received = f"{totals['sent'] - totals['missed']:,} of {counted(totals['sent'], noun)}"
    errors = "{missed:,} missed, {false:,} false, Pe {pe:.4f}".format(**totals)
    seconds = totals.get("decode_seconds")
    timing = f" A frame took {seconds:.2f} s to decode." if seconds else ""
    print(f"\nReceived {received}: {errors}.{timing}", flush=True)
