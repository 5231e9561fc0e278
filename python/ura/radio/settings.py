"""Which radio to open, and how to tune it."""

from dataclasses import KW_ONLY, dataclass, fields, replace

from ura import limits
from ura.dsp.front_end import check_tuning
from ura.errors import UraError
from ura.radio.abilities import Abilities
from ura.radio.quirks import quirks_of


@dataclass(frozen=True)
class Settings:
    """One direction of a radio. Making one checks it, and touches no hardware.

    Attributes:
        device: SoapySDR's device arguments, such as "driver=uhd,type=b200". They must name a
            driver, so that only that one looks for the radio. Some drivers search the network
            as they do so.
        frequency: The signal's carrier in Hz.
        gain: Overall gain in dB. None leaves a receiver's as it is; a transmitter needs this or
            `stage_gains`.
        sample_rate: Samples a second, as the caller reads or writes them.
        channels: How many, from channel 0.
        port: The connector, such as "RX2". Empty: the driver's choice.
        clock_source: The frequency reference, such as "external". Empty: the driver's choice.
        timeout: Seconds that a radio may stay silent before it counts as unplugged.
        radio_rate: The rate that the radio runs at. None: `sample_rate` if the radio has it and
            it holds the signal, or else a higher one. Samples are converted between the two.
        shift: Where the signal's centre lies, in Hz above the radio's. The radio is tuned to
            `frequency - shift`, which keeps its DC spike or carrier leak off the signal.
        bandwidth: Of the radio's analogue filter, in Hz. None: the driver's choice.
        stage_gains: The dB of single amplifiers, such as "LNA=24,VGA=20", set after `gain`.
        time_source: Where the pulse per second comes from, such as "external".
        stream_args: SoapySDR's stream arguments, such as "buffers=4".
        driver_settings: SoapySDR's settings, such as "biastee=true".
        signal_width: The band in Hz that a change of rate must keep. None: half of `sample_rate`.
        fewer_channels: Whether a radio that has fewer than `channels` opens those, or is refused.
    """

    device: str
    frequency: float
    gain: float | None = None
    sample_rate: float = 1e6
    channels: int = 1
    port: str = ""
    clock_source: str = ""
    timeout: float = 10.0
    _: KW_ONLY
    radio_rate: float | None = None
    shift: float = 0.0
    bandwidth: float | None = None
    stage_gains: str = ""
    time_source: str = ""
    stream_args: str = ""
    driver_settings: str = ""
    signal_width: float | None = None
    fewer_channels: bool = False

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self) if each.type is str):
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
        limits.real_number("shift (Hz)", self.shift, -1e9, min(self.frequency, 1e9))
        if self.bandwidth is not None:
            limits.real_number("bandwidth (Hz)", self.bandwidth, 1e3, 1e10)
        if self.signal_width is not None:
            limits.real_number("signal_width (Hz)", self.signal_width, 1, self.sample_rate)
        if self.radio_rate is not None:
            check_tuning(self.radio_rate, self.sample_rate, self.width, self.shift)
        for name in ("stream_args", "driver_settings", "stage_gains"):
            pairs(getattr(self, name), name)
        for name, db in self.stages.items():
            limits.real_number(f"the gain of {name} (dB)", db, -200, 200)

    @property
    def arguments(self) -> dict[str, str]:
        """The device arguments, by key."""
        return pairs(self.device)

    @property
    def stages(self) -> dict[str, float]:
        """`stage_gains` in dB, by the amplifier's name."""
        text = self.stage_gains
        try:
            return {name: float(db) for name, db in pairs(text).items()}
        except ValueError:
            raise UraError(f"stage_gains must be like LNA=24,VGA=20, not {text!r}") from None

    @property
    def tuning(self) -> float:
        """The frequency in Hz that the radio itself is tuned to."""
        return float(self.frequency - self.shift)

    @property
    def width(self) -> float:
        """`signal_width`, or its default."""
        return self.sample_rate / 2 if self.signal_width is None else self.signal_width

    def with_channels_up_to(self, count: int) -> "Settings":
        """These settings for a radio of `count` channels, as far as `fewer_channels` allows."""
        fewer = self.fewer_channels and 0 < count < self.channels
        return replace(self, channels=count) if fewer else self

    def check_transmit(self) -> None:
        """Refuse to transmit at a power that nobody chose, or with a server that only receives."""
        if (quirks := quirks_of(self.arguments)).server:
            Abilities(quirks.antennas, 0, duplex=False, clock=False).check_duplex()
        if self.gain is None and not self.stages:
            raise UraError("transmitting needs an explicit gain; start with the radio's lowest")


def pairs(text: str, name: str | None = None) -> dict[str, str]:
    """Read "key=value,key=value". If the text's `name` is given, each key needs a value."""
    items = [item.partition("=") for item in text.split(",") if item.strip()]
    if name and not all(key.strip() and value.strip() for key, _, value in items):
        raise UraError(f"{name} must be like KEY=VALUE,KEY=VALUE, not {text!r}")
    return {key.strip(): value.strip() for key, _, value in items}
