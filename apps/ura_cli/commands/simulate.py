"""Write a simulated recording, and beside it a list of the messages that were sent."""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np

import ura
from ura import limits
from ura.numerics.arrays import ComplexArray
from ura.packets import Senders
from ura.scheme import AnyScheme
from ura.simulation import sensor_reading
from ura_cli.demos import rehearsal
from ura_cli.flags import options
from ura_cli.outputs import console
from ura_cli.outputs.listed_frames import ListedFrames


def add_arguments(parser: argparse.ArgumentParser) -> None:
    console.add_samples_arguments(parser)
    parser.add_argument(
        "--frames", type=options.at_least(1), default=10, metavar="N", help="(default 10)"
    )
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
    if scheme.packets:
        options.check_room_for_readings(scheme, channel["users"], args.frames)
    frames = _frames(scheme, channel, args)
    ListedFrames(args).save(frames, antennas, scheme, "Simulated by gr-ura, in noise of unit power")
    return 0


def _frames(
    scheme: AnyScheme, channel: dict[str, Any], args: argparse.Namespace
) -> Iterator[tuple[ComplexArray, list[bytes]]]:
    """Each frame's samples, and the messages or packets that it delivers."""
    rng = np.random.default_rng(args.seed)
    users, number = channel["users"], 0
    sensors = scheme.packets and Senders(
        scheme, lambda user: sensor_reading(scheme, rng, user, users, args.frames - number), rng
    )
    for number in range(args.frames):  # noqa: B007 - the sensors read it
        bits, packets = sensors.frame(users) if sensors else (None, [])
        simulation = ura.simulate(scheme, seed=rng, bits=bits, **channel)
        yield simulation.samples, packets if sensors else ura.pack(simulation.bits)
