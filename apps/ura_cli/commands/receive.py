"""Receive with a radio, and print each message. In a cell, also send the beacons."""

import argparse
import dataclasses
import threading
from contextlib import AbstractContextManager, nullcontext

from ura.errors import UraError
from ura.radio import Settings, Sink, Source, open_source, trials
from ura.radio.quirks import quirks_of
from ura.radio.settings import pairs
from ura.recordings.writer import Writer, recording_paths
from ura_cli.flags import options, radio_options
from ura_cli.frame_reception import QUEUE_FRAMES, FrameReception
from ura_cli.outputs import console
from ura_cli.packet_reception import PacketReception
from ura_cli.reception import Reception


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--antennas",
        type=int,
        metavar="N",
        help="receive channels (default 2; 1 with --trial free or a one-channel radio; "
        "5 with a KrakenSDR)",
    )
    add(
        "--trial",
        type=str.lower,
        choices=("free", "bench", "cell"),
        default="bench",
        help="free: packets from free-running devices; bench (default): frames behind a beacon; "
        "cell: be the base station, and send the beacons",
    )
    radio_options.add_frames(parser)
    add("--seconds", type=float, metavar="S", help="stop after so many seconds of samples")
    add("--record", metavar="NAME", help="keep the samples as SigMF, for `ura decode`")
    add("--force", action="store_true", help="let --record overwrite a recording")
    add(
        "--queue-frames",
        type=options.at_least(1),
        metavar="N",
        help=f"frames that may wait for the decoder; more are dropped (default {QUEUE_FRAMES})",
    )
    console.add_format_arguments(parser)
    radio_options.add_radio(parser, transmit=False)
    options.add_receiver(parser)
    add = parser.add_argument_group("how far to look").add_argument
    add("--radius", type=float, metavar="M", help="of the cell: how far off a device may be")
    add(
        "--max-frequency",
        type=float,
        metavar="HZ",
        help="how far a device's carrier may be off the beacon's, or with --trial free off this "
        "radio's (default there: 50 ppm of --frequency, and at least 46e3)",
    )
    add = parser.add_argument_group("cell", radio_options.SPECTRUM_RULES).add_argument
    add(
        "--tx-gain",
        type=radio_options.gain,
        metavar="DB",
        help="the beacon's gain: required; start low",
    )
    add("--tx-port", metavar="NAME", help="the connector that sends the beacon")
    add("--outputs", type=int, metavar="N", help="transmit channels (default 1, or 2 if it must)")
    add("--continuous", action="store_true", default=None, help="one stream, not timed bursts")


def run(args: argparse.Namespace) -> int:
    radio_options.refuse_unless(
        args, ("cell",), "--tx-gain", "--tx-port", "--outputs", "--continuous"
    )
    radio_options.refuse_unless(
        args, ("bench", "cell"), "--queue-frames", "--known-users", "--radius"
    )
    if args.trial == "cell" and args.tx_gain is None:
        raise UraError("--trial cell sends beacons, and needs an explicit --tx-gain")
    if args.record is not None:
        recording_paths(args.record, args.force)
    if args.trial == "free":
        _listen(args, PacketReception(args, radio_options.free_waveform_from(args)))
    elif args.trial == "bench":
        _listen(args, FrameReception(args, radio_options.waveform_from(args)))
    else:
        _be_base_station(args, FrameReception(args, radio_options.waveform_from(args)))
    return 0


def _listen(args: argparse.Namespace, reception: Reception) -> None:
    settings = radio_options.settings_from(args, reception.waveform, _antennas(args))
    with (
        open_source(settings, radio_options.warn) as source,
        radio_options.stop_on_signal() as stop,
        _writer(args, reception, settings) as writer,
    ):
        console.note(radio_options.describe("receiving", settings, source.radio_rate))
        with reception.running(source, None, writer, stop), source:
            reception.listen(stop.is_set)


def _be_base_station(args: argparse.Namespace, reception: FrameReception) -> None:
    settings = radio_options.settings_from(args, reception.waveform, _antennas(args))
    dataclasses.replace(settings, **args.tx_gain).check_transmit()
    with (
        radio_options.stop_on_signal() as stop,
        Source(settings, radio_options.warn) as source,
        Sink(_beacon_settings(args, source), radio_options.warn) as sink,
        _writer(args, reception, settings) as writer,
    ):
        console.note(radio_options.describe("receiving", settings, source.radio_rate))
        console.note(radio_options.describe("sending beacons", sink.settings, sink.radio_rate))
        # The radio closes first, so that it is off the air while the decoder finishes.
        with reception.running(source, sink, writer, stop), sink:
            source.start()  # Some radios' clocks run only while they receive.
            failed = threading.Event()
            with (
                trials.beacon_thread(sink, reception.waveform, not args.continuous, failed),
                source,
            ):
                reception.listen(lambda: stop.is_set() or failed.is_set())


def _antennas(args: argparse.Namespace) -> int:
    if args.antennas is not None:
        return int(args.antennas)
    arguments = {"driver": ""} | pairs(args.device)
    if args.trial == "free" and arguments["driver"] != "kraken":
        return 1
    return quirks_of(arguments).antennas


def _beacon_settings(args: argparse.Namespace, source: Source) -> Settings:
    source.abilities.check_duplex()
    settings, outputs = source.settings, args.outputs
    if outputs is None:
        paired = settings.channels == 2 and quirks_of(settings.arguments).paired_channels
        outputs = min(2 if paired else 1, source.abilities.outputs)
    return dataclasses.replace(settings, port=args.tx_port or "", channels=outputs, **args.tx_gain)


def _writer(
    args: argparse.Namespace, reception: Reception, settings: Settings
) -> AbstractContextManager[Writer | None]:
    if args.record is None:
        return nullcontext()
    return Writer(
        args.record,
        settings.channels,
        waveform=reception.waveform,
        frequency=settings.frequency,
        overwrite=args.force,
    )
