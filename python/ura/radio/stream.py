"""What both directions share: opening a radio, and noticing that it is gone."""

import contextlib
import threading
import time
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ura import limits
from ura.air.faults import Warn
from ura.errors import UraError
from ura.radio.abilities import Abilities
from ura.radio.base import Radio, RadioAbsent
from ura.radio.quirks import quirks_of
from ura.radio.settings import Settings, pairs
from ura.radio.tuning import Tuner, cause, device_string, optional

USUAL_BUFFER = 4096

# A flowgraph starts its blocks in parallel, and a source and a sink may share one radio.
_CONFIGURING = threading.Lock()
_OPEN: "weakref.WeakSet[Stream]" = weakref.WeakSet()

_NO_SIMULATED_RADIO = (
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


class Stream(Radio):
    """One direction of a SoapySDR radio.

    A source and a sink whose `device` is the same share the radio, and so its clock.

    Attributes:
        abilities: What the radio can do.
    """

    def __init__(self, settings: Settings, transmit: bool, warn: Warn | None) -> None:
        super().__init__(settings, warn)
        self._api = soapy()
        self._direction = self._api.SOAPY_SDR_TX if transmit else self._api.SOAPY_SDR_RX
        self._kind = "transmit" if transmit else "receive"
        self._silent_since: float | None = None
        self._stream: Any = None
        self._quirks = quirks_of(settings.arguments)
        self._device: Any = None
        try:
            with _CONFIGURING, self._driver("refused its settings"):
                # SoapySDR itself shares only a radio that it has found by searching.
                others = [each for each in _OPEN if each.settings.arguments == settings.arguments]
                self._device = others[0]._device if others else self._open()
                self._set_up(transmit, {other._kind for other in others})
                _OPEN.add(self)
        except BaseException:
            self.close()
            raise

    def now_ns(self) -> int:
        """The time on the radio's clock."""
        with self._driver("cannot tell the time"):
            return int(self._device.getHardwareTime())

    def _apply(self, name: str, settings: Settings) -> None:
        with _CONFIGURING, self._driver(f"refused the {name}"):
            if self._device is not None:
                (self._tuner.set_gains if name == "gain" else self._tuner.set_frequency)(settings)

    def close(self) -> None:
        """Stop the stream and let go of the radio, even one that has been unplugged."""
        with _CONFIGURING:
            _OPEN.discard(self)
            if self._device is None:
                return
            self._close_stream()
            device, self._device = self._device, None
            if not any(other._device is device for other in _OPEN):
                optional(device.close)

    def _open(self) -> Any:
        failure = f"cannot open the radio {self.settings.device!r}"
        driver = self.settings.arguments["driver"]
        if self._quirks.server:
            raise UraError(f"{failure}: SoapySDR has no such driver; use ura.radio.open_source")
        try:
            return self._api.Device(device_string(self.settings, self._api.Device.enumerate))
        except (RuntimeError, ValueError, TypeError) as error:
            reason = cause(error)
        if "no match" in reason:
            missing = f"no such driver (installed: {', '.join(drivers()) or 'none'})"
            raise UraError(f"{failure}: {_NO_SIMULATED_RADIO if driver == 'urasim' else missing}")
        # Drivers do not tell an unplugged radio from a mistyped argument.
        raise (UraError if driver == "urasim" else RadioAbsent)(f"{failure}: {reason}")

    def _set_up(self, transmit: bool, others: set[str]) -> None:
        """Check that the radio can do what is asked, tune it, and make its stream."""
        api, device = self._api, self._device
        self.abilities = Abilities(
            inputs=device.getNumChannels(api.SOAPY_SDR_RX),
            outputs=device.getNumChannels(api.SOAPY_SDR_TX),
            duplex=bool(optional(device.getFullDuplex, self._direction, 0, otherwise=True)),
            clock=bool(optional(device.hasHardwareTime)),
        )
        count = self.abilities.outputs if transmit else self.abilities.inputs
        self.settings = wanted = self.settings.with_channels_up_to(count)
        self.abilities.check_channels(transmit, wanted.channels)
        if others - {self._kind}:
            self.abilities.check_duplex()
        self._tuner = Tuner(device, self._direction, self._kind, self._warn_once)
        self.radio_rate = self._tuner.tune(wanted, shared=bool(others))
        self._make_stream()
        self._buffer = min(
            optional(device.getStreamMTU, self._stream) or USUAL_BUFFER, limits.MAX_RADIO_BUFFER
        )

    def _make_stream(self) -> None:
        arguments = pairs(self._quirks.transmit_args if self._kind == "transmit" else "")
        arguments |= pairs(self.settings.stream_args)
        form, channels = self._api.SOAPY_SDR_CF32, list(range(self.settings.channels))
        self._stream = self._device.setupStream(self._direction, form, channels, arguments)

    def _close_stream(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            for step in (self._device.deactivateStream, self._device.closeStream):
                optional(step, stream)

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
