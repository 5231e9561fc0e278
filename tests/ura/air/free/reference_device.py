"""A free-running transmitter in plain Python, written from docs/free-format.md alone."""

import cmath
import math

SEED = 0x66726565


def word(seed, n):
    z = (seed + (n + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def bit(seed, n):
    return word(seed, n // 64) >> (63 - n % 64) & 1


def crc32(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xEDB88320 if crc & 1 else 0)
    return crc ^ 0xFFFFFFFF


def bits_of(value, count):
    return [value >> place & 1 for place in reversed(range(count))]


def indices(payload, nonce):
    head = len(payload) << 20 | nonce
    body = [b for byte in payload for b in bits_of(byte, 8)]
    body += bits_of(crc32(head.to_bytes(4, "big") + payload), 32)
    body += [0] * (-(28 + len(body)) % 13)
    bits = bits_of(head, 28) + [b ^ bit(head, n) for n, b in enumerate(body)]
    return [int("".join(map(str, bits[n : n + 13])), 2) for n in range(0, len(bits), 13)]


def codeword(index):
    high, low = divmod(index, 512)
    flips = [bit(SEED, 192 * low + t) + bin(high & t // 12).count("1") for t in range(192)]
    return [(1, 1j, -1, -1j)[(t + 2 * flip) % 4] for t, flip in enumerate(flips)]


def symbols(payload, nonce):
    rising = [cmath.exp(1j * math.pi * (t - 95.5) ** 2 / 192) for t in range(192)]
    falling = [symbol.conjugate() for symbol in rising]
    return rising + falling + [s for index in indices(payload, nonce) for s in codeword(index)]


def pulse(t):
    if t == 0:
        return 0.5 + 2 / math.pi
    if abs(t) == 0.5:
        return (1 + 2 / math.pi) / math.sqrt(8)
    above = math.sin(math.pi * t / 2) + 2 * t * math.cos(3 * math.pi * t / 2)
    return above / (math.pi * t * (1 - 4 * t * t))


def burst(payload, nonce):
    """The samples after the wait."""
    sent = symbols(payload, nonce)
    taps = [0.5 * pulse(n / 4 - 7) for n in range(57)]
    samples = [0j] * (4 * (len(sent) + 14))
    for k, symbol in enumerate(sent):
        for n, tap in enumerate(taps):
            samples[4 * k + n] += symbol * tap
    return samples
