"""The demos. Each connects its blocks, and gives an introduction and a report on each frame."""

import argparse
import itertools
import math
import tempfile
import weakref
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr
from gnuradio import ura as blocks
from gnuradio.ura.support.pdus import Pmt, field, payload_of, payloads_in

import ura
from ura import limits
from ura.air.simulated import Mixer, Scene
from ura.air.simulated.crowd import set_off
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.air.simulated.neighbour import KINDS
from ura.air.simulated.traffic import reading
from ura.channels import Cell, LineOfSight, Measured
from ura.channels.jakes import SPEED_OF_LIGHT
from ura.numerics.arrays import ComplexArray
from ura.recordings.looped_cell import LIVE_SCENE, record_cell
from ura.scheme import AnyScheme
from ura.scoring import score_payloads
from ura_cli.demos.flowgraph import Player
from ura_cli.flags import message_options, options, scene_options
from ura_cli.flags.adding import given, refuse
from ura_cli.flags.scene_options import CELL_RADIUS
from ura_cli.outputs.console import counted

ROUND_SECONDS = 0.3
"""From one crowd's bursts to the next's."""
_AT_ONCE_SECONDS = 2e-3
_BEACON_SCENE = Scene(profile="ETU", radius=CELL_RADIUS)
_BASELINE_SCENE = Scene(snr_db=(-10, 0), radius=100.0)
_FREE_SCENE = Scene(radius=CELL_RADIUS, oscillator="typical", neighbours=list(KINDS))
_SPARE_SAMPLES = 2000
"""Around a frame, so that each beacon starts in silence and at another instant."""
_REPORTED = "frame status reason withheld overloaded shared_chunks decode_seconds".split()

Report = dict[str, Any]


class Demo(NamedTuple):
    """`reports` reads what the `block` publishes on its `port`. They list any `packets`."""

    introduction: str
    packets: bool
    block: Any
    port: str
    reports: Callable[[Iterator[Pmt]], Iterator[Report]]


def bare_cell(args: argparse.Namespace, top: gr.top_block) -> Demo:
    """The paper's system."""
    refuse(args, scene_options.FLAGS, "needs --air or --free")
    refuse(args, "--modulation", "needs --free")
    scheme, cell = options.scheme_from(args), options.channel_from(args)
    receiver = blocks.receiver(scheme, cell["antennas"], vector=True, **options.receiver_from(args))
    text = _introduction(scheme, cell)
    if scheme.packets:
        rng = np.random.default_rng(args.seed)
        captures, due = _send(args, scheme, rng, partial(ura.simulate, scheme, seed=rng, **cell))
        top.connect(Player(captures, cell["antennas"]), receiver)
        text += "Flowgraph: simulated frames of text readings -> receiver\n"
        return Demo(text, True, receiver, "frames", partial(_scored, scheme, due))
    source = blocks.cell_source(scheme, frames=args.frames, seed=args.seed, vector=True, **cell)
    top.connect(source, receiver)
    top.msg_connect(source, "sent", board := blocks.scoreboard(), "sent")
    top.msg_connect(receiver, "frames", board, "frames")
    text += "Flowgraph: cell source -> receiver -> scoreboard\n"
    return Demo(text, False, board, "scores", partial(map, pmt.to_python))


def beacon_cell(args: argparse.Namespace, top: gr.top_block) -> Demo:
    """The same from raw samples, or with --live from a few frames that are looped."""
    refuse(args, "--modulation", "does not apply to --air")
    scheme: Any = options.scheme_from(args, ura.Scheme(codebook="fourier"))
    if args.live and scheme.packets:
        raise ura.UraError("--live loops a few frames, which cannot carry --packets")
    baseline = isinstance(scheme, ura.TreeScheme)
    in_cell = args.power_dbm is not None if baseline or args.live else args.snr_db is None
    usual = _BASELINE_SCENE if baseline else LIVE_SCENE if args.live else _BEACON_SCENE
    scene = scene_options.scene_from(args, usual, in_cell)
    users = limits.whole_number("--users", args.users, 0, limits.MAX_USERS)
    waveform = ura.Waveform(scheme, radius=scene.radius)
    waveform = replace(waveform, max_frequency=waveform.max_frequency + scene.doppler)
    trip = math.ceil(2 * scene.radius / SPEED_OF_LIGHT * waveform.sample_rate)
    length = waveform.frame_samples + trip + _SPARE_SAMPLES
    antennas = scene.model.default_antennas if scene.model else 32
    antennas = limits.check_antennas(antennas if args.antennas is None else args.antennas, length)
    how = options.receiver_from(args)
    receiver = blocks.air_receiver(waveform, antennas, vector=True, live=args.live, **how)
    due: Iterator[list[bytes]]
    if args.live:
        folder = tempfile.TemporaryDirectory()
        path = args.record or Path(folder.name, "cell")
        due = itertools.cycle(record_cell(path, waveform, users, antennas, scene, seed=args.seed))
        top.connect(blocks.sigmf_source(path, vector=True, repeat=True, live=True), receiver)
        weakref.finalize(top, folder.cleanup)
    else:
        # Each frame is simulated alone, so a DC offset would jump between them as no radio's does.
        radios = Impairments(scene=scene, sample_bits=12, dc_db=-math.inf)
        rng = np.random.default_rng(args.seed)
        air = partial(simulate_air, waveform, users, antennas, radios, rng, samples=length)
        captures, due = _send(args, scheme, rng, air)
        top.connect(Player(captures, antennas), receiver)
    pace = ", looped in real time" if args.live else ""
    text = (
        f"{counted(users, 'device')} on {counted(antennas, 'antenna')} answer a beacon, all at "
        f"once: {scene_options.describe(scene)}.\nEach sends {scheme.message_bits} bits, and is "
        f"late by its round trip.\n"
        f"Flowgraph: simulated raw samples at 1 MS/s{pace} -> air receiver\n"
    )
    if baseline:
        text += "The baseline follows no device's delay: keep the cell small and levels low.\n"
    return Demo(text, scheme.packets, receiver, "frames", partial(_scored, scheme, due))


