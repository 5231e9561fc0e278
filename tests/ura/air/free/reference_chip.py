"""An FSK chip and the air after it, written from docs/free-format.md. It imports nothing of ura."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from tests.ura.air.free.reference_device import SEED, bit, bits_of, crc32

FINE = 32
"""Steps to a bit at which the phase is worked out."""
ETU_SECONDS = np.array([0, 50, 120, 200, 230, 500, 1600, 2300, 5000]) * 1e-9
ETU_DB = np.array([-1, -1, -1, 0, 0, 0, -3, -5, -7])


def indices(payload, nonce):
    head = len(payload) << 18 | nonce
    body = [b for byte in payload for b in bits_of(byte, 8)]
    body += bits_of(crc32(head.to_bytes(4, "big") + payload), 32)
    body += [0] * (-(23 + len(body)) % 13)
    bits = bits_of(head, 23) + [b ^ bit(head, n) for n, b in enumerate(body)]
    data = [int("".join(map(str, bits[n : n + 13])), 2) for n in range(0, len(bits), 13)]
    return [*data, reduce(lambda a, b: a ^ b, data)]


def chip_bytes(payload, nonce):
    first, *rest = indices(payload, nonce)
    later = min(128, 16 * (96 // len(rest)))
    t = np.arange(184)
    angle = np.pi * (t - 91.5) ** 2 / 368
    flips = [int(c < 0) for way in (1, -1) for c in np.cos(way * angle - np.pi * t / 2)]
    for index, length in [(first, 128)] + [(index, later) for index in rest]:
        high, low = divmod(index, 512)
        for t in range(length):
            group = t // (length // 16)
            flips.append(bit(SEED, 192 * low + t) ^ bin(high & group).count("1") & 1)
    bits = [now == before for now, before in zip(flips, [0, *flips])]
    return np.packbits(bits).tobytes() + b"\xaa"


@dataclass(frozen=True)
class Chip:
    """How bytes leave a chip.

    Attributes:
        index: Twice the deviation over the bit rate.
        rate: The bit rate over the one that the receiver expects.
        lead: The chip's own preamble.
        ramp: Bits over which the power rises, and falls.
        before, after: Bits of bare carrier at the two ends.
    """

    index: float = 0.5
    rate: float = 1.0
    bt: float = 0.5
    lead: bytes = b""
    ramp: float = 3.0
    before: int = 0
    after: int = 0

    def signal(self, data, bits):
        """The signal at these times, in nominal bits from the start of `data`."""
        sent = 2.0 * np.unpackbits(np.frombuffer(self.lead + data, np.uint8)) - 1
        frequency = np.repeat(np.pad(sent, (self.before, self.after)), FINE)
        spread = FINE * np.log(2) ** 0.5 / (2 * np.pi * self.bt)
        bell = np.exp(-0.5 * (np.arange(-2 * FINE, 2 * FINE + 1) / spread) ** 2)
        smooth = np.convolve(frequency, bell / bell.sum(), "same")
        phase = np.pi * self.index * np.cumsum(smooth) / FINE
        on = bits * self.rate + 8 * len(self.lead) + self.before
        envelope = np.clip(np.minimum(on, len(phase) / FINE - on) / self.ramp, 0, 1)
        return envelope * np.exp(1j * np.interp(on * FINE, np.arange(1, len(phase) + 1), phase))


SEMTECH = Chip()
CC1101 = Chip(index=0.5079, rate=1 - 244e-6)


def any_board(chip, rng):
    """That chip with some filter near BT 0.5, some ramp, and up to four bytes in front."""
    lead = b"\xaa" * int(rng.integers(5))
    return replace(chip, bt=rng.uniform(0.45, 0.55), lead=lead, ramp=rng.uniform(1, 10))


def pulled_carrier(seconds, rng):
    """A phase that settles from up to 300 Hz off, and wanders."""
    steps = rng.standard_normal(len(seconds)) * 0.05 * ((seconds[1] - seconds[0]) / 1e-3) ** 0.5
    pull = 2 * np.pi * rng.uniform(-0.3, 0.3) * (1 - np.exp(-np.maximum(seconds, 0) / 1e-3))
    return pull + np.cumsum(steps)


def phase_noise(count, sample_rate, rng):
    """-87 dBc/Hz out to 100 kHz."""
    spectrum = np.fft.rfft(rng.standard_normal(count)) * (10**-8.7 * sample_rate) ** 0.5
    return np.fft.irfft(spectrum * (np.fft.rfftfreq(count, 1 / sample_rate) < 100e3), count)


def capture(
    bursts,
    antennas,
    snr_db,
    rng,
    fading="flat",
    within=2.5e-3,
    oscillator=pulled_carrier,
    sample_rate=1e6,
):
    """(antennas, samples) of noise and of each (chip, bytes), with crystals within 25 ppm."""
    span, margin = 8_800, 300
    length = round(within * sample_rate) + span + 2 * margin
    y = rng.standard_normal((antennas, length, 2)) @ [1, 1j] / 2**0.5
    delays, levels = (ETU_SECONDS, ETU_DB) if fading == "ETU" else (np.zeros(1), np.zeros(1))
    shares = 10 ** (levels / 10) / sum(10 ** (levels / 10))
    for chip, data in bursts:
        gains = rng.standard_normal((antennas, len(delays), 2)) @ [1, 1j] * (shares / 2) ** 0.5
        if fading is None:
            gains /= abs(gains)
        start, ppm = margin + rng.uniform(0, within * sample_rate), rng.uniform(-25, 25)
        places = np.arange(span) + int(start)
        seconds = (places - start) / sample_rate
        bits = ((seconds - delays[:, None]) * sample_rate - margin) * (1 + ppm * 1e-6) / 4
        phase = 2 * np.pi * ppm * 915 * seconds + phase_noise(span, sample_rate, rng)
        phase += oscillator(seconds - margin / sample_rate, rng)
        level = 10 ** (rng.uniform(*np.broadcast_to(snr_db, 2)) / 20) / 2
        y[:, places] += level * gains @ (chip.signal(data, bits) * np.exp(1j * phase))
    return y.astype(np.complex64)


def crowd(devices, antennas, snr_db, rng, chips=(SEMTECH,), size=12, **options):
    """Random payloads, and a `capture` in which the chips take turns to send them."""
    payloads = [rng.bytes(size) for _ in range(devices)]
    bursts = [
        (any_board(chips[n % len(chips)], rng), chip_bytes(payload, int(rng.integers(2**18))))
        for n, payload in enumerate(payloads)
    ]
    return payloads, capture(bursts, antennas, snr_db, rng, **options)
