"""Flags that several subcommands share: the scheme, the receiver and the simulated channel."""

import argparse
import dataclasses
from collections.abc import Callable
from typing import Any

import ura
from ura import channels, limits
from ura.air.decoders import Decoding
from ura.files.scheme_file import PLAIN_VERSION
from ura.recordings.measured import read_channels
from ura.scheme import CODEBOOKS, AnyScheme
from ura_cli.outputs import console

_SCHEME_FIELDS = {
    "slots": "slots",
    "slot_bits": "slot_bits",
    "slot_length": "slot_length",
    "codebook": "codebook",
    "codebook_seed": "seed",
    "scramble": "scramble",
    "packets": "packets",
    "plain_codebook": "plain_codebook",
}


def at_least(low: int) -> Callable[[str], int]:
    """An argparse type for whole numbers from `low` up."""

    def parse(text: str) -> int:
        try:
            if int(text) >= low:
                return int(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"must be a whole number, {low} or more, not {text!r}")

    return parse


def add_scheme(parser: argparse.ArgumentParser) -> None:
    """Add --scheme FILE, and the flags that override its fields."""
    default = ura.Scheme()
    add = parser.add_argument_group("scheme", "Both ends need the same one.").add_argument
    add("--scheme", metavar="FILE", help="a scheme's TOML file; the flags below override it")
    for flag, meaning, value in (
        ("--slots", "slots in a frame", default.slots),
        ("--slot-bits", "bits in a slot", default.slot_bits),
        ("--slot-length", "samples in a slot", default.slot_length),
        ("--codebook-seed", "picks the codebook", default.seed),
    ):
        add(flag, type=int, metavar="N", help=f"{meaning} (default {value})")
    add("--codebook", type=str.lower, choices=CODEBOOKS, help=f"(default {default.codebook})")
    for flag, meaning in (
        ("--scramble", "let messages that are alike, such as text, arrive (default: on)"),
        ("--packets", f"payloads of 0 to {limits.MAX_PACKET_BYTES} bytes, each checked"),
        ("--plain-codebook", "scramble on the unscrambled codebook, as gr-ura 0.1.0 does"),
    ):
        add(flag, action=argparse.BooleanOptionalAction, help=meaning)


def scheme_from(args: argparse.Namespace, fallback: AnyScheme | None = None) -> AnyScheme:
    """The scheme of --scheme, else `fallback`, else the default one, with the flags applied."""
    scheme = ura.load_scheme(args.scheme) if args.scheme is not None else fallback or ura.Scheme()
    return _with_flags(args, scheme)


def fallback_from(args: argparse.Namespace, stored: AnyScheme | None) -> AnyScheme | None:
    """What these flags meant to gr-ura 0.1.0, which may have written the file, if that differs."""
    if args.plain_codebook is not None or not scheme_from(args, stored).has_own_codebook:
        return None
    if args.scheme is not None:
        stored = ura.load_scheme(args.scheme, PLAIN_VERSION)
    if stored is not None and stored.has_own_codebook:
        return None
    old = _with_flags(args, stored or ura.Scheme(scramble=False))
    return dataclasses.replace(old, scramble=old.scramble or old.packets, plain_codebook=True)


def _with_flags(args: argparse.Namespace, scheme: AnyScheme) -> AnyScheme:
    fields = {field.name for field in dataclasses.fields(scheme)}
    changes = {}
    for flag, field in _SCHEME_FIELDS.items():
        if getattr(args, flag) is not None:
            if field not in fields:
                name = flag.replace("_", "-")
                raise ura.UraError(f"--{name} does not apply to a {type(scheme).__name__}")
            changes[field] = getattr(args, flag)
    return dataclasses.replace(scheme, **changes)


