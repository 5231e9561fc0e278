"""The flags that say what a file holds: a radio's raw samples, their rate, tuning and layout."""

import argparse
import dataclasses
from typing import Any

from ura.air import FreeRunning, Waveform
from ura.air.free.format.burst_format import MODULATIONS
from ura.air.kinds import Signal
from ura.air.waveforms import AnyWaveform
from ura.files import scheme_file
from ura.recordings import Recording, open_recording
from ura.scheme import AnyScheme
from ura_cli.flags import options
from ura_cli.flags.adding import Add, adder, given, refuse

_SETTINGS = "--sample-rate --radius --max-frequency --modulation"


def add_air(parser: argparse.ArgumentParser, air: str, free: str, receive: bool) -> None:
    """Add --air and --free, with these as their help, and the waveform's flags."""
    add = adder(parser, "a radio's raw samples")
    add("--air", air)
    add("--free", free)
    add_modulation(add, "--free")
    add("--sample-rate HZ", "the waveform's rate (default 1e6)")
    usual = "what it states, or else the waveform's" if receive else "the waveform's"
    add("--radio-rate HZ", f"the file's rate (default: {usual})")
    add("--shift HZ", "how far the signal's centre lies above the file's (default 0)")
    if receive:
        add("--radius M", "with --air: how far away a device may be")
        add("--max-frequency HZ", "how far off a device's carrier may be")


def add_modulation(add: Add, needs: str) -> None:
    """Add --modulation, which goes with the flag `needs`."""
    add(
        "--modulation",
        f"with {needs}: gmsk is what FSK chips send (default {FreeRunning.modulation})",
        choices=MODULATIONS,
    )


def waveform_from(
    args: argparse.Namespace, scheme: AnyScheme, stored: AnyWaveform | None = None
) -> AnyWaveform | None:
    """The waveform, if a flag or the recording asks for one."""
    if stored is None and not (args.air or args.free):
        reason = "needs --air or --free; without them a sample is a codeword's sample"
        refuse(args, f"{_SETTINGS} --radio-rate --shift", reason)
        return None
    if args.free or isinstance(stored, FreeRunning):
        return free_waveform(args, stored)
    return beacon_waveform(args, scheme, stored)


def beacon_waveform(
    args: argparse.Namespace, scheme: AnyScheme, stored: Waveform | None = None
) -> Waveform:
    """From a recording's settings, then those in the scheme file, then the flags."""
    refuse(args, "--modulation", "is for free-running bursts: the beacon waveform has only one")
    table = scheme_file.waveform_to_dict(stored) if stored else {}
    settings = table | _in_scheme_file(args, stored) | given(args, f"{_SETTINGS} --period")
    return scheme_file.waveform_from_dict(scheme, settings)


def free_waveform(args: argparse.Namespace, stored: AnyWaveform | None = None) -> FreeRunning:
    """Likewise. It has one codebook, so of a scheme file only the rate counts."""
    refuse(args, "--radius", "is for beacons: a free-running device may be at any distance")
    table = dataclasses.asdict(stored) if isinstance(stored, FreeRunning) else {}
    rate = _in_scheme_file(args, stored).get("sample_rate", FreeRunning.sample_rate)
    return FreeRunning(**table | {"sample_rate": rate} | given(args, _SETTINGS))


def has_firm_rate(args: argparse.Namespace, stored: AnyWaveform | None) -> bool:
    """Whether anything but a default gives the waveform's rate."""
    return args.sample_rate is not None or "sample_rate" in _in_scheme_file(args, stored)


def _in_scheme_file(args: argparse.Namespace, stored: AnyWaveform | None) -> dict[str, Any]:
    """Only a flag replaces a recording's sample rate."""
    table = {} if args.scheme is None else scheme_file.load_with_waveform(args.scheme)[1]
    return table | ({"sample_rate": stored.sample_rate} if stored else {})


def add_recording(parser: argparse.ArgumentParser) -> None:
    """Add them, with those of the waveform, the scheme and the receiver."""
    add = adder(parser, "what the file does not say")
    add("--antennas N", "interleaved in one raw file (default 1)", least=1)
    add("--datatype TYPE", "of the samples: cf32_le (default), ci16_le, cu8, ...")
    add("--offset N", "samples before the first frame", least=0, default=0)
    add("--variable NAME", "the array to read from a .mat or .npz file")
    add_air(parser, "find frames by their beacons", "find free-running bursts", True)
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
    return waveform_from(args, scheme, recording.waveform) or scheme
