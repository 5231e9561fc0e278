"""Applies `Settings` to a SoapySDR device, and refuses what its driver would quietly replace."""

import math
import re
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ura.dsp.front_end import check_tuning
from ura.errors import UraError
from ura.radio.quirks import quirks_of
from ura.radio.settings import Settings, pairs

Span = tuple[float, float]

SAME_RATE = 2e-6
"""A rate this close to the one asked for is off by no more than a good crystal."""
FLAT_SHARE = 0.75
"""The part of its sample rate that a radio's filters leave flat."""
MAX_MISTUNING_HZ = 100.0
LOCK_SECONDS = 1.0
"""How long an oscillator may take to lock to its reference."""

_SECOND_BOARD = re.compile(r"(addr|serial|resource|name)1")


def optional(call: Callable[..., Any], *arguments: object, otherwise: Any = None) -> Any:
    """Make a call that a radio can do without. Drivers throw in many that they do not support."""
    try:
        return call(*arguments)
    except Exception:
        return otherwise


def device_string(settings: Settings, search: Callable[[str], Sequence[Any]]) -> str:
    """What to open. It is text, since some builds of SoapySDR match no radio to a dictionary.

    Args:
        search: SoapySDR's `Device.enumerate`. SoapyUHD cannot open an array without a `type`,
            and its search names only that of each board.
    """
    arguments = settings.arguments
    if _has_several_boards(settings) and quirks_of(arguments).sources_by_argument:
        sources = {"clock_source": settings.clock_source, "time_source": settings.time_source}
        arguments |= {key: source for key, source in sources.items() if source}
        if "type" not in arguments and (found := search(settings.device)):
            arguments["type"] = dict(found[0]).get("type0", "")
    return ",".join(f"{key}={value}" for key, value in arguments.items())


def choose_rate(settings: Settings, offered: list[Span]) -> float:
    """The rate to ask for, of the spans that a radio offers. With none, it may have any."""
    quirks = quirks_of(settings.arguments)
    if quirks.unlisted_rates:
        offered = []
    if settings.radio_rate is not None:
        _check_range("sample rate", settings.radio_rate, "samples/s", offered)
        return settings.radio_rate
    needed = max(settings.sample_rate, quirks.lowest_rate)
    if settings.shift:
        needed = max(needed, (2 * abs(settings.shift) + settings.width) / FLAT_SHARE)
    multiple = settings.sample_rate * math.ceil(needed / settings.sample_rate)
    if not offered or _holds(offered, multiple):
        return multiple
    enough = [max(low, needed) for low, high in offered if high >= needed]
    return min(enough, default=max(high for _, high in offered))


