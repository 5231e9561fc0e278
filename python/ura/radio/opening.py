"""The source that a device's driver calls for."""

from ura.radio.kraken import KrakenSource
from ura.radio.settings import Settings
from ura.radio.source import Source
from ura.radio.stream import Warn

AnySource = Source | KrakenSource


def open_source(settings: Settings, warn: Warn | None = None) -> AnySource:
    """Open a KrakenSDR for "driver=kraken", and any other radio through SoapySDR."""
    kind = KrakenSource if settings.arguments["driver"] == "kraken" else Source
    return kind(settings, warn)
