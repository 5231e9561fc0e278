"""Receive with a radio, and print each message. In a cell, also send the beacons."""

import argparse
import dataclasses
import threading
from contextlib import ExitStack

from ura.errors import UraError
from ura.radio import Settings, Sink, Source, trials
from ura.recordings.writer import Writer, recording_paths
from ura_cli import options, output, trial
from ura_cli.reception import Reception


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--antennas", type=int, default=2, metavar="N", help="receive channels (default 2)")
    add(
        "--trial",
        type=str.lower,
        choices=("bench", "cell"),
        default="bench",
        help="bench (default): only listen; cell: be the base station, and send the beacons",
    )
    add("--frames", type=options.at_least(1), metavar="N", help="stop after N (default: Ctrl-C)")
    add("--seconds", type=float, metavar="S", help="stop after so many seconds of samples")
    add("--record", metavar="NAME", help="keep the raw samples as SigMF, for `ura decode`")
    add("--force", action="store_true", help="let --record overwrite a recording")
    add(
        "--queue-frames",
        type=options.at_least(1),
        default=16,
        metavar="N",
        help="frames that may wait for the decoder; more are dropped (default %(default)s)",
    )
    output.add_format_arguments(parser)
    trial.add_radio(parser, transmit=False)
    options.add_receiver(parser)
    add = parser.add_argument_group("cell", trial.SPECTRUM_RULES).add_argument
    add("--tx-gain", type=float, metavar="DB", help="the beacon's gain: required; start low")
    add("--tx-port", metavar="NAME", help="the connector that sends the beacon")
    add("--outputs", type=int, metavar="N", help="transmit channels to open (default 1)")
    add("--continuous", action="store_true", default=None, help="one stream, not timed bursts")


def run(args: argparse.Namespace) -> int:
    waveform = trial.waveform_from(args)
    settings = trial.settings_from(args, waveform, args.antennas)
    beacon = _beacon_settings(args, settings)
    reception = Reception(args, waveform)
    if args.record is not None:
        recording_paths(args.record, args.force)

    with ExitStack() as stack:
        stop = stack.enter_context(trial.stop_on_signal())
        radios = stack.enter_context(ExitStack())
        source = radios.enter_context(Source(settings, trial.warn))
        sink = None if beacon is None else radios.enter_context(Sink(beacon, trial.warn))
        writer = None
        if args.record is not None:
            writer = stack.enter_context(
                Writer(
                    args.record,
                    args.antennas,
                    waveform=waveform,
                    frequency=args.frequency,
                    overwrite=args.force,
                )
            )
        output.note(trial.describe("receiving", settings, waveform))
        stack.callback(reception.summarise, source, sink, writer)
        stack.enter_context(reception.decoding(stop))
        stack.push(radios.pop_all())  # Off the air first; only then wait for the decoder.
        failed = threading.Event()
        if sink is not None:
            output.note(trial.describe("sending beacons", sink.settings, waveform))
            stack.enter_context(trials.beacon_thread(sink, waveform, not args.continuous, failed))
        reception.listen(source, sink, writer, lambda: stop.is_set() or failed.is_set())
    return 0


def _beacon_settings(args: argparse.Namespace, settings: Settings) -> Settings | None:
    trial.refuse_unless(args, ("cell",), "--tx-gain", "--tx-port", "--outputs", "--continuous")
    if args.trial != "cell":
        return None
    if args.tx_gain is None:
        raise UraError("--trial cell sends beacons, and needs an explicit --tx-gain")
    channels = 1 if args.outputs is None else args.outputs
    return dataclasses.replace(
        settings, gain=args.tx_gain, port=args.tx_port or "", channels=channels
    )
