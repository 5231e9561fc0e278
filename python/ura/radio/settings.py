"""Which radio to open, and how to tune it."""

from dataclasses import dataclass

from ura import limits
from ura.errors import UraError


@dataclass(frozen=True)
class Settings:
    """One direction of a radio. Making one checks it, and touches no hardware.

    Attributes:
        device: SoapySDR's device arguments, such as "driver=uhd,type=b200". They must name a
            driver, because SoapySDR would otherwise search every bus and the network.
        frequency: Carrier in Hz.
        gain: Overall gain in dB. None leaves a receiver's as it is; a transmitter needs one.
        sample_rate: Samples a second. If the radio rounds it, the samples are resampled.
        channels: How many, from channel 0.
        port: The connector, such as "RX2". Empty: the driver's choice.
        clock_source: The frequency reference, such as "external". Empty: the driver's choice.
        timeout: Seconds that a radio may stay silent before it counts as unplugged.
    """

    device: str
    frequency: float
    gain: float | None = None
    sample_rate: float = 1e6
    channels: int = 1
    port: str = ""
    clock_source: str = ""
    timeout: float = 10.0

    def __post_init__(self) -> None:
        for name in ("device", "port", "clock_source"):
            if not isinstance(getattr(self, name), str):
                raise UraError(f"{name} must be text, not {getattr(self, name)!r}")
        if not self.arguments.get("driver"):
            raise UraError(
                f"the device must name its driver, as in 'driver=uhd,type=b200' or "
                f"'driver=urasim' for the simulated radio, not {self.device!r}"
            )
        limits.real_number("frequency (Hz)", self.frequency, 1e3, 1e12)
        if self.gain is not None:
            limits.real_number("gain (dB)", self.gain, -200, 200)
        limits.real_number("sample_rate", self.sample_rate, 1e3, 1e9)
        limits.whole_number("channels", self.channels, 1, limits.MAX_ANTENNAS)
        limits.real_number("timeout (s)", self.timeout, 0.01, 1e6)

    @property
    def arguments(self) -> dict[str, str]:
        """The device arguments, by key."""
        pairs = (item.partition("=") for item in self.device.split(",") if item.strip())
        return {key.strip(): value.strip() for key, _, value in pairs}

    def check_transmit(self) -> None:
        """Refuse to transmit at a power that nobody chose."""
        if self.gain is None:
            raise UraError("transmitting needs an explicit gain; start with the radio's lowest")
