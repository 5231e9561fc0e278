"""`ura demo --air` and `--free`: simulated radios' raw samples through the receiver blocks."""

import argparse
import itertools
import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

import ura
from ura import UraError, limits
from ura.air.simulated import PROFILES, Scene, simulate_crowd
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.air.simulated.traffic import reading
from ura.channels import MAX_SPEED_KMH, complex_normal
from ura.channels.jakes import SPEED_OF_LIGHT
from ura.numerics.arrays import BitArray, ComplexArray
from ura.scoring import score_payloads
from ura_cli.demos import packet_demo
from ura_cli.demos.packet_demo import Reports
from ura_cli.flags import options
from ura_cli.outputs.console import counted

CARRIER = 915e6
CELL_RADIUS = 1000.0
ROUND_SECONDS = 0.3
"""From one crowd's bursts to the next's."""
_SPARE_SAMPLES = 2000
"""Around a frame, so that each beacon starts in silence and at another instant."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --air and --free, and the flags that only they use."""
    group = parser.add_argument_group("from raw samples, with every radio's errors")
    kind = group.add_mutually_exclusive_group().add_argument
    kind("--air", action="store_true", help="the cell answers a beacon; Fourier codebook")
    kind(
        "--free",
        action="store_true",
        help="devices send with no beacon; by default 100 at once, on 4 antennas, at 0 to 20 dB",
    )
    add = group.add_argument
    add("--radius", type=float, metavar="M", help=f"of the cell (default {CELL_RADIUS:g})")
    add(
        "--multipath",
        type=lambda name: name.lower() if name.lower() in PROFILES else name.upper(),
        choices=PROFILES,
        help="(default ETU, or with --free flat)",
    )


def beacon_cell(args: argparse.Namespace) -> tuple[str, bool, Reports]:
    """The introduction, whether packets are sent, and each frame's scored report."""
    from gnuradio.ura.air_receiver import air_receiver
    from gnuradio.ura.support.flowgraphs.capture_flowgraph import CaptureFlowgraph
    from gnuradio.ura.support.pdus import field
    from gnuradio.ura.support.reports import payloads_in

    scheme = options.scheme_from(args, ura.Scheme(codebook="fourier"))
    if not isinstance(scheme, ura.Scheme):
        raise UraError(f"--air needs a ura.Scheme, not a {type(scheme).__name__}")
    scene = _scene(args, "ETU", in_cell=args.snr_db is None)
    users = limits.whole_number("--users", args.users, 0, limits.MAX_USERS)
    waveform = ura.Waveform(scheme, radius=scene.radius)
    waveform = replace(waveform, max_frequency=waveform.max_frequency + scene.doppler)
    trip = math.ceil(2 * scene.radius / SPEED_OF_LIGHT * waveform.sample_rate)
    length = waveform.frame_samples + trip + _SPARE_SAMPLES
    antennas = limits.check_antennas(32 if args.antennas is None else args.antennas, length)
    rng, sent = np.random.default_rng(args.seed), dict[int, list[bytes]]()
    messages = _messages(args, scheme, rng, sent)
    # Each frame is simulated alone, so a DC offset would jump between frames as no radio's does.
    radios = Impairments(scene=scene, sample_bits=12, dc_db=-math.inf)
    captures = (
        simulate_air(waveform, users, antennas, radios, rng, samples=length, bits=bits).samples
        for bits in messages
    )
    receiver = air_receiver(waveform, antennas, vector=True, **options.receiver_from(args))
    flowgraph = CaptureFlowgraph(captures, antennas, receiver, "frames")
    joiner = ura.Packets(scheme) if scheme.packets else None

    def reports() -> Reports:
        with closing(flowgraph.messages()) as frames:
            for frame in frames:
                keys = "frame", "status", "reason", "overloaded", "shared_chunks", "decode_seconds"
                report, got = {key: field(frame, key, "") for key in keys}, payloads_in(frame)
                if joiner:
                    got = report["packets"] = joiner.join(ura.unpack(scheme, got))
                yield report | vars(score_payloads(sent.pop(report["frame"], ()), got))

    introduction = (
        f"{counted(users, 'device')} on {counted(antennas, 'antenna')} answer a beacon, all at "
        f"once: {_describe(scene)}.\nEach sends {scheme.message_bits} bits, and is late by its "
        "round trip.\nFlowgraph: simulated raw samples at 1 MS/s -> air receiver\n"
    )
    return introduction, scheme.packets, reports()


