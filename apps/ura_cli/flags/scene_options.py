"""The flags that say what the air does to simulated radios."""

import argparse
from dataclasses import replace

import numpy as np

from ura import UraError, limits
from ura.air.simulated import OSCILLATORS, PROFILES, Neighbour, Scene
from ura.channels import MAX_SPEED_KMH
from ura.channels.jakes import SPEED_OF_LIGHT
from ura_cli.flags import options
from ura_cli.flags.adding import Add, given, hertz

FLAGS = "--radius --multipath --oscillator --neighbour"
CARRIER = 915e6
CELL_RADIUS = 1000.0


def add_scene(add: Add) -> None:
    """Add `FLAGS`."""
    add("--radius M", f"of the cell (default {CELL_RADIUS:g})")
    add(
        "--multipath",
        "(default ETU, or with --free flat)",
        type=lambda name: name.lower() if name.lower() in PROFILES else name.upper(),
        choices=PROFILES,
    )
    add(
        "--oscillator",
        "how the devices' carriers stray (default ideal, or with --free typical)",
        choices=OSCILLATORS,
    )
    add(
        "--neighbour KIND[,KEY=N...]",
        "another system in the band: lora, fsk, ook or none. Keys are snr_db (default 30), "
        "duty (0.1), seconds, offset, rate and width. Repeat it for more (with --free: all three)",
        action="append",
        type=_neighbour,
    )


def scene_from(args: argparse.Namespace, usual: Scene, in_cell: bool) -> Scene:
    """The `usual` scene with the flags applied. In the paper's cell, distance sets the level."""
    model = None
    if given(args, "--channels --channels-key --rician-db"):
        model, usual, in_cell = options.model_from(args), replace(usual, profile="flat"), False
    if args.snr_db is not None and args.power_dbm is not None:
        raise UraError("give either --power-dbm, for the cell, or --snr-db")
    speed = limits.real_number("--speed-kmh", args.speed_kmh, 0, MAX_SPEED_KMH) / 3.6
    return Scene(
        snr_db=None if model else usual.snr_db if args.snr_db is None else args.snr_db,
        profile=args.multipath or usual.profile,
        radius=usual.radius if args.radius is None else args.radius,
        doppler=speed * CARRIER / SPEED_OF_LIGHT,
        power_dbm=(20.0 if args.power_dbm is None else args.power_dbm) if in_cell else None,
        oscillator=args.oscillator or usual.oscillator,
        neighbours=list(filter(None, args.neighbour or usual.neighbours)),
        model=model,
    )


def describe(scene: Scene) -> str:
    """A scene in words."""
    levels = " to ".join(f"{level:g}" for level in np.unique(scene.snr_db)) + " dB"
    if scene.power_dbm is not None:
        levels = f"the paper's cell at {scene.power_dbm:g} dBm"
    fading = "Rayleigh fading" if scene.profile == "flat" else f"{scene.profile} multipath"
    text = f"{scene.model or levels}, within {scene.radius:,g} m"
    if not scene.model or scene.profile != "flat":
        text += f", {fading}"
    if scene.oscillator:
        text += f".\nTheir carriers settle from up to {scene.oscillator.pull:,g} Hz off, and wander"
    others = (f"{n.kind} at {n.snr_db:g} dB, {n.duty:.0%} of the time" for n in scene.neighbours)
    return text + (".\nNeighbours: " + "; ".join(others) if scene.neighbours else "")


def _neighbour(text: str) -> Neighbour | None:
    kind, *items = (item.strip() for item in text.split(","))
    if kind.lower() == "none" and not items:
        return None
    fields: dict[str, object] = {}
    try:
        for key, _, value in (item.partition("=") for item in items):
            fields[key.strip().replace("-", "_")] = hertz(value)
        return Scene(neighbours=fields | {"kind": kind}).neighbours[0]
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"{key!r} needs a number, as in duty=0.5") from None
    except UraError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
