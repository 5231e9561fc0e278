"""What both directions share: opening a radio, and noticing that it is gone."""

import contextlib
import dataclasses
import logging
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from ura import limits
from ura.errors import UraError
from ura.radio.abilities import Abilities
from ura.radio.quirks import quirks_of
from ura.radio.settings import Settings, pairs
from ura.radio.tuning import Tuner, cause, device_string, optional

Warn = Callable[[str], None]
AnyStream = TypeVar("AnyStream", bound="Stream")

WAIT_US = 100_000
"""How long one call to the driver may block, so that a request to stop is soon noticed."""
USUAL_BUFFER = 4096

# A flowgraph starts its blocks in parallel, and a source and a sink may share one radio.
# SoapySDR would open it twice.
_CONFIGURING = threading.Lock()
_OPEN: "weakref.WeakSet[Stream]" = weakref.WeakSet()

_OWN_DRIVERS = {
    "urasim": "the simulated radio is not installed. In a checkout, start through ./run; after "
    "`make install`, set SOAPY_SDR_PLUGIN_PATH to the folder that holds liburasim.so",
    "kraken": "a KrakenSDR has no SoapySDR driver: open it with ura.radio.open_source",
}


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
        abilities: What the radio can do.
        has_clock: Whether the radio claims to keep time.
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
        self._quirks = quirks_of(settings.arguments)
        with _CONFIGURING:
            self._device = self._open()
        try:
            with _CONFIGURING, self._driver("refused its settings"):
                self._set_up(transmit)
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
            if self._device is not None:
                self._tuner().set_gains(changed)
        self.settings = changed

    def close(self) -> None:
        """Stop the stream and let go of the radio, even one that has been unplugged."""
        with _CONFIGURING:
            _OPEN.discard(self)
            device, self._device = self._device, None
            if device is None:
                return
            if self._stream is not None:
                for step in (device.deactivateStream, device.closeStream):
                    optional(step, self._stream)
            optional(device.close)

    def _open(self) -> Any:
        try:
            return self._api.Device(device_string(self.settings))
        except (RuntimeError, ValueError, TypeError) as error:
            reason = cause(error)
        if "no match" in reason:
            missing = f"no such driver (installed: {', '.join(drivers()) or 'none'})"
            reason = _OWN_DRIVERS.get(self.settings.arguments["driver"], missing)
        raise UraError(f"cannot open the radio {self.settings.device!r}: {reason}")

    def _set_up(self, transmit: bool) -> None:
        """Check that the radio can do what is asked, tune it, and make its stream."""
        api, device, wanted = self._api, self._device, self.settings
        self.abilities = Abilities(
            inputs=device.getNumChannels(api.SOAPY_SDR_RX),
            outputs=device.getNumChannels(api.SOAPY_SDR_TX),
            duplex=bool(optional(device.getFullDuplex, self._direction, 0, otherwise=True)),
            clock=bool(optional(device.hasHardwareTime)),
        )
        self.has_clock = self.abilities.clock
        self.abilities.check_channels(transmit, wanted.channels)
        others = {other._kind for other in _OPEN if other.settings.arguments == wanted.arguments}
        if others - {self._kind}:
            self.abilities.check_duplex()
        self.radio_rate = self._tuner().tune(wanted, shared=bool(others))

        arguments = pairs(self._quirks.transmit_args if transmit else "")
        arguments |= pairs(wanted.stream_args)
        channels = list(range(wanted.channels))
        self._stream = device.setupStream(self._direction, api.SOAPY_SDR_CF32, channels, arguments)
        self._buffer = min(
            optional(device.getStreamMTU, self._stream) or USUAL_BUFFER, limits.MAX_RADIO_BUFFER
        )
        _OPEN.add(self)

    def _tuner(self) -> Tuner:
        return Tuner(self._device, self._direction, self._kind, self._warn_once)

    @contextlib.contextmanager
    def _driver(self, failure: str) -> Iterator[None]:
        """Turn what a driver throws into one line."""
        try:
            yield
        except UraError:
            raise
        except (RuntimeError, ValueError, IndexError) as error:
            raise UraError(f"the radio {failure}: {cause(error)}") from None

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

    def _warn_once(self, fault: str, message: str) -> None:
        if fault not in self._warned:
            self._warned.add(fault)
            self._warn(message)
