"""`ura demo --air` and `--free`: simulated radios' raw samples through the receiver blocks."""

import argparse
import itertools
import math
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

import ura
from ura import UraError, limits
from ura.air.simulated import OSCILLATORS, PROFILES, Mixer, Neighbour, Scene
from ura.air.simulated.crowd import set_off
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.air.simulated.neighbour import KINDS
from ura.air.simulated.traffic import reading
from ura.channels import MAX_SPEED_KMH
from ura.channels.jakes import SPEED_OF_LIGHT
from ura.numerics.arrays import BitArray, ComplexArray
from ura.recordings.looped_cell import LIVE_SCENE, record_cell
from ura.scheme import AnyScheme
from ura.scoring import score_payloads
from ura_cli.demos import packet_demo
from ura_cli.demos.packet_demo import Reports
from ura_cli.flags import air_options, options, units
from ura_cli.outputs.console import counted

CARRIER = 915e6
CELL_RADIUS = 1000.0
ROUND_SECONDS = 0.3
"""From one crowd's bursts to the next's."""
_AT_ONCE_SECONDS = 2e-3
_BEACON_SCENE = Scene(profile="ETU", radius=CELL_RADIUS)
_BASELINE_SCENE = Scene(snr_db=(-10, 0), radius=100.0)
_FREE_SCENE = Scene(radius=CELL_RADIUS, oscillator="typical", neighbours=list(KINDS))
_SPARE_SAMPLES = 2000
"""Around a frame, so that each beacon starts in silence and at another instant."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --air and --free, and the flags that only they use."""
    group = parser.add_argument_group("from raw samples, with every radio's errors")
    kind = group.add_mutually_exclusive_group().add_argument
    kind("--air", action="store_true", help="the cell answers a beacon; Fourier codebook")
    kind(
        "--live",
        action="store_true",
        help="the same in real time, ten frames a second: within 150 m, EPA, at -5 to 15 dB",
    )
    kind(
        "--free",
        action="store_true",
        help="devices send with no beacon; by default 100 at once, on 4 antennas, at 0 to 20 dB",
    )
    add = group.add_argument
    add("--record", metavar="NAME", help="with --live: keep the recording that it replays")
    add("--radius", type=float, metavar="M", help=f"of the cell (default {CELL_RADIUS:g})")
    add(
        "--multipath",
        type=lambda name: name.lower() if name.lower() in PROFILES else name.upper(),
        choices=PROFILES,
        help="(default ETU, or with --free flat)",
    )
    add(
        "--oscillator",
        type=str.lower,
        choices=OSCILLATORS,
        help="how the devices' carriers stray (default ideal, or with --free typical)",
    )
    add(
        "--neighbour",
        action="append",
        type=_neighbour,
        metavar="KIND[,KEY=N...]",
        help="another system in the band: lora, fsk, ook or none. Keys are snr_db (default 30), "
        "duty (0.1), seconds, offset, rate and width. Repeat it for more (with --free: all three)",
    )
    air_options.add_modulation(add, "--free")


def _neighbour(text: str) -> Neighbour | None:
    kind, *items = (item.strip() for item in text.split(","))
    if kind.lower() == "none" and not items:
        return None
    pairs = (item.partition("=") for item in items)
    given = {key.strip().replace("-", "_"): _number(key, value) for key, _, value in pairs}
    try:
        return Scene(neighbours=given | {"kind": kind}).neighbours[0]
    except UraError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _number(key: str, text: str) -> float:
    try:
        return units.hertz(text)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"{key!r} needs a number, as in duty=0.5") from None


