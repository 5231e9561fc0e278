"""Send with a radio: as a free-running device, a bench, a device of a cell, or a beacon."""

import argparse
import contextlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ura import Scheme, UraError, limits, unpack
from ura.air import Bench, FreeRunning, TimedBurst, Waveform, spread_gains
from ura.air.beacon.responder import Responder
from ura.air.receiving.silence import Silence
from ura.air.waveforms import AnyWaveform
from ura.packets import Senders
from ura.radio import Sink, Source, trials
from ura.radio.spectrum_rules import european_sub_band
from ura.scheme import AnyScheme
from ura.trial import HEADER_BYTES, TRIAL_PAYLOAD_BYTES, Numbering, trial_payloads
from ura.trial.payload import check_reading
from ura_cli.flags import adding, message_options, radio_options
from ura_cli.flags.adding import adder, refuse
from ura_cli.outputs import console
from ura_cli.outputs.airtime import Airtime
from ura_cli.stopping import stop_on_signal

VIRTUAL_DEVICES = 4
FULL_POWER_DB = -40.0
LEAD_TIME = 0.05
PACKET_RATE = 5.0
DUTY_CYCLE = 0.1
RANDOM_BYTES = TRIAL_PAYLOAD_BYTES
_ONLY_FOR = {
    "bench": "--virtual-devices --precoder",
    "bench or beacon": "--outputs --continuous",
    "cell": "--rx-gain --rx-port --full-power-db --delay --lead-time",
    "free": "--rate",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The messages are sent in turn, over and over. With --trial free, each line of standard "
        f"input is sent once, as it comes. {radio_options.SPECTRUM_RULES}"
    )
    message_options.add_messages(parser)
    add = adder(parser)
    numbered = adder(parser.add_mutually_exclusive_group())
    numbered(
        "--number N",
        f"put {HEADER_BYTES} bytes before each message, by which a receiver counts device N's",
        least=0,
    )
    numbered(
        "--test-device N",
        "send numbered test payloads as device N, so that a receiver can count what it "
        "missed; a bench's virtual devices count up from N",
        least=0,
    )
    add("--seed N", "of the random messages that are sent if none is given", least=0)
    add(
        "--trial",
        "free: packets at any time, from any radio; bench (default): the beacon and virtual "
        "devices; cell: answer a base station's beacons; beacon: send them, for a base station "
        "that cannot",
        choices=("free", "bench", "cell", "beacon"),
        default="bench",
    )
    radio_options.add_frames(add)
    radio_options.add_duty_cycle(add, f"; at most {DUTY_CYCLE:.0%}% with --trial free")
    console.add_format_arguments(parser)
    radio_options.add_radio(parser, transmit=True)

    add = adder(parser, "free")
    add("--rate N", f"most packets a second (default {PACKET_RATE:g})", type=adding.hertz)

    add = adder(parser, "bench and beacon")
    add("--virtual-devices N", f"(default {VIRTUAL_DEVICES})")
    add("--outputs N", "transmit channels (default 1)", least=1)
    add(
        "--precoder G[,G...]",
        "one virtual device's complex gain on each output, such as 1,0.5j; repeat it for each",
        type=_complex_numbers,
        action="append",
    )
    add("--continuous", "one stream, not timed bursts", default=None)

    add = adder(parser, "cell")
    add("--rx-gain DB", "for the beacon (default: the radio's)", type=radio_options.gain)
    add("--rx-port NAME", "the connector that hears the beacon")
    add(
        "--full-power-db DBFS",
        f"each dB of beacon above this takes one off the burst (default {FULL_POWER_DB:g})",
    )
    add("--delay SAMPLES", "the radio's own (default: measured)")
    add("--lead-time S", f"to hand a burst over (default {LEAD_TIME})")


def run(args: argparse.Namespace) -> None:
    for trial, flags in _ONLY_FOR.items():
        radio_options.refuse_unless(args, trial, flags)
    if args.messages or args.file is not None:
        refuse(args, "--test-device", "sends its own: leave out the messages, or give --number")
    senders: dict[str, Any] = {"free": _free, "bench": _bench, "cell": _device, "beacon": _beacon}
    senders[args.trial](args, radio_options.waveform_from(args))