def free_crowd(args: argparse.Namespace) -> tuple[str, bool, Reports]:
    """As `beacon_cell`. A frame is one round, in which every device sends a reading."""
    import pmt
    from gnuradio.ura.free_receiver import free_receiver
    from gnuradio.ura.support.flowgraphs.capture_flowgraph import CaptureFlowgraph
    from gnuradio.ura.support.pdus import field, payload_of

    _refuse(
        args, "--free", "scheme", "slots", "slot_bits", "slot_length", "codebook", "known_users"
    )
    waveform, scene = ura.FreeRunning(), _scene(args, "flat", in_cell=args.power_dbm is not None)
    users = limits.whole_number("with --free, --users", args.users, 0, limits.MAX_SIMULATED_BURSTS)
    antennas = 4 if args.antennas is None else args.antennas
    receiver = free_receiver(waveform, antennas, threads=args.threads, vector=True)
    rng, sent = np.random.default_rng(args.seed), dict[int, list[bytes]]()
    length = round(ROUND_SECONDS * waveform.sample_rate)

    def captures() -> Iterator[ComplexArray]:
        for number in range(args.frames):
            sent[number] = [reading(device, rng) for device in range(users)]
            crowd = simulate_crowd(waveform, sent[number], antennas, scene, seed=rng).samples
            yield np.hstack([crowd, complex_normal(rng, antennas, length - crowd.shape[1])])

    flowgraph = CaptureFlowgraph(captures(), antennas, receiver, "messages")

    def reports() -> Reports:
        with closing(flowgraph.messages()) as pdus:
            rounds = itertools.groupby(pdus, lambda pdu: field(pmt.car(pdu), "start") // length)
            heard, group = next(rounds, (args.frames, iter(())))
            for number in range(args.frames):
                packets = [payload_of(pdu) for pdu in group] if heard == number else []
                if heard == number:
                    heard, group = next(rounds, (args.frames, iter(())))
                score = score_payloads(sent.pop(number, ()), packets)
                yield {"frame": number, "packets": packets} | vars(score)

    introduction = (
        f"{counted(users, 'free-running device')} on {counted(antennas, 'antenna')}, all on the "
        f"air at once: {_describe(scene)}.\nThere is no beacon. In each frame below, each sends a "
        "12-byte reading on its own crystal.\n"
        "Flowgraph: simulated raw samples at 1 MS/s -> free receiver\n"
    )
    return introduction, True, reports()


def _messages(
    args: argparse.Namespace,
    scheme: ura.Scheme,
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


def _scene(args: argparse.Namespace, profile: str, in_cell: bool) -> Scene:
    _refuse(args, "--air or --free", "channels", "channels_key", "rician_db")
    if args.snr_db is not None and args.power_dbm is not None:
        raise UraError("give either --power-dbm, for the cell, or --snr-db")
    speed = limits.real_number("--speed-kmh", args.speed_kmh, 0, MAX_SPEED_KMH) / 3.6
    return Scene(
        snr_db=Scene.snr_db if args.snr_db is None else args.snr_db,
        profile=args.multipath or profile,
        radius=CELL_RADIUS if args.radius is None else args.radius,
        doppler=speed * CARRIER / SPEED_OF_LIGHT,
        power_dbm=(20.0 if args.power_dbm is None else args.power_dbm) if in_cell else None,
    )


def _describe(scene: Scene) -> str:
    levels = " to ".join(f"{level:g}" for level in np.unique(scene.snr_db)) + " dB"
    if scene.power_dbm is not None:
        levels = f"the paper's cell at {scene.power_dbm:g} dBm"
    fading = "Rayleigh fading" if scene.profile == "flat" else f"{scene.profile} multipath"
    return f"{levels}, within {scene.radius:,g} m, {fading}"


def _refuse(args: argparse.Namespace, mode: str, *names: str) -> None:
    for name in names:
        if getattr(args, name) is not None:
            raise UraError(f"--{name.replace('_', '-')} does not apply to {mode}")
