"""What a free-running device sends, and the band in which a receiver looks for it."""

from dataclasses import dataclass

import numpy as np

from ura import limits
from ura.air.free.format.bpsk import BPSK
from ura.air.free.format.gmsk import GMSK
from ura.air.free.format.modulation import SAMPLES_PER_SYMBOL, Modulation
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.packets import check_packet

MODULATIONS: dict[str, Modulation] = {kind.name: kind for kind in (BPSK, GMSK)}
MAX_WAIT = 1152
"""A burst waits fewer samples than this, so that devices which one event sets off spread out."""
AMPLITUDE = 0.5
"""A burst's RMS. Its peaks stay 3 dB under full scale, which leaves room for a radio's filters."""
DEFAULT_MAX_FREQUENCY = 46_000.0
"""Two crystals that are each 25 ppm off at 915 MHz, in opposite senses."""

_HALF_BAND = BPSK.width / 2
_WIDEST_OFFSET = SAMPLES_PER_SYMBOL / 2 - _HALF_BAND


@dataclass(frozen=True)
class Band:
    """Where the receiver works, and what it listens for.

    Attributes:
        reach: The largest carrier offset to look for, in cycles a symbol.
    """

    reach: float
    modulation: Modulation = BPSK

    @property
    def oversampling(self) -> int:
        """The receiver's samples to a symbol: 2 if they hold every burst, which halves the work."""
        return 2 if self.reach + _HALF_BAND < 0.94 else SAMPLES_PER_SYMBOL


@dataclass(frozen=True)
class BurstFormat:
    """The sending half of `FreeRunning`, which describes the attributes."""

    sample_rate: float = 1e6
    max_frequency: float = DEFAULT_MAX_FREQUENCY
    modulation: str = BPSK.name

    def __post_init__(self) -> None:
        if not isinstance(self.modulation, str) or self.modulation not in MODULATIONS:
            names = " or ".join(map(repr, MODULATIONS))
            raise UraError(f"modulation must be {names}, not {self.modulation!r}")
        for name, low in (("sample_rate", 1), ("max_frequency", 0)):
            value = limits.real_number(name, getattr(self, name), low, limits.MAX_HERTZ)
            object.__setattr__(self, name, value)
        widest = _WIDEST_OFFSET * self.symbol_rate
        if self.max_frequency > max(widest, DEFAULT_MAX_FREQUENCY):
            raise UraError(
                f"max_frequency is {self.max_frequency:g} Hz, but a burst more than {widest:g} Hz "
                f"off leaves the band of {self.sample_rate:g} samples a second: raise sample_rate"
            )

    @property
    def samples_per_symbol(self) -> int:
        """Samples to a symbol."""
        return SAMPLES_PER_SYMBOL

    @property
    def symbol_rate(self) -> float:
        """Symbols a second."""
        return self.sample_rate / SAMPLES_PER_SYMBOL

    @property
    def bandwidth(self) -> float:
        """The width of a burst's spectrum, in Hz: all of BPSK's power, or 99.8% of GMSK's."""
        return self.symbol_rate * self._modulation.width

    @property
    def max_payload_bytes(self) -> int:
        """The most that one burst carries."""
        return self._modulation.max_bytes

    @property
    def _modulation(self) -> Modulation:
        return MODULATIONS[self.modulation]

    @property
    def amplitude(self) -> float:
        """The RMS of a burst after its wait, where full scale is 1."""
        return AMPLITUDE

    @property
    def band(self) -> Band:
        """The offsets that the receiver looks at: `max_frequency`, or all that the rate holds."""
        return Band(min(self.max_frequency / self.symbol_rate, _WIDEST_OFFSET), self._modulation)

    def air_samples(self, payload_bytes: int) -> int:
        """How long a burst with so many bytes is on the air, which leaves out its wait."""
        count = limits.whole_number("payload_bytes", payload_bytes, 0, self.max_payload_bytes)
        kind = self._modulation
        return (kind.lead + kind.symbols_in(*kind.layout(count)) + kind.trail) * SAMPLES_PER_SYMBOL

    def burst_samples(self, payload_bytes: int) -> int:
        """The most samples that `burst` returns for so many bytes."""
        return self.air_samples(payload_bytes) + MAX_WAIT - 1

    def burst(self, payload: bytes, rng: np.random.Generator | int | None = None) -> ComplexArray:
        """The samples that carry one payload: a random wait of zeros, then the burst.

        Args:
            payload: 0 to `max_payload_bytes` bytes.
            rng: A generator or a seed for the wait and the nonce. None draws them afresh, as
                real devices must: with one seed, their equal payloads would merge.

        Returns:
            (samples,) complex64, within full scale.
        """
        wait, indices = self._draw(payload, rng)
        return np.pad(self._modulation.samples(indices, AMPLITUDE), (wait, 0))

    def chip_bytes(self, payload: bytes, rng: np.random.Generator | int | None = None) -> bytes:
        """The same burst as at most 255 bytes for an FSK chip, which must send them as they are.

        Each byte goes highest bit first, and a 1 is the upper frequency. The bit rate is
        `symbol_rate`, and the deviation a quarter of it.
        """
        if self._modulation is not GMSK:
            raise UraError('an FSK chip cannot send BPSK: use FreeRunning(modulation="gmsk")')
        return GMSK.chip_bytes(self._draw(payload, rng)[1])

    def checked_payload(self, payload: object) -> bytes:
        """Return `payload` as the bytes of one burst, or refuse it."""
        kind = "" if self._modulation is BPSK else f"{self.modulation.upper()} "
        return check_packet(payload, self.max_payload_bytes, f"{kind}burst")

    def _draw(self, payload: bytes, rng: np.random.Generator | int | None) -> tuple[int, list[int]]:
        """A wait, and the payload's codewords under a fresh nonce."""
        data, framing = self.checked_payload(payload), self._modulation.framing
        try:
            generator = np.random.default_rng(rng)
        except (TypeError, ValueError):
            raise UraError(f"rng must be a NumPy generator, a seed or None, not {rng!r}") from None
        wait, nonce = generator.integers([MAX_WAIT, 1 << framing.nonce_bits]).tolist()
        return wait, framing.encode(data, nonce)