@contextlib.contextmanager
def _on_air(
    args: argparse.Namespace, waveform: AnyWaveform, outputs: int, airtime: Airtime
) -> Iterator[tuple[Sink, trials.Stopped, Callable[[list[bytes]], None]]]:
    """Open the radio, and at the end account for what it sent.

    Yields:
        The radio, whether to stop, and what to call with the payloads of each frame that it takes.
    """
    scheme = getattr(waveform, "scheme", Scheme(packets=True))
    settings, frames, count = radio_options.settings_from(args, waveform, outputs), 0, 0
    table = args.format == "table"
    payload = console.payload_column(scheme) if table else {"payload": ""}
    printer = console.RowPrinter(args.format, columns := {"frame": "5d", **payload, "text": ""})

    def sent(payloads: list[bytes]) -> None:
        nonlocal frames, count
        rows = ({"frame": frames} | console.payload_fields(each, scheme) for each in payloads)
        printer.print(console.for_table(row, columns) if table else row for row in rows)
        frames, count = frames + 1, count + len(payloads)

    with stop_on_signal() as stop, Sink(settings, console.warn) as sink:
        if args.trial == "cell":
            sink.abilities.check_duplex()
        console.note(radio_options.describe("transmitting", settings, sink.radio_rate))
        airtime.announce(settings, args.frames)
        try:
            yield sink, stop.is_set, sent
            sink.drain(stop.is_set)
        finally:
            counts = console.counted(count, "packet" if scheme.packets else "message")
            if args.trial != "free":
                counts = f"{console.counted(frames, 'frame')} with {counts}"
            console.note(f"{counts}; {radio_options.transmit_faults(sink)}")


def _free(args: argparse.Namespace, waveform: FreeRunning) -> None:
    rate = limits.real_number("--rate", PACKET_RATE if args.rate is None else args.rate, 1e-6, 1e6)
    band = european_sub_band(args.frequency, waveform.bandwidth)
    duty_cycle = args.duty_cycle or (band.duty_cycle if band else DUTY_CYCLE)
    piped = args.test_device is None and message_options.reads_standard_input(args)
    given = [] if piped else message_options.bursts_from(args, waveform, required=False)
    payloads: Iterator[bytes | None]
    if args.test_device is not None:
        payloads = trial_payloads(args.test_device)
    elif piped:
        payloads = message_options.lines_as_they_come(args, waveform)
    elif given:
        payloads = itertools.cycle(given)
    else:
        payloads = map(np.random.default_rng(args.seed).bytes, itertools.repeat(RANDOM_BYTES))

    lengths = list(map(len, given)) or [RANDOM_BYTES]
    if args.number is not None:
        numbering, lengths = Numbering(args.number), [HEADER_BYTES + n for n in lengths]
        payloads = (None if each is None else numbering(each) for each in payloads)
    lengths = [waveform.max_payload_bytes] if piped else lengths
    on_air = np.array([waveform.air_samples(n) for n in lengths]) / waveform.sample_rate
    intervals = np.maximum(1 / rate, on_air / duty_cycle)
    airtime = Airtime("packet", on_air.mean(), intervals.mean(), rate if piped else None)
    with _on_air(args, waveform, 1, airtime) as (sink, stopped, sent):
        if not piped and not given and args.test_device is None:
            console.note("sending random bytes; to type messages, give --file -")
        bursts = trials.send_bursts(sink, waveform, payloads, stopped, rate, duty_cycle)
        payload = None
        for payload in itertools.islice(bursts, args.frames):
            sent([payload])
        if payload is None and not stopped():
            raise UraError("standard input held no message to send")


def _bench(args: argparse.Namespace, waveform: Waveform) -> None:
    if args.precoder is None:
        devices = VIRTUAL_DEVICES if args.virtual_devices is None else args.virtual_devices
        bench = Bench(waveform, spread_gains(devices, args.outputs or 1))
    elif args.virtual_devices is None and args.outputs is None:
        bench = Bench(waveform, args.precoder)
    else:
        raise UraError("--precoder sets the devices and outputs: leave out the other flags")
    groups, echoes = itertools.tee(_message_groups(args, waveform, bench.devices))
    frames = (bench.frame(bits) for bits, _ in groups)
    airtime = Airtime.each_period("frame", waveform.frame_samples, waveform, args)
    with _on_air(args, waveform, bench.outputs, airtime) as (sink, stopped, sent):
        for _ in trials.send_each_period(sink, waveform, frames, stopped, not args.continuous):
            sent(next(echoes)[1])


