"""The coherent channels of a KrakenSDR."""

from typing import Any

from gnuradio.ura.soapy_source import soapy_source

from ura.errors import UraError
from ura.radio import kraken


class kraken_source(soapy_source):
    """Receives from a KrakenSDR's server, to which it connects when the flowgraph starts.

    The first sample, and the first after each calibration or overflow, carry `rx_rate` and
    `rx_freq` tags. Gaps are not filled. The other arguments are those of `soapy_source`.

    Args:
        host: The name or address of the computer that runs the server.
        sample_rate: Of the outputs. The block converts from the server's own rate.
        port, control_port: The server's TCP ports.
        options: Such as `shift`, `timeout` and `reconnect`.
    """

    def __init__(
        self,
        host: str,
        frequency: float,
        gain: float | None = None,
        sample_rate: float = 1e6,
        channels: int = kraken.CHANNELS,
        vector: bool = False,
        *,
        port: int = 5000,
        control_port: int = 5001,
        **options: Any,
    ) -> None:
        if not isinstance(host, str) or "," in host:
            raise UraError(f"host must be a name or an address, not {host!r}")
        device = f"driver=kraken,host={host},port={port},control_port={control_port}"
        super().__init__(device, frequency, gain, sample_rate, channels, vector, **options)
        kraken.check_settings(self._settings)