class Tuner:
    """Sets one direction of a device. It warns through `warn(cause, text)`."""

    def __init__(
        self, device: Any, direction: int, kind: str, warn: Callable[[str, str], None]
    ) -> None:
        self._device, self._direction, self._kind, self._warn = device, direction, kind, warn

    def tune(self, settings: Settings, shared: bool) -> float:
        """Apply all settings, and return the rate that the radio took.

        Args:
            shared: Whether the radio's other direction is open. Its clock is then left running.
        """
        self._write_settings(pairs(settings.driver_settings))
        self._choose_sources(settings)
        offered = _spans(optional(self._device.getSampleRateRange, self._direction, 0))
        asked = choose_rate(settings, offered)
        for channel in ((self._direction, number) for number in range(settings.channels)):
            self._device.setSampleRate(*channel, float(asked))
            if settings.bandwidth is not None:
                self._set_bandwidth(settings, settings.bandwidth, *channel)
            if settings.port:
                ports = optional(self._device.listAntennas, *channel)
                _check_choice(f"{self._kind} port", settings.port, ports)
                self._device.setAntenna(*channel, settings.port)
        self.set_frequency(settings)
        self.set_gains(settings)
        if not shared:
            self._check_reference(settings)
            self._set_time(settings)  # Last, since a change of rate can restart the clock.
        return self._rate_taken(settings, asked)

    def set_frequency(self, settings: Settings) -> None:
        """Tune every channel."""
        device, wanted = self._device, settings.tuning
        for channel in ((self._direction, number) for number in range(settings.channels)):
            allowed = _wide_spans(optional(device.getFrequencyRange, *channel))
            _check_range("frequency", wanted, "Hz", allowed)
            device.setFrequency(*channel, wanted)
            tuned = optional(device.getFrequency, *channel, otherwise=wanted)
            if abs(tuned - wanted) > MAX_MISTUNING_HZ:
                self._warn("tuning", f"the radio tuned to {tuned:.0f} Hz, not {wanted:.0f} Hz")

    def set_gains(self, settings: Settings) -> None:
        """Set the overall gain of every channel, and then those of single stages."""
        device, stages = self._device, settings.stages
        if settings.gain is None and not stages:
            return
        for number in range(settings.channels):
            channel = self._direction, number
            if optional(device.hasGainMode, *channel, otherwise=True):
                optional(device.setGainMode, *channel, False)
            if settings.gain is not None:
                reduces = quirks_of(settings.arguments).reductions
                self._set_gain(f"{self._kind} gain", settings.gain, *channel, reduces=reduces)
            for stage, db in stages.items():
                names = optional(device.listGains, *channel)
                _check_choice(f"{self._kind} gain stage", stage, names)
                self._set_gain(f"{stage} gain", db, *channel, stage)

    def _set_gain(self, name: str, db: float, *amplifier: object, reduces: bool = False) -> None:
        allowed = optional(self._device.getGainRange, *amplifier)
        _check_range(name, db, "dB", _wide_spans(None if allowed is None else [allowed]))
        if reduces and allowed is not None:
            db = allowed.minimum() + allowed.maximum() - db
        self._device.setGain(*amplifier, float(db))

    def _write_settings(self, wanted: dict[str, str]) -> None:
        listed = optional(self._device.getSettingInfo, otherwise=()) if wanted else ()
        known = [setting.key for setting in listed]
        for key, value in wanted.items():
            if key not in known:  # No error, since some drivers list only a few of theirs.
                self._warn(
                    f"setting {key}",
                    f"the driver does not list the setting {key!r}, and may ignore it; "
                    f"it lists {', '.join(known) or 'none'}",
                )
            self._device.writeSetting(key, value)

    def _choose_sources(self, settings: Settings) -> None:
        device = self._device
        # An X310 resets its first board's clock even for the source that it already has.
        if settings.clock_source and settings.clock_source != optional(device.getClockSource):
            _check_choice("clock source", settings.clock_source, optional(device.listClockSources))
            device.setClockSource(settings.clock_source)
        if settings.time_source:
            _check_choice("time source", settings.time_source, optional(device.listTimeSources))
            device.setTimeSource(settings.time_source)

    def _check_reference(self, settings: Settings) -> None:
        source = _source(settings, "clock_source")
        if not source or "ref_locked" not in optional(self._device.listSensors, otherwise=()):
            return
        deadline = time.monotonic() + LOCK_SECONDS
        while optional(self._device.readSensor, "ref_locked") == "false":
            if time.monotonic() > deadline:
                self._warn(
                    "reference",
                    f"the radio is not locked to its {source} reference, and runs on its own "
                    "crystal: check the reference and its cable",
                )
                return
            time.sleep(0.05)

    def _set_time(self, settings: Settings) -> None:
        """Zero the clocks of all boards at one pulse, so that a timed start finds them in step."""
        several = _has_several_boards(settings)
        if several and not (_source(settings, "clock_source") and _source(settings, "time_source")):
            self._warn(
                "boards",
                "several boards are in step only if they share 10 MHz and a pulse per second: "
                "set the clock source and the time source, usually to external",
            )
        if several or _source(settings, "time_source"):
            try:
                self._device.setHardwareTime(0, "UNKNOWN_PPS")
            except Exception as error:
                self._warn("pulse", f"the radio cannot take its time from a pulse: {cause(error)}")

    def _set_bandwidth(self, settings: Settings, bandwidth: float, *channel: int) -> None:
        needed = 2 * abs(settings.shift) + (settings.signal_width or 0)
        if bandwidth < needed:
            text = f"a bandwidth of {bandwidth:.0f} Hz cuts the signal, which needs {needed:.0f} Hz"
            self._warn("narrow", text)
        try:
            self._device.setBandwidth(*channel, float(bandwidth))
        except Exception as error:
            self._warn("bandwidth", f"the radio keeps its own bandwidth: {cause(error)}")

    def _rate_taken(self, settings: Settings, asked: float) -> float:
        rate = optional(self._device.getSampleRate, self._direction, 0) or asked
        if abs(rate / asked - 1) <= SAME_RATE:
            rate = asked
        else:
            self._warn(
                "rate",
                f"the radio rounds the sample rate from {asked:.10g} to {rate:.10g}; "
                "resampling, which costs processor time",
            )
        check_tuning(rate, settings.sample_rate, settings.width, settings.shift)
        return float(rate)


def cause(error: Exception) -> str:
    """What a driver threw, on one line."""
    return " ".join(str(error).split())


def _has_several_boards(settings: Settings) -> bool:
    return any(_SECOND_BOARD.fullmatch(key) for key in settings.arguments)


def _source(settings: Settings, key: str) -> str:
    """A clock or time source from the settings or the device arguments; empty if internal."""
    source = getattr(settings, key) or settings.arguments.get(key, "")
    return "" if source in ("internal", "none") else source


def _spans(ranges: Iterable[Any] | None) -> list[Span]:
    return [(span.minimum(), span.maximum()) for span in ranges or ()]


def _wide_spans(ranges: Iterable[Any] | None) -> list[Span]:
    """Drivers that know no range of gains or frequencies state an empty one."""
    return [(low, high) for low, high in _spans(ranges) if low < high]


def _holds(spans: list[Span], value: float) -> bool:
    return any(low <= value <= high for low, high in spans)


def _check_range(name: str, value: float, unit: str, spans: list[Span]) -> None:
    if spans and not _holds(spans, value):
        words = (f"{low:g} to {high:g}" if low < high else f"{low:g}" for low, high in spans)
        raise UraError(f"the radio's {name} must be {' or '.join(words)} {unit}, not {value:g}")


def _check_choice(name: str, value: str, choices: tuple[str, ...] | None) -> None:
    if choices is not None and value not in choices:
        raise UraError(f"the radio has no {name} {value!r}; it has {', '.join(choices) or 'none'}")