def _beacon(args: argparse.Namespace, waveform: Waveform) -> None:
    if args.messages or args.file is not None or args.test_device is not None:
        raise UraError("--trial beacon sends no messages")
    airtime = Airtime.each_period("beacon", waveform.beacon_samples, waveform, args)
    with _on_air(args, waveform, args.outputs or 1, airtime) as (sink, stopped, sent):
        beacons = trials.send_beacons(sink, waveform, stopped, not args.continuous)
        for _ in itertools.islice(beacons, args.frames):
            sent([])


def _device(args: argparse.Namespace, waveform: Waveform) -> None:
    full_power_db = FULL_POWER_DB if args.full_power_db is None else args.full_power_db
    device = Responder(waveform, full_power_db, args.delay, console.warn)
    lead_time = LEAD_TIME if args.lead_time is None else args.lead_time
    groups, echoes = itertools.tee(_message_groups(args, waveform, 1))
    airtime = Airtime.each_period("burst", waveform.burst_samples, waveform, args)
    settings, gain = radio_options.settings_from(args, waveform, 1), args.rx_gain
    listening = replace(settings, port=args.rx_port or "", **(gain or radio_options.NO_GAIN))
    with (
        _on_air(args, waveform, 1, airtime) as (sink, stopped, sent),
        Source(listening, console.warn) as source,
    ):
        rows = (bits[0] for bits, _ in groups)
        bursts = trials.answer_beacons(source, sink, device, rows, stopped, lead_time)
        with contextlib.closing(bursts):
            for _ in _answers(bursts, device, waveform):
                sent(next(echoes)[1])


def _answers(
    bursts: Iterator[TimedBurst | None], device: Responder, waveform: Waveform
) -> Iterator[TimedBurst]:
    """Tells the user when a device begins to answer, and when it cannot."""
    patience = Silence(waveform.period).patience * waveform.sample_rate
    last_answer, breaks, answering = 0, 0, None
    for burst in bursts:
        if device.breaks > breaks:
            console.note(f"back in step after {console.counted(breaks := device.breaks, 'break')}")
        if burst is not None:
            if not answering:
                beacon = device.beacon
                delay = f", delay {device.delay:.2f} samples" if device.timed else ""
                console.note(
                    f"locked: beacon at {beacon.power_db:.1f} dBFS, SNR {beacon.snr_db:.1f} dB, "
                    f"carrier {beacon.carrier_offset:+.0f} Hz{delay}; "
                    f"sending {abs(burst.gain_db):.1f} dB under full power"
                )
            answering, last_answer = True, device.position
            yield burst
        elif device.position - last_answer > patience:
            if answering is not False and not device.deaf:
                console.warn(
                    "locked, but no frame is within reach: change --lead-time"
                    if device.locked
                    else "not locked to a beacon, so sending nothing: check the base station, "
                    "--frequency, --rx-gain, --sample-rate and --period"
                )
            answering = False


def _message_groups(
    args: argparse.Namespace, waveform: Waveform, size: int
) -> message_options.Frames:
    """What each frame carries, from at most `size` senders. Bad messages are refused at once."""
    scheme = waveform.scheme
    if args.number is not None and not scheme.packets:
        raise UraError("--number needs --trial free, or --packets at both ends")
    given = message_options.payloads_from(args, scheme, required=args.number is not None)
    if (first := args.test_device if args.number is None else args.number) is None:
        frames = message_options.frames_in_turn(scheme, given, size, args.seed)
    else:
        readings = [check_reading(each, limits.MAX_PACKET_BYTES) for each in given]
        turns = itertools.cycle(readings or [None])
        frames = _numbered(scheme, [map(Numbering(first + n), turns) for n in range(size)])
    return itertools.islice(frames, args.frames)


def _numbered(scheme: AnyScheme, devices: list[Iterator[bytes]]) -> message_options.Frames:
    if scheme.packets:
        senders = Senders(scheme, lambda sender: next(devices[sender]))
        return map(senders.frame, itertools.repeat(len(devices)))
    if not scheme.scramble or scheme.message_bits < 8 * TRIAL_PAYLOAD_BYTES:
        raise UraError(
            f"test payloads are alike, and {TRIAL_PAYLOAD_BYTES} bytes long: give --packets at "
            "both ends, or --scramble if a message holds that much"
        )
    padded = ([each.ljust(scheme.payload_bytes, b"\0") for each in row] for row in zip(*devices))
    return ((unpack(scheme, row), row) for row in padded)


def _complex_numbers(text: str) -> list[complex]:
    with adding.expecting("like 1,0.5-0.2j", text):
        return [complex(item.replace(" ", "")) for item in text.split(",")]
