"""Receive with a radio, and print each message. In a cell, also send the beacons."""

import argparse
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from ura import UraError, Waveform, limits, load_array
from ura.air.decoders import QUEUE_FRAMES
from ura.radio import Reconnecting, Settings, Sink, Source, open_source, trials
from ura.radio.quirks import quirks_of
from ura.radio.settings import pairs
from ura.recordings import open_recording
from ura.recordings.writer import recording_paths
from ura_cli.flags import options, radio_options
from ura_cli.flags.adding import adder, refuse
from ura_cli.listener import Listener, ReplayedRadio
from ura_cli.outputs import console
from ura_cli.outputs.airtime import Airtime
from ura_cli.outputs.base import Run
from ura_cli.outputs.reporter import Reporter, add_outputs
from ura_cli.stopping import Stop, stop_on_signal

_ONLY_FOR = {
    "cell": "--tx-gain --tx-port --outputs --continuous --duty-cycle",
    "bench or cell": "--queue-frames --known-users --radius",
    "free or bench": "--reconnect --replay",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = adder(parser)
    add(
        "--antennas N",
        "receive channels (default 2; 1 with --trial free or a one-channel radio; "
        "5 with a KrakenSDR; or those of --array)",
    )
    add(
        "--trial",
        "free: packets from free-running devices; bench (default): frames behind a beacon; "
        "cell: be the base station, and send the beacons",
        choices=("free", "bench", "cell"),
        default="bench",
    )
    radio_options.add_frames(add)
    add("--seconds S", "stop after so many seconds of samples")
    add("--record NAME", "keep the samples as SigMF, for `ura decode`")
    add("--force", "overwrite existing files")
    add(
        "--queue-frames N",
        f"frames that may wait for the decoder; more are dropped (default {QUEUE_FRAMES})",
        least=1,
    )
    add("--replay NAME", "in place of a radio, loop a recording at its true rate")
    parser.set_defaults(refuse=parser.error)
    add("--reconnect", "wait for a radio that goes away, and go on", default=None)
    add_outputs(parser)
    radio_options.add_radio(parser, transmit=False)
    options.add_receiver(parser)
    add = adder(parser, "how far to look")
    add("--radius M", "of the cell: how far off a device may be")
    add(
        "--max-frequency HZ",
        "how far a device's carrier may be off the beacon's, or with --trial free off this "
        "radio's (default there: 50 ppm of --frequency, and at least 46e3)",
    )
    add = adder(parser, "cell", radio_options.SPECTRUM_RULES)
    add("--tx-gain DB", "the beacon's gain: required; start low", type=radio_options.gain)
    radio_options.add_duty_cycle(add)
    add("--tx-port NAME", "the connector that sends the beacon")
    add("--outputs N", "transmit channels (default 1, or 2 if it must)")
    add("--continuous", "one stream, not timed bursts", default=None)


def run(args: argparse.Namespace) -> None:
    missing = [f"--{name}" for name in ("device", "frequency") if getattr(args, name) is None]
    if missing and args.replay is None:
        args.refuse(f"the following arguments are required: {', '.join(missing)}")
    for trial, flags in _ONLY_FOR.items():
        radio_options.refuse_unless(args, trial, flags)
    if args.trial == "cell" and args.tx_gain is None:
        raise UraError("--trial cell sends beacons, and needs an explicit --tx-gain")
    if args.seconds is not None:
        limits.real_number("--seconds", args.seconds, 0)
    if args.record is not None:
        recording_paths(args.record, args.force)
    with ExitStack() as stack:
        if args.replay is not None:
            refuse(args, "--device --reconnect", "is for a radio, and --replay stands in for one")
            recording = open_recording(args.replay, args.antennas, radio_rate=args.radio_rate)
            replayed = ReplayedRadio(stack.enter_context(recording), args)
            waveform, settings = replayed.waveform, replayed.settings
        else:
            if args.trial == "free" and (args.detector not in (None, "hygamp") or not args.refine):
                raise UraError("--detector and --no-refine are for --trial bench or cell, not free")
            waveform = radio_options.waveform_from(args)
            options.name_ignored_flags(args, waveform)
            settings = radio_options.settings_from(args, waveform, _antennas(args))
            settings = replace(settings, fewer_channels=not (args.antennas or args.array))
        stop = stack.enter_context(stop_on_signal())
        facts = Run(waveform, True, True, settings.channels, settings.frequency)
        reporter = stack.enter_context(Reporter(args, facts))
        listener = Listener(args, waveform, reporter, stop)
        if args.replay is not None:
            listener.listen(replayed)
        elif isinstance(waveform, Waveform) and args.trial == "cell":
            _be_base_station(args, waveform, settings, listener, stop)
        elif args.reconnect:
            patient = stack.enter_context(Reconnecting(settings, console.warn))
            if patient.wait(lambda: reporter.tick() or stop.is_set()):  # type: ignore[func-returns-value]
                listener.listen(patient)
        else:
            listener.listen(stack.enter_context(open_source(settings, console.warn)))


def _be_base_station(
    args: argparse.Namespace, waveform: Waveform, settings: Settings, listener: Listener, stop: Stop
) -> None:
    replace(settings, **args.tx_gain).check_transmit()
    airtime = Airtime.each_period("beacon", waveform.beacon_samples, waveform, args)

    @contextmanager
    def on_air(source: Source, sink: Sink) -> Iterator[None]:
        console.note(radio_options.describe("sending beacons", sink.settings, sink.radio_rate))
        airtime.announce(sink.settings, None)
        source.start()  # Some radios' clocks run only while they receive.
        try:
            sink.start()
            beacons = trials.send_beacons(sink, waveform, stop.is_set, not args.continuous)
            with trials.in_background(lambda: deque(beacons, maxlen=0), stop):
                yield
        finally:
            sink.close(wait=False)

    with (
        Source(settings, console.warn) as source,
        Sink(_beacon_settings(args, source), console.warn) as sink,
    ):
        listener.listen(source, sink, on_air(source, sink))


def _antennas(args: argparse.Namespace) -> int:
    if args.antennas is not None:
        return int(args.antennas)
    if args.array is not None:
        return load_array(args.array).antennas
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
    return replace(
        settings, port=args.tx_port or "", channels=outputs, fewer_channels=False, **args.tx_gain
    )
