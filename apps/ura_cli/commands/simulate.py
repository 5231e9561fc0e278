"""Write a simulated recording, and beside it a list of the messages that were sent."""

import argparse

import numpy as np

import ura
from ura import limits
from ura_cli.demos import rehearsal
from ura_cli.flags import message_options, options
from ura_cli.flags.adding import add_flag
from ura_cli.outputs import console
from ura_cli.outputs.listed_frames import ListedFrames


def add_arguments(parser: argparse.ArgumentParser) -> None:
    console.add_samples_arguments(parser)
    add_flag(parser, "--frames N", "(default 10)", least=1, default=10)
    options.add_channel(parser)
    options.add_scheme(parser)
    rehearsal.add_arguments(parser)
    parser.set_defaults(default_of=parser.get_default)


def run(args: argparse.Namespace) -> int:
    for name, value in vars(args).items():
        misplaced = (name in rehearsal.FLAGS) != args.free and value != args.default_of(name)
        if misplaced and name not in ("output", "force", "seed"):
            place = "is for frames, and not for" if args.free else "needs"
            raise ura.UraError(f"--{name.replace('_', '-')} {place} --free")
    if args.free:
        rehearsal.write(args)
        return 0
    scheme = options.scheme_from(args)
    channel = options.channel_from(args)
    antennas = limits.check_antennas(channel["antennas"], scheme.frame_length)
    rng = np.random.default_rng(args.seed)
    frames = (
        (ura.simulate(scheme, seed=rng, bits=bits, **channel).samples, payloads)
        for bits, payloads in message_options.simulated_frames(scheme, args.users, args.frames, rng)
    )
    ListedFrames(args).save(frames, antennas, scheme, "Simulated by gr-ura, in noise of unit power")
    return 0
