"""A transmitter written from docs/beacon-format.md alone, without NumPy or the library."""

import cmath
import math

MASK = 2**64 - 1


def word(seed, n):
    z = (seed + (n + 1) * 0x9E3779B97F4A7C15) & MASK
    z = ((z ^ (z >> 30)) * 0xBF58476D1CE4E5B9) & MASK
    z = ((z ^ (z >> 27)) * 0x94D049BB133111EB) & MASK
    return z ^ (z >> 31)


def uniform(seed, n):
    return ((word(seed, n) >> 12) + 0.5) / 2**52


def turn(x):
    return cmath.exp(2j * math.pi * x)


def bit_string(data):
    return "".join(f"{byte:08b}" for byte in data)


def scrambled(text):
    halves = [text[: len(text) // 2], text[len(text) // 2 :]]
    for r in range(4):
        changed, kept, h = halves[r % 2], halves[1 - r % 2], 0
        for first in range(0, len(kept), 64):
            h = word(h ^ int(kept[first : first + 64].ljust(64, "0"), 2), r)
        mask = "".join(f"{word(h, n):064b}" for n in range(len(changed) // 64 + 1))
        halves[r % 2] = "".join("01"[a != b] for a, b in zip(changed, mask))
    return "".join(halves)


def crc32(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xEDB88320 if crc & 1 else 0)
    return crc ^ 0xFFFFFFFF


def fragments(packet, start, message_bits=102):
    """Each fragment as a packed message, before scrambling."""
    size = max((message_bits - 22) // 8, 1)
    header_bits = message_bits - 8 * size
    links = 2 ** min(8, header_bits // 2)
    length = (
        bytes([len(packet)]) if len(packet) < 128 else (0x8000 + len(packet)).to_bytes(2, "big")
    )
    prefix = start.to_bytes(4, "big")
    body = length + packet + crc32(prefix + length + packet).to_bytes(4, "big")
    messages = []
    for first in range(0, len(body), size):
        header = start - start % links + crc32(prefix + body[:first]) % links
        header = header if first else 2 ** (header_bits - 1) + start
        data = body[first : first + size].ljust(size, b"\0")
        number = header << 8 * size | int.from_bytes(data, "big")
        messages.append((number << -message_bits % 8).to_bytes(-(-message_bits // 8), "big"))
    return messages


def indices(payload, slots, bits, scramble=False):
    text = bit_string(payload)[: slots * bits]
    text = scrambled(text) if scramble else text
    return [int(text[slot * bits : (slot + 1) * bits], 2) for slot in range(slots)]


def gaussian_codeword(j, bits, length, seed):
    def g(i):
        magnitude = math.sqrt(-math.log(uniform(seed, length + 2 * i)))
        return magnitude * turn(uniform(seed, length + 2 * i + 1))

    window = [g((j + t) % 2**bits) for t in range(length)]
    rms = math.sqrt(sum(abs(value) ** 2 for value in window) / length)
    return [turn(uniform(seed, t)) * window[t] / rms for t in range(length)]


def fourier_rows(bits, length, seed):
    return sorted(range(2**bits), key=lambda i: word(seed, length + i))[:length]


def air_seed(seed, slots, bits, length):
    return word(word(word(word(seed, slots), bits), length), slots * bits) | 2**63


def symbols(
    payload,
    slots=6,
    slot_bits=17,
    slot_length=340,
    codebook="gaussian",
    seed=0,
    scramble=True,
    packets=False,
    plain_codebook=False,
):
    if scramble and not plain_codebook:
        seed = air_seed(seed, slots, slot_bits, slot_length)
    chosen = indices(payload, slots, slot_bits, scramble or packets)
    if codebook == "gaussian":
        return [x for j in chosen for x in gaussian_codeword(j, slot_bits, slot_length, seed)]
    rows, size = fourier_rows(slot_bits, slot_length, seed), 2**slot_bits
    return [
        turn(uniform(seed, t)) * turn(rows[t] * j % size / size)
        for j in chosen
        for t in range(slot_length)
    ]


def beacon_quadrants():
    return [word(0x555241, k) >> 62 for k in range(1024)]


def beacon_symbols():
    return [turn((2 * q + 1) / 8) for q in beacon_quadrants()]


def pulse(t, beta):
    def sinc(x):
        return math.sin(math.pi * x) / (math.pi * x) if x else 1.0

    return (
        (1 - beta) * sinc((1 - beta) * t)
        + beta * math.cos(math.pi * (t + 1 / 4)) * sinc(beta * t + 1 / 4)
        + beta * math.cos(math.pi * (t - 1 / 4)) * sinc(beta * t - 1 / 4)
    )


def shape(values, samples_per_symbol=4, roll_off=0.35, back_off_db=12):
    sps = samples_per_symbol
    taps = [pulse(m / sps - 16, roll_off) for m in range(32 * sps + 1)]
    samples = [0j] * ((len(values) + 32) * sps)
    for k, value in enumerate(values):
        for m, tap in enumerate(taps):
            samples[k * sps + m] += 10 ** (-back_off_db / 20) * value * tap
    excess = max(max(map(abs, samples)) / 0.999, 1)
    return [sample / excess for sample in samples]
