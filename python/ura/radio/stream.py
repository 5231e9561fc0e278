"""What both directions share: opening a radio, tuning it, and noticing that it is gone."""

import contextlib
import dataclasses
import logging
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from ura import limits
from ura.errors import UraError
from ura.radio.settings import Settings

Warn = Callable[[str], None]
AnyStream = TypeVar("AnyStream", bound="Stream")

WAIT_US = 100_000
"""How long one call to the driver may block, so that a request to stop is soon noticed."""
SAME_RATE = 1e-7
"""A rate this close to the one asked for is off by less than any crystal."""
MAX_ROUNDING = 0.1
"""Past this, resampling with no further filter would fold the band's edge onto the signal."""
MAX_MISTUNING_HZ = 100.0

# A flowgraph starts its blocks in parallel, and a source and a sink may share one radio.
# SoapySDR would open it twice.
_CONFIGURING = threading.Lock()

_SIMULATOR_HELP = (
    "the simulated radio is not installed. In a checkout, start through ./run; after "
    "`make install`, set SOAPY_SDR_PLUGIN_PATH to the folder that holds liburasim.so"
)


def soapy() -> Any:
    """The SoapySDR module."""
    try:
        import SoapySDR
    except ImportError:
        raise UraError(
            "radios need SoapySDR's Python module: python3-soapysdr on Debian and Ubuntu, "
            "soapysdr in conda"
        ) from None
    return SoapySDR


def drivers() -> list[str]:
    """The file names of the installed SoapySDR drivers. No device is looked for."""
    return sorted({Path(path).name for path in soapy().listModules()})


