"""The source that a device's driver calls for."""

from collections.abc import Callable

from ura.air.faults import Warn
from ura.radio.delivery import Delivery
from ura.radio.kraken import KrakenSource
from ura.radio.rtl_tcp import RtlTcpSource
from ura.radio.settings import Settings
from ura.radio.source import Source

SOURCES: dict[str, Callable[[Settings, Warn | None], Delivery]] = {
    "kraken": KrakenSource,
    "rtl_tcp": RtlTcpSource,
}
"""By driver. Every other driver is SoapySDR's."""


def open_source(settings: Settings, warn: Warn | None = None) -> Delivery:
    """Open a KrakenSDR's server, rtl_tcp or a SoapySDR radio, as `settings.device` says."""
    return SOURCES.get(settings.arguments["driver"], Source)(settings, warn)