def free_crowd(args: argparse.Namespace, top: gr.top_block) -> Demo:
    """A frame is one round, in which every free-running device sends a reading."""
    framed = "--scheme --slots --slot-bits --slot-length --codebook --known-users --max-doubt"
    refuse(args, f"{framed} --detector", "does not apply to --free")
    waveform = ura.FreeRunning(**given(args, "--modulation"))
    scene = scene_options.scene_from(args, _FREE_SCENE, in_cell=args.power_dbm is not None)
    users = limits.whole_number("with --free, --users", args.users, 0, limits.MAX_SIMULATED_BURSTS)
    antennas = 4 if args.antennas is None else args.antennas
    receiver = blocks.free_receiver(waveform, antennas, threads=args.threads, vector=True)
    mixer, sent = Mixer(waveform, antennas, scene, args.seed), dict[int, list[bytes]]()
    length = round(ROUND_SECONDS * waveform.sample_rate)

    def capture(number: int) -> ComplexArray:
        sent[number] = [reading(device, mixer.rng) for device in range(users)]
        set_off(mixer, waveform, sent[number], _AT_ONCE_SECONDS * waveform.sample_rate)
        return mixer.take(length)

    def reports(pdus: Iterator[Pmt]) -> Iterator[Report]:
        heard: dict[int, list[bytes]] = defaultdict(list)
        for number in range(args.frames):
            while max(heard, default=0) <= number and (pdu := next(pdus, None)) is not None:
                heard[field(pmt.car(pdu), "start") // length].append(payload_of(pdu))
            packets, counts = heard.pop(number, []), receiver.receiver.counts
            report = {"frame": number, "band_taken": counts.taken / (counts.seconds or 1)}
            yield report | {"packets": packets} | vars(score_payloads(sent.pop(number), packets))

    top.connect(Player(map(capture, range(args.frames)), antennas), receiver)
    text = (
        f"{counted(users, 'free-running device')} on {counted(antennas, 'antenna')}, all on the "
        f"air at once: {scene_options.describe(scene)}.\nThere is no beacon. In each frame below, "
        f"each sends a 12-byte reading in {waveform.modulation.upper()}, on its own crystal.\n"
        "Flowgraph: simulated raw samples at 1 MS/s -> free receiver\n"
    )
    return Demo(text, True, receiver, "messages", reports)


def _send(
    args: argparse.Namespace, scheme: AnyScheme, rng: np.random.Generator, air: Callable[..., Any]
) -> tuple[Iterator[ComplexArray], Iterator[list[bytes]]]:
    """Each frame's samples, and the payloads that should arrive with each, once it is made."""
    due: deque[list[bytes]] = deque()
    frames = message_options.simulated_frames(scheme, args.users, args.frames, rng)

    def captures() -> Iterator[ComplexArray]:
        for bits, payloads in frames:
            due.append(payloads)
            yield air(bits=bits).samples

    return captures(), iter(due.popleft, None)


def _scored(
    scheme: AnyScheme, due: Iterator[list[bytes]], frames: Iterator[Pmt]
) -> Iterator[Report]:
    joiner = ura.Packets(scheme) if scheme.packets else None
    for frame, sent in zip(frames, due):
        report, got = {key: field(frame, key, "") for key in _REPORTED}, payloads_in(frame)
        if joiner:
            got = report["packets"] = joiner.join(ura.unpack(scheme, got))
        yield report | vars(score_payloads(sent, got))


def _introduction(scheme: AnyScheme, cell: dict[str, Any]) -> str:
    model = cell["model"]
    if isinstance(model, Cell):
        place = f"the paper's cell at {model.power_dbm:g} dBm"
    else:
        names: dict[type, str] = {Measured: "measured channels", LineOfSight: "line of sight"}
        place = f"{names.get(type(model), 'equal powers')} at {model.snr_db:g} dB"
    moving = f", moving at {cell['speed_kmh']:g} km/h" if cell["speed_kmh"] else ""
    return (
        f"{counted(cell['users'], 'user')} on {counted(cell['antennas'], 'antenna')}, all at once: "
        f"{place}{moving}.\nEach sends {scheme.message_bits} bits in the same "
        f"{counted(scheme.slots, 'slot')} of {scheme.slot_length} samples.\n"
    )