class Stream:
    """One direction of an open radio. Close it, or use it in a `with` statement.

    A source and a sink whose `device` is the same share the radio, and so its clock.

    Attributes:
        has_clock: Whether the radio keeps time.
        radio_rate: The rate that the radio runs at. Callers see `settings.sample_rate`.
    """

    def __init__(self, settings: Settings, transmit: bool, warn: Warn | None) -> None:
        self.settings = settings
        self._api = soapy()
        self._direction = self._api.SOAPY_SDR_TX if transmit else self._api.SOAPY_SDR_RX
        self._kind = "transmit" if transmit else "receive"
        self._warn = warn or logging.getLogger("ura.radio").warning
        self._warned: set[str] = set()
        self._silent_since: float | None = None
        self._stream: Any = None
        with _CONFIGURING:
            self._device = self._open()
        try:
            with _CONFIGURING, self._driver("refused its settings"):
                self.radio_rate = self._tune()
                self.has_clock = bool(self._device.hasHardwareTime())
                self._stream = self._device.setupStream(
                    self._direction, self._api.SOAPY_SDR_CF32, list(range(settings.channels))
                )
        except BaseException:
            self.close()
            raise

    def __enter__(self: AnyStream) -> AnyStream:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def now_ns(self) -> int:
        """The time on the radio's clock."""
        with self._driver("cannot tell the time"):
            return int(self._device.getHardwareTime())

    def set_gain(self, gain: float) -> None:
        """Change the gain of every channel, in dB. Any thread may call this."""
        changed = dataclasses.replace(self.settings, gain=limits.real_number("gain", gain))
        with _CONFIGURING, self._driver("refused the gain"):
            for channel in range(0 if self._device is None else changed.channels):
                self._apply_gain(gain, self._direction, channel)
        self.settings = changed

    def close(self) -> None:
        """Stop the stream and let go of the radio, even one that has been unplugged."""
        with _CONFIGURING:
            device, self._device = self._device, None
            if device is None:
                return
            if self._stream is not None:
                for step in (device.deactivateStream, device.closeStream):
                    with contextlib.suppress(RuntimeError):
                        step(self._stream)
            with contextlib.suppress(RuntimeError):
                device.close()

    def _open(self) -> Any:
        try:
            return self._api.Device(self.settings.arguments)
        except (RuntimeError, ValueError, TypeError) as error:
            cause = " ".join(str(error).split())
        if "no match" in cause:
            simulated = self.settings.arguments["driver"] == "urasim"
            installed = ", ".join(drivers()) or "none"
            cause = _SIMULATOR_HELP if simulated else f"no such driver (installed: {installed})"
        raise UraError(f"cannot open the radio {self.settings.device!r}: {cause}")

    def _tune(self) -> float:
        """Apply the settings to every channel, and return the rate that the radio took."""
        device, wanted = self._device, self.settings
        available = device.getNumChannels(self._direction)
        if wanted.channels > available:
            raise UraError(
                f"the radio has {available} {self._kind} channels, not {wanted.channels}"
            )
        if wanted.clock_source:
            _check_choice("clock source", wanted.clock_source, device.listClockSources())
            device.setClockSource(wanted.clock_source)
        for channel in range(wanted.channels):
            self._tune_channel(self._direction, channel)
        return self._check_rate(device.getSampleRate(self._direction, 0))

    def _tune_channel(self, *channel: int) -> None:
        device, wanted = self._device, self.settings
        device.setSampleRate(*channel, float(wanted.sample_rate))
        if wanted.port:
            _check_choice(f"{self._kind} port", wanted.port, device.listAntennas(*channel))
            device.setAntenna(*channel, wanted.port)
        _check_range("frequency", wanted.frequency, "Hz", device.getFrequencyRange(*channel))
        device.setFrequency(*channel, float(wanted.frequency))
        tuned = device.getFrequency(*channel)
        if abs(tuned - wanted.frequency) > MAX_MISTUNING_HZ:
            self._warn_once(
                "tuning", f"the radio tuned to {tuned:.0f} Hz, not {wanted.frequency:.0f} Hz"
            )
        if wanted.gain is not None:
            self._apply_gain(wanted.gain, *channel)

    def _apply_gain(self, gain: float, *channel: int) -> None:
        device = self._device
        _check_range(f"{self._kind} gain", gain, "dB", [device.getGainRange(*channel)])
        if device.hasGainMode(*channel):
            device.setGainMode(*channel, False)
        device.setGain(*channel, float(gain))

    def _check_rate(self, rate: float) -> float:
        wanted = self.settings.sample_rate
        error = abs(rate / wanted - 1)
        if error <= SAME_RATE:
            return float(wanted)
        rounded = f"the radio rounds the sample rate from {wanted:.10g} to {rate:.10g}"
        if error > MAX_ROUNDING:
            raise UraError(f"{rounded}: give every radio a rate that all of them support")
        self._warn_once("rate", f"{rounded}; resampling, which costs processor time")
        return float(rate)

    @contextlib.contextmanager
    def _driver(self, failure: str) -> Iterator[None]:
        """Turn what a driver throws into one line."""
        try:
            yield
        except UraError:
            raise
        except (RuntimeError, ValueError, IndexError) as error:
            raise UraError(f"the radio {failure}: {' '.join(str(error).split())}") from None

    def _failed(self, code: int) -> UraError:
        return UraError(
            f"the radio's {self._kind} stream failed with {self._api.errToStr(code)}: "
            "is it unplugged?"
        )

    def _timed_out(self) -> None:
        """Bear with a time-out, unless there has been nothing else for too long."""
        if self._silent_since is None:
            self._silent_since = time.monotonic()
        elif time.monotonic() - self._silent_since > self.settings.timeout:
            raise UraError(
                f"the radio's {self._kind} stream has not moved for {self.settings.timeout:g} s: "
                "is it unplugged?"
            )

    def _warn_once(self, cause: str, message: str) -> None:
        if cause not in self._warned:
            self._warned.add(cause)
            self._warn(message)


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise UraError(f"the radio has no {name} {value!r}; it has {', '.join(choices) or 'none'}")


def _check_range(name: str, value: float, unit: str, ranges: Any) -> None:
    """Refuse a value that the driver would quietly replace. Some drivers state no range."""
    spans = [(span.minimum(), span.maximum()) for span in ranges if span.minimum() < span.maximum()]
    if spans and not any(low <= value <= high for low, high in spans):
        allowed = " or ".join(f"{low:g} to {high:g}" for low, high in spans)
        raise UraError(f"the radio's {name} must be {allowed} {unit}, not {value:g}")
