"""Write a simulated recording, and beside it a list of the messages that were sent."""

import argparse
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

import ura
from ura import limits
from ura.files import textfile
from ura.numerics.arrays import ComplexArray
from ura.packets import Senders
from ura.recordings import saving, sent
from ura.scheme import AnyScheme
from ura.simulation import sensor_reading
from ura_cli.demos import rehearsal
from ura_cli.flags import options
from ura_cli.outputs import console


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
    target = saving.check_output(args.output, args.force)
    truth = textfile.check_new(sent.sent_path(target), args.force)
    users = console.counted(channel["users"], "user")
    with closing(_frames(scheme, channel, args, truth)) as frames:
        saving.save_samples(
            args.output,
            frames,
            (antennas, args.frames * scheme.frame_length),
            args.force,
            scheme=scheme,
            description=f"Simulated by gr-ura: {users} a frame, noise of unit power.",
        )
    console.note(
        f"{target}: {console.counted(args.frames, 'frame')} of {users} on "
        f"{console.counted(antennas, 'antenna')}; what was sent is in {truth}"
    )
    return 0


def _frames(
    scheme: AnyScheme, channel: dict[str, Any], args: argparse.Namespace, truth: Path
) -> Generator[ComplexArray, None, None]:
    """Simulate each frame, and list its messages once its samples have been saved."""
    rng = np.random.default_rng(args.seed)
    users, number = channel["users"], 0
    sensors = scheme.packets and Senders(
        scheme, lambda user: sensor_reading(scheme, rng, user, users, args.frames - number), rng
    )
    with open(truth, "w" if args.force else "x") as file, console.progress(args.frames) as bar:
        for number in range(args.frames):
            bits, packets = sensors.frame(users) if sensors else (None, [])
            simulation = ura.simulate(scheme, seed=rng, bits=bits, **channel)
            yield simulation.samples
            file.write(sent.sent_lines(number, packets if sensors else ura.pack(simulation.bits)))
            file.flush()
            bar.update()