def beacon_cell(args: argparse.Namespace) -> tuple[str, bool, Reports]:
    """The introduction, whether packets are sent, and each frame's scored report."""
    from gnuradio.ura.air_receiver import air_receiver
    from gnuradio.ura.support.flowgraphs.capture_flowgraph import CaptureFlowgraph, Player
    from gnuradio.ura.support.pdus import field
    from gnuradio.ura.support.reports import payloads_in

    scheme = options.scheme_from(args, ura.Scheme(codebook="fourier"))
    _refuse(args, "--air", "modulation")
    baseline = isinstance(scheme, ura.TreeScheme)
    in_cell = args.power_dbm is not None if baseline or args.live else args.snr_db is None
    usual_scene = _BASELINE_SCENE if baseline else LIVE_SCENE if args.live else _BEACON_SCENE
    scene = _scene(args, usual_scene, in_cell)
    if args.live and scheme.packets:
        raise UraError("--live loops a few frames, which cannot carry --packets")
    users = limits.whole_number("--users", args.users, 0, limits.MAX_USERS)
    waveform = ura.Waveform(cast(ura.Scheme, scheme), radius=scene.radius)  # It takes either kind.
    waveform = replace(waveform, max_frequency=waveform.max_frequency + scene.doppler)
    trip = math.ceil(2 * scene.radius / SPEED_OF_LIGHT * waveform.sample_rate)
    length = waveform.frame_samples + trip + _SPARE_SAMPLES
    usual = scene.model.default_antennas if scene.model else 32
    antennas = limits.check_antennas(usual if args.antennas is None else args.antennas, length)
    rng, sent = np.random.default_rng(args.seed), dict[int, list[bytes]]()
    messages = _messages(args, scheme, rng, sent)
    # Each frame is simulated alone, so a DC offset would jump between frames as no radio's does.
    radios = Impairments(scene=scene, sample_bits=12, dc_db=-math.inf)
    captures = (
        simulate_air(waveform, users, antennas, radios, rng, samples=length, bits=bits).samples
        for bits in messages
    )
    how = options.receiver_from(args)
    receiver = air_receiver(waveform, antennas, vector=True, live=args.live, **how)
    source, loop = Player(captures, antennas), None
    if args.live:
        source, loop = _replay(args, waveform, antennas, scene)
    flowgraph = CaptureFlowgraph(source, receiver, "frames")
    joiner = ura.Packets(scheme) if scheme.packets else None

    def reports() -> Reports:
        with closing(flowgraph.messages()) as frames:
            for frame in itertools.islice(frames, args.frames if args.live else None):
                keys = "frame", "status", "reason", "overloaded", "shared_chunks", "decode_seconds"
                report = {key: field(frame, key, "") for key in (*keys, "withheld")}
                got = payloads_in(frame)
                if joiner:
                    got = report["packets"] = joiner.join(ura.unpack(scheme, got))
                number = report["frame"]
                due = loop[number % len(loop)] if loop else sent.pop(number, [])
                yield report | vars(score_payloads(due, got))

    pace = ", looped in real time" if args.live else ""
    introduction = (
        f"{counted(users, 'device')} on {counted(antennas, 'antenna')} answer a beacon, all at "
        f"once: {_describe(scene)}.\nEach sends {scheme.message_bits} bits, and is late by its "
        f"round trip.\nFlowgraph: simulated raw samples at 1 MS/s{pace} -> air receiver\n"
    )
    if baseline:
        introduction += (
            "The baseline follows no device's delay: keep the cell small and levels low.\n"
        )
    return introduction, scheme.packets, reports()


def _replay(
    args: argparse.Namespace, waveform: ura.Waveform, antennas: int, scene: Scene
) -> tuple[Any, list[list[bytes]]]:
    """A block that loops a few frames in real time, and the payloads of each."""
    from gnuradio.ura.sigmf_source import sigmf_source

    folder = tempfile.TemporaryDirectory()
    path = args.record or Path(folder.name, "cell")
    sent = record_cell(path, waveform, args.users, antennas, scene, seed=args.seed)
    source = sigmf_source(path, vector=True, repeat=True, live=True)
    weakref.finalize(source, folder.cleanup)
    return source, sent


