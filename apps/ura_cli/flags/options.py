"""Flags that several subcommands share: the scheme, the receiver and the simulated channel."""

import argparse
import dataclasses
from typing import Any

from ura import FreeRunning, Scheme, TreeScheme, channels, limits, load_scheme
from ura.air.decoders import Decoding
from ura.files.scheme_file import PLAIN_VERSION
from ura.recordings.survey import read_channels
from ura.scheme import CODEBOOKS, AnyScheme
from ura_cli.flags.adding import adder, given, refuse
from ura_cli.outputs import console

_SCHEME = (
    "--slots --slot-bits --slot-length --codebook --codebook-seed --scramble --packets "
    "--plain-codebook"
)


def add_scheme(parser: argparse.ArgumentParser) -> None:
    """Add --scheme FILE, and the flags that override its fields."""
    default = Scheme()
    add = adder(parser, "scheme", "Both ends need the same one.")
    add("--scheme FILE", "a scheme's TOML file; the flags below override it")
    add("--slots N", f"slots in a frame (default {default.slots})")
    add("--slot-bits N", f"bits in a slot (default {default.slot_bits})")
    add("--slot-length N", f"samples in a slot (default {default.slot_length})")
    add("--codebook-seed N", f"picks the codebook (default {default.seed})")
    add("--codebook", f"(default {default.codebook})", choices=CODEBOOKS)
    for flag, meaning in (
        ("--scramble", "let messages that are alike, such as text, arrive (default: on)"),
        ("--packets", f"payloads of 0 to {limits.MAX_PACKET_BYTES} bytes, each checked"),
        ("--plain-codebook", "scramble on the unscrambled codebook, as gr-ura 0.1.0 does"),
    ):
        add(flag, meaning, action=argparse.BooleanOptionalAction)


def scheme_from(args: argparse.Namespace, fallback: AnyScheme | None = None) -> AnyScheme:
    """The scheme of --scheme, else `fallback`, else the default one, with the flags applied."""
    scheme = load_scheme(args.scheme) if args.scheme is not None else fallback or Scheme()
    return _with_flags(args, scheme)


def fallback_from(args: argparse.Namespace, stored: AnyScheme | None) -> AnyScheme | None:
    """What these flags meant to gr-ura 0.1.0, which may have written the file, if that differs."""
    if args.plain_codebook is not None or not scheme_from(args, stored).has_own_codebook:
        return None
    if args.scheme is not None:
        stored = load_scheme(args.scheme, PLAIN_VERSION)
    if stored is not None and stored.has_own_codebook:
        return None
    old = _with_flags(args, stored or Scheme(scramble=False))
    return dataclasses.replace(old, scramble=old.scramble or old.packets, plain_codebook=True)


def _with_flags(args: argparse.Namespace, scheme: AnyScheme) -> AnyScheme:
    changes = given(args, _SCHEME)
    if "codebook_seed" in changes:
        changes["seed"] = changes.pop("codebook_seed")
    for name in changes.keys() - {field.name for field in dataclasses.fields(scheme)}:
        refuse(args, f"--{name}", f"does not apply to a {type(scheme).__name__}")
    return dataclasses.replace(scheme, **changes)


def add_receiver(parser: argparse.ArgumentParser) -> None:
    """Add --detector, --no-refine, --max-doubt, --known-users and --threads."""
    add = adder(parser, "receiver")
    add(
        "--detector NAME",
        "hygamp (default), sbl, covariance, amp-mmv, cosamp or group-lasso",
        type=str.lower,
    )
    add("--no-refine", "the paper's two steps alone", dest="refine", action="store_false")
    add(
        "--max-doubt P",
        "withhold a message whose chance of being wrong is greater (default 0.02, or 0.5 "
        "for the fragments of packets, which have a checksum)",
    )
    add("--known-users N", "tell the receiver the number of users (default: it learns it)", least=1)
    add("--threads N", "threads in all (default: every core)", least=1)


def receiver_from(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `ura.decode`."""
    return {
        "users": args.known_users,
        "detector": "hygamp" if args.detector is None else args.detector,
        "refine": args.refine,
        "max_doubt": args.max_doubt,
        "threads": args.threads,
    }


def name_ignored_flags(args: argparse.Namespace, signal: object) -> None:
    """Warn of the flags of the scheme and the receiver that cannot apply to this signal."""
    ignored = given(args, "--detector --max-doubt") | ({} if args.refine else {"refine": False})
    if isinstance(signal, FreeRunning):
        ignored |= given(args, f"{_SCHEME} --known-users")
        reason = "free-running bursts have one codebook and one receiver"
    elif isinstance(getattr(signal, "scheme", signal), TreeScheme):
        reason = "a TreeScheme has its own receiver"
    else:
        ignored = {} if args.refine else given(args, "--max-doubt")
        reason = "--no-refine gives no message a doubt"
    if flags := [f"--{'no-' if on is False else ''}{name}" for name, on in ignored.items()]:
        console.warn(f"ignoring {', '.join(flags).replace('_', '-')}: {reason}")


def decoding_from(args: argparse.Namespace, **more: Any) -> Decoding:
    """The receiver's flags, with `more` fields."""
    options = receiver_from(args)
    return Decoding(options.pop("threads"), options=options, **more)


def add_channel(parser: argparse.ArgumentParser) -> None:
    """Add the flags that describe simulated users and their channels."""
    group = parser.add_argument_group(
        "simulated channel",
        "The paper's cell, unless --snr-db, --channels or --rician-db is given.",
    )
    add = adder(group)
    add("--users N", "users in a frame (default 150)", default=150)
    add("--antennas N", "(default 32, or all that --channels holds)")
    add("--power-dbm DBM", "transmit power in the cell (default 20)")
    add("--snr-db DB", "mean SNR per symbol and antenna (default 0); alone, it gives equal powers")
    kind = adder(group.add_mutually_exclusive_group())
    kind(
        "--channels FILE",
        "a recording, a --with-channel log, or (vectors, antennas) in .npy, .npz or .mat",
    )
    kind("--rician-db DB", "line of sight, with this Rician factor")
    add("--channels-key NAME", "the array to read, if the file holds several")
    add("--speed-kmh KMH", "users' speed (default 0)", default=0.0)
    add("--seed N", "of the simulation (default 0)", least=0, default=0)


def model_from(args: argparse.Namespace) -> channels.ChannelModel:
    """The channel model that the flags describe."""
    if args.channels is None:
        refuse(args, "--channels-key", "needs --channels FILE")
    if args.channels is None and args.rician_db is None and args.snr_db is None:
        return channels.Cell() if args.power_dbm is None else channels.Cell(args.power_dbm)
    reason = "is for the cell; with --snr-db, --channels or --rician-db, --snr-db sets the level"
    refuse(args, "--power-dbm", reason)
    snr_db = args.snr_db or 0.0
    if args.channels is not None:
        return channels.Measured(read_channels(args.channels, args.channels_key), snr_db)
    if args.rician_db is not None:
        return channels.LineOfSight(snr_db, args.rician_db)
    return channels.EqualPower(snr_db)


def channel_from(args: argparse.Namespace) -> dict[str, Any]:
    """The checked `users`, `antennas`, `model` and `speed_kmh` arguments of `ura.simulate`."""
    model = model_from(args)
    antennas = model.default_antennas if args.antennas is None else args.antennas
    model.check(args.users, antennas)
    speed = limits.real_number("speed_kmh", args.speed_kmh, 0, channels.MAX_SPEED_KMH)
    return {"users": args.users, "antennas": antennas, "model": model, "speed_kmh": speed}
