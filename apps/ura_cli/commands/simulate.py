"""Write a simulated recording, and beside it a list of the messages that were sent."""

import argparse
import time
from dataclasses import replace

import numpy as np

import ura
from ura import AntennaArray, FreeRunning, UraError, limits, load_array, save_array
from ura.air.simulated.rehearsal import Rehearsal
from ura.files import textfile
from ura.parallel.threads import serial_blas
from ura.recordings.writer import Writer, recording_paths
from ura_cli.flags import air_options, message_options, options
from ura_cli.flags.adding import add_flag, adder
from ura_cli.outputs import console, rows
from ura_cli.outputs.listed_frames import ListedFrames

_REHEARSAL = ("free", "devices", "sites", "seconds", "array", "modulation")
_KRAKEN = replace(AntennaArray.circle(5, 0.125), frequency=868.3e6)
_CLOCK_ERROR = 0.3  # Seconds from one site to the next, for a few sites.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    console.add_samples_arguments(parser)
    add_flag(parser, "--frames N", "(default 10)", least=1, default=10)
    options.add_channel(parser)
    options.add_scheme(parser)
    add = adder(parser, "a sensor trial, in place of frames")
    add("--free", "numbered sensors, of which some die")
    add("--devices N", "(default 200)", default=200)
    add("--sites NAMES", "(default north,south)", default="north,south")
    add("--seconds S", "(default 20)", default=20.0)
    add("--array FILE", "each site's antennas (default: a KrakenSDR's circle)")
    air_options.add_modulation(add, "--free")
    parser.set_defaults(default_of=parser.get_default)


def run(args: argparse.Namespace) -> None:
    for name, value in vars(args).items():
        misplaced = (name in _REHEARSAL) != args.free and value != args.default_of(name)
        if misplaced and name not in ("output", "force", "seed"):
            place = "is for frames, and not for" if args.free else "needs"
            raise ura.UraError(f"--{name.replace('_', '-')} {place} --free")
    if args.free:
        _rehearse(args)
        return
    scheme = options.scheme_from(args)
    channel = options.channel_from(args)
    antennas = limits.check_antennas(channel["antennas"], scheme.frame_length)
    rng = np.random.default_rng(args.seed)
    frames = (
        (ura.simulate(scheme, seed=rng, bits=bits, **channel).samples, payloads)
        for bits, payloads in message_options.simulated_frames(scheme, args.users, args.frames, rng)
    )
    ListedFrames(args).save(frames, antennas, scheme, "Simulated by gr-ura, in noise of unit power")


def _rehearse(args: argparse.Namespace) -> None:
    """Write NAME-SITE for each site, NAME.array.toml, and the truth in NAME.devices.jsonl."""
    name, sites = args.output, [site.strip() for site in args.sites.split(",")]
    if name == "-" or len(set(sites)) < len(sites) or not all(map(rows.is_site, sites)):
        raise UraError("give --output a name, and each of --sites a plain name of its own")
    waveform = FreeRunning(modulation=args.modulation or FreeRunning.modulation)
    array = _KRAKEN if args.array is None else load_array(args.array)
    array = replace(array, frequency=array.frequency or _KRAKEN.frequency)
    devices = limits.whole_number("--devices", args.devices, 1, 2000)
    seconds = limits.real_number("--seconds", args.seconds, 0.2, 3600)
    trial, began = Rehearsal(waveform, devices, len(sites), seconds, args.seed), time.time()
    for site in sites:
        recording_paths(f"{name}-{site}", args.force)
    truth = textfile.check_new(f"{name}.devices.jsonl", args.force)
    save_array(array, f"{name}.array.toml", args.force)
    facts = {"frequency": array.frequency, "datatype": "ci8", "overwrite": args.force}
    with console.progress(len(sites) * trial.samples, "sample", True) as bar, serial_blas:
        for number, site in enumerate(sites):
            with Writer(f"{name}-{site}", array.antennas, waveform=waveform, **facts) as writer:
                writer.set_time(0, began + _CLOCK_ERROR * (number % 4))
                for piece in trial.heard_at(number, array):
                    writer.write(piece)
                    bar.update(piece.shape[1])
    lines = (
        {"device": n + 1, "sent": int(trial.sent[n]), "silent": bool(trial.silent[n])}
        | {"bearings": dict(zip(sites, trial.bearings[:, n].round(2).tolist()))}
        for n in range(devices)
    )
    textfile.write_text(truth, "".join(f"{console.json_line(row)}\n" for row in lines), args.force)
    console.note(
        f"{', '.join(f'{name}-{site}' for site in sites)}: {trial.sent.sum():,} packets; the array "
        f"is in {name}.array.toml, and the truth in {truth}"
    )
