"""What a free-running device sends, and the band in which a receiver looks for it."""

from dataclasses import dataclass

import numpy as np

from ura import limits
from ura.air.free import coding
from ura.dsp import pulse
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray, FloatArray

SAMPLES_PER_SYMBOL = 4
ROLL_OFF = 0.5
TAIL = 7
"""Symbols of the pulse on each side of its peak. It is cut off where it crosses zero."""
MAX_WAIT = 1152
"""A burst waits fewer samples than this, so that devices which one event sets off spread out."""
AMPLITUDE = 0.5
"""A burst's RMS. Its peaks stay 3 dB under full scale, which leaves room for a radio's filters."""
DEFAULT_MAX_FREQUENCY = 46_000.0
"""Two crystals that are each 25 ppm off at 915 MHz, in opposite senses."""

_HALF_BAND = (1 + ROLL_OFF) / 2
_WIDEST_OFFSET = SAMPLES_PER_SYMBOL / 2 - _HALF_BAND


def pulse_at(time: FloatArray) -> FloatArray:
    """The pulse, at so many symbols from its peak."""
    return np.where(np.abs(time) <= TAIL, pulse.response(time, ROLL_OFF), 0.0)


def shaped(symbols: ComplexArray, oversampling: int) -> ComplexArray:
    """Put a pulse on each symbol. Symbol k peaks at sample (k + TAIL) * oversampling."""
    samples = np.zeros((len(symbols) + 2 * TAIL, oversampling), np.complex64)
    for phase in range(oversampling):
        taps = pulse_at(np.arange(-TAIL, TAIL + 1) + phase / oversampling)
        samples[:, phase] = np.convolve(symbols, taps)
    return samples.reshape(-1)


@dataclass(frozen=True)
class Band:
    """Where the receiver works.

    Attributes:
        reach: The largest carrier offset to look for, in cycles a symbol.
    """

    reach: float

    @property
    def oversampling(self) -> int:
        """The receiver's samples to a symbol: 2 if they hold every burst, which halves the work."""
        return 2 if self.reach + _HALF_BAND < 0.94 else SAMPLES_PER_SYMBOL


@dataclass(frozen=True)
class BurstFormat:
    """The sending half of `FreeRunning`, which describes the attributes."""

    sample_rate: float = 1e6
    max_frequency: float = DEFAULT_MAX_FREQUENCY

    def __post_init__(self) -> None:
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
        """The whole width of a burst's spectrum, in Hz."""
        return self.symbol_rate * (1 + ROLL_OFF)

    @property
    def amplitude(self) -> float:
        """The RMS of a burst after its wait, where full scale is 1."""
        return AMPLITUDE

    @property
    def max_wait_samples(self) -> int:
        """The random wait before a burst is uniform from 0 to just under this."""
        return MAX_WAIT

    @property
    def band(self) -> Band:
        """The offsets that the receiver looks at: `max_frequency`, or all that the rate holds."""
        return Band(min(self.max_frequency / self.symbol_rate, _WIDEST_OFFSET))

    def air_samples(self, payload_bytes: int) -> int:
        """How long a burst with so many bytes is on the air, which leaves out its wait."""
        count = limits.whole_number("payload_bytes", payload_bytes, 0, limits.MAX_BURST_BYTES)
        return (coding.symbols_in(coding.slots_for(count)) + 2 * TAIL) * SAMPLES_PER_SYMBOL

    def burst_samples(self, payload_bytes: int) -> int:
        """The most samples that `burst` returns for so many bytes."""
        return self.air_samples(payload_bytes) + MAX_WAIT - 1

    def burst(self, payload: bytes, rng: np.random.Generator | int | None = None) -> ComplexArray:
        """The samples that carry one payload: a random wait of zeros, then the burst.

        Args:
            payload: 0 to 255 bytes.
            rng: A generator or a seed for the wait and the nonce. None draws them afresh, as
                real devices must: with one seed, their equal payloads would merge.

        Returns:
            (samples,) complex64, within full scale.
        """
        data = checked_payload(payload)
        try:
            generator = np.random.default_rng(rng)
        except (TypeError, ValueError):
            raise UraError(f"rng must be a NumPy generator, a seed or None, not {rng!r}") from None
        wait, nonce = generator.integers([MAX_WAIT, 1 << coding.NONCE_BITS]).tolist()
        symbols = coding.symbols_of(coding.encode(data, nonce))
        return np.pad(shaped(AMPLITUDE * symbols, SAMPLES_PER_SYMBOL), (wait, 0))


def checked_payload(payload: object) -> bytes:
    """Return `payload` as the bytes of one burst, or refuse it."""
    if isinstance(payload, np.ndarray) and payload.dtype == np.uint8 and payload.ndim == 1:
        payload = payload.tobytes()
    if not isinstance(payload, (bytes, bytearray, memoryview)):
        hint = ": encode() the text" if isinstance(payload, str) else ""
        raise UraError(f"a payload must be bytes, not {type(payload).__name__}{hint}")
    data = bytes(payload)
    if len(data) > limits.MAX_BURST_BYTES:
        raise UraError(f"a burst holds at most {limits.MAX_BURST_BYTES} bytes, not {len(data)}")
    return data
