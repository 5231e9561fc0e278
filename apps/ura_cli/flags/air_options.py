"""The flags that say that a file holds a radio's raw samples, and at what rate and tuning."""

import argparse
import dataclasses
from collections.abc import Callable
from typing import Any

from ura.air import FreeRunning, Waveform
from ura.air.free.burst_format import MODULATIONS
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
    """The waveform, if a flag or the recording asks for one.

    Its settings are the recording's, then those in the scheme file, then the flags. Only the flag
    replaces a recording's sample rate.
    """
    if stored is None and not (args.air or args.free):
        for name in _given(args, _NEED_A_WAVEFORM):
            raise UraError(
                f"--{name.replace('_', '-')} needs --air or --free; without them a sample is a "
                "codeword's sample"
            )
        return None
    in_file = {} if args.scheme is None else scheme_file.load_waveform_table(args.scheme)
    if stored is not None:
        in_file["sample_rate"] = stored.sample_rate
    flags = _given(args, _SETTINGS)
    if args.free or isinstance(stored, FreeRunning):
        if "radius" in flags:
            raise UraError("--radius is for beacons: a free-running device may be at any distance")
        # It has one codebook, so of a scheme file only the rate counts.
        table = dataclasses.asdict(stored) if isinstance(stored, FreeRunning) else {}
        rate = in_file.get("sample_rate", FreeRunning.sample_rate)
        return FreeRunning(**table | {"sample_rate": rate} | flags)
    if "modulation" in flags:
        raise UraError("--modulation is for --free: the beacon waveform has only one")
    table = scheme_file.waveform_to_dict(stored) if isinstance(stored, Waveform) else {}
    return scheme_file.waveform_from_dict(scheme, table | in_file | flags)


def _given(args: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}
