"""What `ura transmit` and `ura receive` share: the radio's flags, and an orderly stop."""

import argparse
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ura.air import Waveform
from ura.errors import UraError
from ura.files import scheme_file
from ura.radio import Settings, Sink
from ura_cli import options, output

SPECTRUM_RULES = "Transmit only where you are licensed to, or into a cable and an attenuator."


def add_radio(parser: argparse.ArgumentParser, transmit: bool) -> None:
    """Add the flags that choose and tune the radio, and those of the scheme and waveform."""
    add = parser.add_argument_group("radio").add_argument
    add(
        "--device",
        required=True,
        metavar="ARGS",
        help="SoapySDR arguments that name the driver, such as driver=uhd,type=b200; "
        "driver=urasim is a simulated radio",
    )
    add("--frequency", type=float, required=True, metavar="HZ", help="the carrier, such as 915e6")
    add(
        "--gain",
        type=float,
        required=transmit,
        metavar="DB",
        help="transmit gain; start low" if transmit else "receive gain (default: the radio's)",
    )
    add("--port", default="", metavar="NAME", help="the connector, such as TX/RX or RX2")
    add("--clock-source", default="", metavar="NAME", help="the reference, such as external")
    add(
        "--timeout",
        type=float,
        default=Settings.timeout,
        metavar="S",
        help="give up on a radio that is silent for so long (default %(default)g)",
    )
    options.add_scheme(parser)
    add = parser.add_argument_group(
        "waveform", "Every radio needs the same. The rest is the [waveform] table of --scheme."
    ).add_argument
    add("--sample-rate", type=float, metavar="HZ", help=f"(default {Waveform.sample_rate:g})")
    add("--period", type=float, metavar="S", help=f"between beacons (default {Waveform.period:g})")


def waveform_from(args: argparse.Namespace) -> Waveform:
    """The waveform of --scheme, or the default one, with the flags applied."""
    table = {} if args.scheme is None else scheme_file.load_waveform_table(args.scheme)
    flags = {name: getattr(args, name) for name in ("sample_rate", "period")}
    table |= {name: value for name, value in flags.items() if value is not None}
    return scheme_file.waveform_from_dict(options.scheme_from(args), table)


def patience(waveform: Waveform) -> float:
    """Samples with no beacon after which a command says what to check."""
    return max(3.0, 4 * waveform.period) * waveform.sample_rate


def settings_from(args: argparse.Namespace, waveform: Waveform, channels: int) -> Settings:
    """The settings of the command's own direction."""
    return Settings(
        args.device,
        args.frequency,
        args.gain,
        waveform.sample_rate,
        channels,
        args.port,
        args.clock_source,
        args.timeout,
    )


def refuse_unless(args: argparse.Namespace, trials: tuple[str, ...], *flags: str) -> None:
    """Refuse flags that the chosen trial would ignore."""
    for flag in flags:
        if args.trial not in trials and getattr(args, flag[2:].replace("-", "_")) is not None:
            raise UraError(f"{flag} is for --trial {' or '.join(trials)}, not {args.trial}")


def warn(text: str) -> None:
    """Print a warning on standard error."""
    output.note(f"warning: {text}")


def describe(verb: str, settings: Settings, waveform: Waveform) -> str:
    """One line that says what a radio is about to do."""
    gain = "" if settings.gain is None else f", gain {settings.gain:g} dB"
    return (
        f"{verb} on {output.counted(settings.channels, 'channel')} at "
        f"{settings.frequency / 1e6:.9g} MHz, {waveform.bandwidth / 1e3:.4g} kHz wide{gain}"
    )


def transmit_faults(sink: Sink) -> str:
    """The counts of a sink's faults, for a summary."""
    return f"{sink.late} late, {output.counted(sink.underflows, 'underflow')}"


@contextmanager
def stop_on_signal() -> Iterator[threading.Event]:
    """Turn Ctrl-C, a kill and a hang-up into an event, and interrupt once the block has ended.

    So the radio is turned off and files are whole. A second signal interrupts at once.
    """
    stop, signals = threading.Event(), []

    def handle(number: int, frame: object) -> None:
        signals.append(number)
        if len(signals) > 1:
            raise KeyboardInterrupt
        stop.set()

    numbers = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, handle) for number in heeded}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if signals:
        raise KeyboardInterrupt
