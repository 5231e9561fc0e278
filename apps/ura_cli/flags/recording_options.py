"""The flags that say what a recording holds, where its files do not."""

import argparse

from ura.air.kinds import Signal
from ura.recordings import Recording, open_recording
from ura_cli.flags import air_options, options
from ura_cli.flags.adding import adder


def add_recording(parser: argparse.ArgumentParser) -> None:
    """Add them, with those of the waveform, the scheme and the receiver."""
    add = adder(parser, "what the file does not say")
    add("--antennas N", "interleaved in one raw file (default 1)", least=1)
    add("--datatype TYPE", "of the samples: cf32_le (default), ci16_le, cu8, ...")
    add("--offset N", "samples before the first frame", least=0, default=0)
    add("--variable NAME", "the array to read from a .mat or .npz file")
    air_options.add_air(parser, "find frames by their beacons", "find free-running bursts", True)
    options.add_scheme(parser)
    options.add_receiver(parser)


def recording_from(
    args: argparse.Namespace, files: list[str], join: bool = False, timeout: float | None = None
) -> Recording:
    """Open the files of one recording."""
    layout = args.antennas, args.datatype, args.offset, args.variable, options.scheme_from(args)
    tuning = {"radio_rate": args.radio_rate, "shift": args.shift}
    return open_recording(files, *layout, join=join, timeout=timeout, **tuning)


def signal_from(args: argparse.Namespace, recording: Recording) -> Signal:
    """Its waveform, or else the scheme of its bare frames."""
    scheme = options.scheme_from(args, recording.scheme)
    return air_options.waveform_from(args, scheme, recording.waveform) or scheme