def add_receiver(parser: argparse.ArgumentParser) -> None:
    """Add --detector, --no-refine, --max-doubt, --known-users and --threads."""
    add = parser.add_argument_group("receiver").add_argument
    add(
        "--detector",
        type=str.lower,
        metavar="NAME",
        help="hygamp (default), sbl, covariance, amp-mmv, cosamp or group-lasso",
    )
    add("--no-refine", dest="refine", action="store_false", help="the paper's two steps alone")
    add(
        "--max-doubt",
        type=float,
        metavar="P",
        help="withhold a message whose chance of being wrong is greater (default 0.02, or 0.5 "
        "for the fragments of packets, which have a checksum)",
    )
    add(
        "--known-users",
        type=at_least(1),
        metavar="N",
        help="tell the receiver the number of users (default: it learns it)",
    )
    add("--threads", type=at_least(1), metavar="N", help="threads in all (default: every core)")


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
    given = {"detector": args.detector, "no_refine": None if args.refine else True}
    given["max_doubt"], scheme = args.max_doubt, getattr(signal, "scheme", signal)
    if isinstance(signal, ura.FreeRunning):
        given |= {name: getattr(args, name) for name in (*_SCHEME_FIELDS, "known_users")}
        reason = "free-running bursts have one codebook and one receiver"
    elif isinstance(scheme, ura.TreeScheme):
        reason = "a TreeScheme has its own receiver"
    elif not args.refine:
        given, reason = {"max_doubt": args.max_doubt}, "--no-refine gives no message a doubt"
    else:
        return
    flags = [
        f"--{'no-' if value is False else ''}{name.replace('_', '-')}"
        for name, value in given.items()
        if value is not None
    ]
    if flags:
        console.warn(f"ignoring {', '.join(flags)}: {reason}")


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
    add = group.add_argument
    add("--users", type=int, default=150, metavar="N", help="users in a frame (default 150)")
    add("--antennas", type=int, metavar="N", help="(default 32, or all that --channels holds)")
    add("--power-dbm", type=float, metavar="DBM", help="transmit power in the cell (default 20)")
    add(
        "--snr-db",
        type=float,
        metavar="DB",
        help="mean SNR per symbol and antenna (default 0); alone, it gives equal powers",
    )
    kind = group.add_mutually_exclusive_group().add_argument
    kind(
        "--channels",
        metavar="FILE",
        help="a recording, a --with-channel log, or (vectors, antennas) in .npy, .npz or .mat",
    )
    kind("--rician-db", type=float, metavar="DB", help="line of sight, with this Rician factor")
    add("--channels-key", metavar="NAME", help="the array to read, if the file holds several")
    add("--speed-kmh", type=float, default=0.0, metavar="KMH", help="users' speed (default 0)")
    add("--seed", type=at_least(0), default=0, metavar="N", help="of the simulation (default 0)")


def model_from(args: argparse.Namespace) -> channels.ChannelModel:
    """The channel model that the flags describe."""
    if args.channels_key is not None and args.channels is None:
        raise ura.UraError("--channels-key needs --channels FILE")
    if args.channels is None and args.rician_db is None and args.snr_db is None:
        return channels.Cell() if args.power_dbm is None else channels.Cell(args.power_dbm)
    if args.power_dbm is not None:
        raise ura.UraError(
            "--power-dbm is for the cell; with --snr-db, --channels or --rician-db, "
            "--snr-db sets the level"
        )
    snr_db = args.snr_db or 0.0
    if args.channels is not None:
        return channels.Measured(read_channels(args.channels, args.channels_key), snr_db)
    if args.rician_db is not None:
        return channels.LineOfSight(snr_db, args.rician_db)
    return channels.EqualPower(snr_db)


def check_room_for_readings(scheme: AnyScheme, users: int, frames: int) -> None:
    """Refuse a simulation of packets that ends before any could be sent whole."""
    needed = ura.Packets(scheme).frames_for(len(f"#{users}"))
    if frames < needed:
        raise ura.UraError(f"--frames must be {needed} or more: the shortest reading takes so many")


def channel_from(args: argparse.Namespace) -> dict[str, Any]:
    """The checked `users`, `antennas`, `model` and `speed_kmh` arguments of `ura.simulate`."""
    model = model_from(args)
    antennas = model.default_antennas if args.antennas is None else args.antennas
    model.check(args.users, antennas)
    speed = limits.real_number("speed_kmh", args.speed_kmh, 0, channels.MAX_SPEED_KMH)
    return {"users": args.users, "antennas": antennas, "model": model, "speed_kmh": speed}
