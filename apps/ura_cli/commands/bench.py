"""Measure the receiver's time for each stage, its peak memory and its errors."""

import argparse
import json
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import ura
from ura.decoder import check_options
from ura.experiments import timing
from ura.scheme import AnyScheme
from ura.simulation import Simulation
from ura_cli.flags import options
from ura_cli.flags.adding import adder
from ura_cli.outputs import summary
from ura_cli.outputs.console import counted, progress, tabulate

PAPER_SAMPLE_RATE = 10e6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `ura bench`."""
    add = adder(parser)
    add("--frames N", "(default 10)", least=1, default=10)
    add("--workers N", "also decode the frames on N processes, and give the speed-up", least=2)
    add("--json", "print one JSON object")
    options.add_scheme(parser)
    options.add_receiver(parser)
    parser.set_defaults(threads=1)
    options.add_channel(parser)


def run(args: argparse.Namespace) -> None:
    """Simulate frames, time their decoding, and print the figures."""
    scheme, channel = options.scheme_from(args), options.channel_from(args)
    receiver = options.receiver_from(args)
    check_options(**receiver)
    options.name_ignored_flags(args, scheme)

    def frames() -> Iterator[Simulation]:
        rng = np.random.default_rng(args.seed)
        with progress(args.frames) as bar:
            for _ in range(args.frames):
                yield ura.simulate(scheme, seed=rng, **channel)
                bar.update()

    report = timing.time_frames(partial(ura.decode, scheme, **receiver), frames())
    report |= {"frames": args.frames, "threads": args.threads, "peak_mb": timing.peak_megabytes()}
    if args.workers:
        decoder = partial(ura.decode, scheme, **{**receiver, "threads": 1})
        samples = [sent.samples for sent in frames()]
        one, many = (timing.time_workers(decoder, samples, count) for count in (1, args.workers))
        report |= {"workers": args.workers, "speed_up": one / many}
    if args.json:
        print(json.dumps(report))
    else:
        _show(report, scheme)


def _show(report: dict[str, Any], scheme: AnyScheme) -> None:
    stages = report["stages"]
    frames, threads = counted(report["frames"], "frame"), counted(report["threads"], "thread")
    rows = [{"stage": name, "+-95%": row["scans_margin"]} | row for name, row in stages.items()]
    table = tabulate({"stage": "", "seconds": ".4f", "scans": ".2f", "+-95%": ".2f"}, rows)
    print(f"Mean of {frames} on {threads}\n", *table, sep="\n")
    rate = 1 / stages["total"]["seconds"]
    print(f"\nA scan       {report['scan_seconds']:.4f} s: one FFT of (32, 2^17) complex64")
    print(f"Peak memory  {report['peak_mb']:.0f} MB, with the simulator's and the scan's")
    errors = "{sent:,} sent, {missed:,} missed, {false:,} false".format(**report)
    print(f"Messages     {errors}{summary.withheld(report['withheld'])}")
    air = PAPER_SAMPLE_RATE / scheme.frame_length
    print(f"Frame rate   {rate:.1f} a second; at the paper's 10 MS/s the air carries {air:,.0f}")
    if "speed_up" in report:
        print(f"Speed-up     {report['speed_up']:.2f} on {report['workers']} processes")