def free_crowd(args: argparse.Namespace) -> tuple[str, bool, Reports]:
    """As `beacon_cell`. A frame is one round, in which every device sends a reading."""
    import pmt
    from gnuradio.ura.free_receiver import free_receiver
    from gnuradio.ura.support.flowgraphs.capture_flowgraph import CaptureFlowgraph, Player
    from gnuradio.ura.support.pdus import field, payload_of

    _refuse(
        args, "--free", "scheme", "slots", "slot_bits", "slot_length", "codebook", "known_users"
    )
    _refuse(args, "--free", "max_doubt")
    waveform = ura.FreeRunning(modulation=args.modulation or ura.FreeRunning.modulation)
    scene = _scene(args, _FREE_SCENE, in_cell=args.power_dbm is not None)
    users = limits.whole_number("with --free, --users", args.users, 0, limits.MAX_SIMULATED_BURSTS)
    antennas = 4 if args.antennas is None else args.antennas
    receiver = free_receiver(waveform, antennas, threads=args.threads, vector=True)
    mixer, sent = Mixer(waveform, antennas, scene, args.seed), dict[int, list[bytes]]()
    length = round(ROUND_SECONDS * waveform.sample_rate)

    def captures() -> Iterator[ComplexArray]:
        for number in range(args.frames):
            sent[number] = [reading(device, mixer.rng) for device in range(users)]
            set_off(mixer, waveform, sent[number], _AT_ONCE_SECONDS * waveform.sample_rate)
            yield mixer.take(length)

    flowgraph = CaptureFlowgraph(Player(captures(), antennas), receiver, "messages")

    def reports() -> Reports:
        with closing(flowgraph.messages()) as pdus:
            rounds = itertools.groupby(pdus, lambda pdu: field(pmt.car(pdu), "start") // length)
            heard, group = next(rounds, (args.frames, iter(())))
            for number in range(args.frames):
                packets = [payload_of(pdu) for pdu in group] if heard == number else []
                if heard == number:
                    heard, group = next(rounds, (args.frames, iter(())))
                score = score_payloads(sent.pop(number, ()), packets)
                counts = receiver.receiver.counts
                taken = counts.taken / (counts.seconds or 1)
                yield {"frame": number, "packets": packets, "band_taken": taken} | vars(score)

    introduction = (
        f"{counted(users, 'free-running device')} on {counted(antennas, 'antenna')}, all on the "
        f"air at once: {_describe(scene)}.\nThere is no beacon. In each frame below, each sends a "
        f"12-byte reading in {waveform.modulation.upper()}, on its own crystal.\n"
        "Flowgraph: simulated raw samples at 1 MS/s -> free receiver\n"
    )
    return introduction, True, reports()


def _messages(
    args: argparse.Namespace,
    scheme: AnyScheme,
    rng: np.random.Generator,
    sent: dict[int, list[bytes]],
) -> Iterator[BitArray]:
    """Each frame's messages. `sent` is told what should arrive with which frame."""
    if scheme.packets:
        sent |= packet_demo.readings(scheme, args.users, args.frames, rng)
        split = ura.Packets(scheme).split
        fragments = [np.stack([split(each, rng) for each in due], 1) for due in sent.values()]
        return itertools.chain(*fragments)

    def draw(number: int) -> BitArray:
        bits = rng.integers(0, 2, (args.users, scheme.message_bits), np.uint8)
        sent[number] = ura.pack(bits)
        return bits

    return map(draw, range(args.frames))


def _scene(args: argparse.Namespace, usual: Scene, in_cell: bool) -> Scene:
    model = None
    if any(flag is not None for flag in (args.channels, args.channels_key, args.rician_db)):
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


def _describe(scene: Scene) -> str:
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


def _refuse(args: argparse.Namespace, mode: str, *names: str) -> None:
    for name in names:
        if getattr(args, name) is not None:
            raise UraError(f"--{name.replace('_', '-')} does not apply to {mode}")
