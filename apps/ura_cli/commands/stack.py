"""Add up frames that one transmitter sent from many places, into frames of many users."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack, closing

import numpy as np

from ura.numerics.arrays import ComplexArray
from ura.recordings.stacking import Stacker
from ura.recordings.survey import Survey
from ura_cli.flags import air_options, options
from ura_cli.flags.adding import adder
from ura_cli.outputs import console
from ura_cli.outputs.console import counted
from ura_cli.outputs.listed_frames import ListedFrames


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = adder(parser)
    add("files RECORDING", "of `ura transmit --virtual-devices 1`", nargs="+")
    add("--users N", "in a frame (default 150)", least=1, default=150)
    add("--frames N", "(default 10)", least=1, default=10)
    add("--seed N", "of the choice (default 0)", least=0, default=0)
    console.add_samples_arguments(parser)
    air_options.add_recording(parser)


def run(args: argparse.Namespace) -> None:
    output = ListedFrames(args)
    with ExitStack() as files:
        opened = (files.enter_context(air_options.recording_from(args, [f])) for f in args.files)
        # A pattern such as walk.* names a recording once for each of its two files.
        recordings = {each.name: each for each in opened}.values()
        signals = [(each, air_options.signal_from(args, each)) for each in recordings]
        with console.progress(sum(each.samples for each in recordings), "sample", True) as bar:
            how = options.decoding_from(args)
            survey = Survey(signals, output.truth.parent, how, bar.update, console.warn)
    stacker, rng = Stacker(survey), np.random.default_rng(args.seed)
    stacker.check(args.users)
    uses, revisits = np.zeros(len(survey.singles)), []

    def frames() -> Iterator[tuple[ComplexArray, list[bytes]]]:
        for _ in range(args.frames):
            chosen = stacker.choose(rng, args.users, uses)
            singles = [survey.singles[each] for each in chosen]
            uses[chosen] += 1
            revisits.append(args.users - len({each.place for each in singles}))
            yield stacker.add_up(rng, chosen), [each.payload for each in singles]

    with closing(survey):
        what = f"Stacked by gr-ura from {counted(len(survey.singles), 'single frame')}"
        output.save(frames(), survey.antennas, stacker.signal, what)
    alone, stacked = stacker.snr_db_of(1), stacker.snr_db_of(args.users)
    console.note(str(survey))
    console.note(
        f"reused a place within a frame {counted(sum(revisits), 'time')}, and a single frame in a "
        f"later one {counted(int(uses.sum()) - np.count_nonzero(uses), 'time')}"
    )
    console.note(
        f"the added noise costs {alone - stacked:.1f} dB: the mean SNR falls from {alone:.1f} to "
        f"{stacked:.1f} dB"
    )
