"""What `ura transmit` and `ura receive` share: the flags of the radio and of the trial."""

import argparse
import dataclasses
from typing import Any

from ura import Waveform, limits
from ura.air.waveforms import AnyWaveform
from ura.radio import Settings, Sink
from ura_cli.flags import air_options, options
from ura_cli.flags.adding import Add, adder, expecting, given, refuse
from ura_cli.outputs import console

SPECTRUM_RULES = "Transmit only where you are licensed to, or into a cable and an attenuator."
CRYSTALS = 50e-6
"""How far two cheap crystals may be apart."""
_SETTINGS = (
    "--device --frequency --radio-rate --shift --bandwidth --port --clock-source --time-source "
    "--stream-args --driver-settings --timeout"
)
NO_GAIN: dict[str, Any] = {"gain": None, "stage_gains": ""}


def add_frames(add: Add) -> None:
    """Add --frames."""
    add("--frames N", "stop after N frames, or N free-running packets (default: Ctrl-C)", least=1)


def add_duty_cycle(add: Add, usual: str = "") -> None:
    """Add --duty-cycle. `usual` ends the account of its default."""
    add(
        "--duty-cycle SHARE",
        "most of the time on the air, as 0.01 or 1%% (default: the European limit at "
        f"--frequency, if there is one{usual})",
        type=_share,
    )


def add_radio(parser: argparse.ArgumentParser, transmit: bool) -> None:
    """Add the flags that choose and tune the radio, and those of the scheme and waveform."""
    add = adder(parser, "radio")
    servers = "driver=rtl_tcp,host=H,port=1234 and driver=kraken,host=H are servers; "
    add(
        "--device ARGS",
        "SoapySDR arguments that name the driver, such as driver=uhd,type=b200; "
        f"{'' if transmit else servers}driver=urasim is a simulated radio, and "
        "driver=urasim,like=hackrf imitates a real one",
        required=transmit,
    )
    add("--frequency HZ", "the signal's, such as 868.3M", required=transmit)
    stages = "VGA=10,AMP=0; start low" if transmit else "LNA=24,VGA=20 (default: the radio's)"
    add("--gain DB", f"overall, or of each stage as in {stages}", type=gain, required=transmit)
    add(
        "--radio-rate HZ",
        "the radio's own sample rate (default: the waveform's, or the next that it has)",
    )
    add(
        "--shift HZ",
        "tune the radio this far under --frequency, to keep its DC spike off the signal",
    )
    add("--bandwidth HZ", "of the radio's analogue filter")
    add("--port NAME", "the connector, such as TX/RX or RX2")
    add("--clock-source NAME", "the reference, such as external")
    add("--time-source NAME", "the pulse per second, such as external")
    add("--stream-args ARGS", "SoapySDR's, such as buffers=4")
    add("--driver-settings ARGS", "SoapySDR's, such as biastee=true")
    add("--timeout S", f"give up on a radio that is silent so long (default {Settings.timeout:g})")
    options.add_scheme(parser)
    add = adder(parser, "waveform", "Alike on all radios. For more, see [waveform] in --scheme.")
    add("--sample-rate HZ", f"(default {Waveform.sample_rate:g})")
    air_options.add_modulation(add, "--trial free")
    add("--period S", f"between beacons (default {Waveform.period:g})")


def gain(text: str) -> dict[str, Any]:
    """Read "30", "LNA=24,VGA=20" or "30,AMP=0" as the `gain` and `stage_gains` of `Settings`."""
    items = text.split(",")
    stages = ",".join(item for item in items if "=" in item)
    plain = [item for item in items if "=" not in item]
    with expecting("like 30 or LNA=24,VGA=20", text):
        return {"gain": float(",".join(plain)) if plain else None, "stage_gains": stages}


def waveform_from(args: argparse.Namespace) -> AnyWaveform:
    """The trial's waveform: that of --scheme, or the default one, with the flags applied.

    A free-running one by default reaches as far as two cheap crystals differ.
    """
    if args.trial != "free":
        refuse_unless(args, "free", "--modulation")
        return air_options.beacon_waveform(args, options.scheme_from(args))
    sizes = "--slots --slot-bits --slot-length --codebook --codebook-seed"
    refuse_unless(args, "bench or cell or beacon", f"--period {sizes}")
    waveform = air_options.free_waveform(args)
    reach = min(CRYSTALS * args.frequency, waveform.sample_rate / 4)
    if not given(args, "--max-frequency") and reach > waveform.max_frequency:
        return dataclasses.replace(waveform, max_frequency=reach)
    return waveform


def settings_from(args: argparse.Namespace, waveform: AnyWaveform, channels: int) -> Settings:
    """The settings of the command's own direction."""
    flags, rate = given(args, _SETTINGS) | (args.gain or NO_GAIN), waveform.sample_rate
    return Settings(sample_rate=rate, channels=channels, signal_width=waveform.bandwidth, **flags)


def refuse_unless(args: argparse.Namespace, trials: str, flags: str) -> None:
    """Refuse flags that the chosen trial would ignore. `trials` is as in "bench or cell"."""
    if args.trial not in trials.split():
        refuse(args, flags, f"is for --trial {trials}, not {args.trial}")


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
    with expecting("a share like 0.01 or 1%", text):
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
        return limits.real_number("", share, 1e-6, 1)
