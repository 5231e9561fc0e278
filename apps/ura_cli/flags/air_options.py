"""The flags that say that a file holds a radio's raw samples, and at what rate and tuning."""

import argparse
import dataclasses
from collections.abc import Callable
from typing import Any

from ura.air import FreeRunning, Waveform
from ura.air.free.format.burst_format import MODULATIONS
from ura.air.waveforms import AnyWaveform
from ura.errors import UraError
from ura.files import scheme_file
from ura.scheme import AnyScheme
from ura_cli.flags import units

_SETTINGS = ("sample_rate", "radius", "max_frequency", "modulation")
_NEED_A_WAVEFORM = (*_SETTINGS, "radio_rate", "shift")


def add_air(parser: argparse.ArgumentParser, air: str, free: str, receive: bool) -> None:
    """Add --air and --free, with these as their help, and the waveform's flags."""
    add = parser.add_argument_group("a radio's raw samples").add_argument
    add("--air", action="store_true", help=air)
    add("--free", action="store_true", help=free)
    add_modulation(add, "--free")
    add("--sample-rate", type=units.hertz, metavar="HZ", help="the waveform's rate (default 1e6)")
    usual = "what it states, or else the waveform's" if receive else "the waveform's"
    add("--radio-rate", type=units.hertz, metavar="HZ", help=f"the file's rate (default: {usual})")
    add(
        "--shift",
        type=units.hertz,
        metavar="HZ",
        help="how far the signal's centre lies above the file's (default 0)",
    )
    if receive:
        add("--radius", type=float, metavar="M", help="with --air: how far away a device may be")
        add(
            "--max-frequency",
            type=units.hertz,
            metavar="HZ",
            help="how far off a device's carrier may be",
        )


def add_modulation(add: Callable[..., object], needs: str) -> None:
    """Add --modulation, which goes with the flag `needs`."""
    add(
        "--modulation",
        type=str.lower,
        choices=MODULATIONS,
        help=f"with {needs}: gmsk is what FSK chips send (default {FreeRunning.modulation})",
    )


def waveform_from(
    args: argparse.Namespace, scheme: AnyScheme, stored: AnyWaveform | None = None
) -> AnyWaveform | None:
    """The waveform, if a flag or the recording asks for one."""
    if stored is None and not (args.air or args.free):
        for name in _given(args, _NEED_A_WAVEFORM):
            raise UraError(
                f"--{name.replace('_', '-')} needs --air or --free; without them a sample is a "
                "codeword's sample"
            )
        return None
    if args.free or isinstance(stored, FreeRunning):
        return free_waveform(args, stored)
    return beacon_waveform(args, scheme, stored)


def beacon_waveform(
    args: argparse.Namespace, scheme: AnyScheme, stored: Waveform | None = None
) -> Waveform:
    """From a recording's settings, then those in the scheme file, then the flags."""
    if args.modulation is not None:
        raise UraError("--modulation is for free-running bursts: the beacon waveform has only one")
    table = scheme_file.waveform_to_dict(stored) if stored else {}
    settings = table | _in_scheme_file(args, stored) | _given(args, (*_SETTINGS, "period"))
    return scheme_file.waveform_from_dict(scheme, settings)


def free_waveform(args: argparse.Namespace, stored: AnyWaveform | None = None) -> FreeRunning:
    """Likewise. It has one codebook, so of a scheme file only the rate counts."""
    if "radius" in (flags := _given(args, _SETTINGS)):
        raise UraError("--radius is for beacons: a free-running device may be at any distance")
    table = dataclasses.asdict(stored) if isinstance(stored, FreeRunning) else {}
    rate = _in_scheme_file(args, stored).get("sample_rate", FreeRunning.sample_rate)
    return FreeRunning(**table | {"sample_rate": rate} | flags)


def has_firm_rate(args: argparse.Namespace, stored: AnyWaveform | None) -> bool:
    """Whether anything but a default gives the waveform's rate."""
    return args.sample_rate is not None or "sample_rate" in _in_scheme_file(args, stored)


def _in_scheme_file(args: argparse.Namespace, stored: AnyWaveform | None) -> dict[str, Any]:
    """Only a flag replaces a recording's sample rate."""
    table = {} if args.scheme is None else scheme_file.load_waveform_table(args.scheme)
    return table | ({"sample_rate": stored.sample_rate} if stored else {})


def _given(args: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}
