"""What `ura transmit` and `ura receive` share: the flags of the radio and of the trial."""

import argparse
import dataclasses
from collections.abc import Callable
from typing import Any

from ura.air import FreeRunning, Waveform
from ura.air.waveforms import AnyWaveform
from ura.errors import UraError
from ura.radio import Settings, Sink
from ura_cli.flags import air_options, options, units
from ura_cli.outputs import console

SPECTRUM_RULES = "Transmit only where you are licensed to, or into a cable and an attenuator."
BEACON_TRIALS = ("bench", "cell", "beacon")
CRYSTALS = 50e-6
"""How far two cheap crystals may be apart."""
NO_GAIN: dict[str, Any] = {"gain": None, "stage_gains": ""}


def add_frames(parser: argparse.ArgumentParser) -> None:
    """Add --frames."""
    parser.add_argument(
        "--frames",
        type=options.at_least(1),
        metavar="N",
        help="stop after N frames, or N free-running packets (default: Ctrl-C)",
    )


def add_duty_cycle(add: Callable[..., object], usual: str = "") -> None:
    """Add --duty-cycle. `usual` ends the account of its default."""
    add(
        "--duty-cycle",
        type=_share,
        metavar="SHARE",
        help="most of the time on the air, as 0.01 or 1%% (default: the European limit at "
        f"--frequency, if there is one{usual})",
    )


def add_radio(parser: argparse.ArgumentParser, transmit: bool) -> None:
    """Add the flags that choose and tune the radio, and those of the scheme and waveform."""
    add = parser.add_argument_group("radio").add_argument
    add(
        "--device",
        required=transmit,
        metavar="ARGS",
        help="SoapySDR arguments that name the driver, such as driver=uhd,type=b200; "
        + (
            ""
            if transmit
            else "driver=rtl_tcp,host=H,port=1234 and driver=kraken,host=H are servers; "
        )
        + "driver=urasim is a simulated radio, and driver=urasim,like=hackrf imitates a real one",
    )
    add(
        "--frequency",
        type=units.hertz,
        required=transmit,
        metavar="HZ",
        help="the signal's, such as 868.3M",
    )
    add(
        "--gain",
        type=gain,
        required=transmit,
        metavar="DB",
        help="transmit gain, or that of each stage as in VGA=10,AMP=0; start low"
        if transmit
        else "receive gain, or that of each stage as in LNA=24,VGA=20 (default: the radio's)",
    )
    add(
        "--radio-rate",
        type=units.hertz,
        metavar="HZ",
        help="the radio's own sample rate (default: the waveform's, or the next that it has)",
    )
    add(
        "--shift",
        type=units.hertz,
        default=0.0,
        metavar="HZ",
        help="tune the radio this far under --frequency, to keep its DC spike off the signal",
    )
    add("--bandwidth", type=units.hertz, metavar="HZ", help="of the radio's analogue filter")
    add("--port", default="", metavar="NAME", help="the connector, such as TX/RX or RX2")
    add("--clock-source", default="", metavar="NAME", help="the reference, such as external")
    add("--time-source", default="", metavar="NAME", help="the pulse per second, such as external")
    add("--stream-args", default="", metavar="ARGS", help="SoapySDR's, such as buffers=4")
    add("--driver-settings", default="", metavar="ARGS", help="SoapySDR's, such as biastee=true")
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
    add("--sample-rate", type=units.hertz, metavar="HZ", help=f"(default {Waveform.sample_rate:g})")
    air_options.add_modulation(add, "--trial free")
    add("--period", type=float, metavar="S", help=f"between beacons (default {Waveform.period:g})")


def gain(text: str) -> dict[str, Any]:
    """Read "30", "LNA=24,VGA=20" or "30,AMP=0" as the `gain` and `stage_gains` of `Settings`."""
    items = text.split(",")
    stages = ",".join(item for item in items if "=" in item)
    plain = [item for item in items if "=" not in item]
    try:
        overall = float(",".join(plain)) if plain else None
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be like 30 or LNA=24,VGA=20, not {text!r}"
        ) from None
    return {"gain": overall, "stage_gains": stages}


def waveform_from(args: argparse.Namespace) -> Waveform:
    """The beacon waveform of --scheme, or the default one, with the flags applied."""
    refuse_unless(args, ("free",), "--modulation")
    return air_options.beacon_waveform(args, options.scheme_from(args))


def free_waveform_from(args: argparse.Namespace) -> FreeRunning:
    """The free-running waveform, which by default reaches as far as two cheap crystals differ."""
    sizes = ("--slots", "--slot-bits", "--slot-length", "--codebook", "--codebook-seed")
    refuse_unless(args, BEACON_TRIALS, "--period", *sizes)
    waveform = air_options.free_waveform(args)
    reach = min(CRYSTALS * args.frequency, waveform.sample_rate / 4)
    if getattr(args, "max_frequency", None) is None and reach > waveform.max_frequency:
        return dataclasses.replace(waveform, max_frequency=reach)
    return waveform


def settings_from(args: argparse.Namespace, waveform: AnyWaveform, channels: int) -> Settings:
    """The settings of the command's own direction."""
    return Settings(
        args.device,
        args.frequency,
        sample_rate=waveform.sample_rate,
        channels=channels,
        port=args.port,
        clock_source=args.clock_source,
        timeout=args.timeout,
        radio_rate=args.radio_rate,
        shift=args.shift,
        bandwidth=args.bandwidth,
        time_source=args.time_source,
        stream_args=args.stream_args,
        driver_settings=args.driver_settings,
        signal_width=waveform.bandwidth,
        **(args.gain or NO_GAIN),
    )


def refuse_unless(args: argparse.Namespace, trials: tuple[str, ...], *flags: str) -> None:
    """Refuse flags that the chosen trial would ignore."""
    for flag in flags:
        if args.trial not in trials and getattr(args, flag[2:].replace("-", "_")) is not None:
            raise UraError(f"{flag} is for --trial {' or '.join(trials)}, not {args.trial}")


def describe(verb: str, settings: Settings, radio_rate: float) -> str:
    """One line that says what a radio is about to do."""
    parts = [
        f"{verb} on {console.counted(settings.channels, 'channel')} at "
        f"{settings.frequency / 1e6:.9g} MHz",
        f"{settings.width / 1e3:.4g} kHz wide",
    ]
    if settings.gain is not None:
        parts.append(f"gain {settings.gain:g} dB")
    parts += [f"{stage} {db:g} dB" for stage, db in settings.stages.items()]
    if radio_rate != settings.sample_rate or settings.shift:
        parts.append(f"the radio at {radio_rate / 1e6:.7g} MS/s on {settings.tuning / 1e6:.9g} MHz")
    return ", ".join(parts)


def transmit_faults(sink: Sink) -> str:
    """The counts of a sink's faults, for a summary."""
    return f"{sink.late} late, {console.counted(sink.underflows, 'underflow')}"


def _share(text: str) -> float:
    try:
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        share = 0.0
    if not 1e-6 <= share <= 1:
        raise argparse.ArgumentTypeError(f"must be a share like 0.01 or 1%, not {text!r}")
    return share
