"""The senders of `accuracy.py`. Each function takes a generator first, and gives a `Capture`."""

import os
import struct
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

import ura
from ura.air.simulated import Link, Mixer, Neighbour, Oscillator, Scene, simulate_crowd
from ura.air.simulated.impairments import Impairments, quantised, simulate_air
from ura.air.simulated.oscillator import Course
from ura.channels import ChannelModel, Measured, complex_normal, load_channels, mix
from ura.dsp.front_end import FrontEnd
from ura.numerics.arrays import ComplexArray, FloatArray

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.ura.air.free import reference_chip

PUBLIC_DATA = Path(os.environ.get("URA_PUBLIC_DATA", ""))
FOURIER, WAVEFORM, PLAIN = ura.Scheme(codebook="fourier"), ura.Waveform(), Scene()
PAYLOADS: dict[str, Callable[[Generator, int], bytes]] = {
    "text": lambda rng, user: b"t=%.1f #%03d" % (rng.uniform(15, 29), user),
    "records": lambda rng, user: struct.pack(">4sHhI", b"URA1", user, rng.integers(150, 300), 17),
    "counters": lambda rng, user: user.to_bytes(12, "big"),
}
_TRACK_RATE = 50e3


class Capture(NamedTuple):
    """The payloads that were sent, and a call that receives them on one thread."""

    sent: list[bytes]
    receive: Callable[[], list[bytes]]


def _bare(scheme: ura.Scheme, sent: list[bytes], y: ComplexArray, **options: Any) -> Capture:
    return Capture(sent, lambda: ura.decode(scheme, y, threads=1, **options).payloads)


def _free(waveform: ura.FreeRunning, sent: list[bytes], y: ComplexArray) -> Capture:
    return Capture(sent, lambda: [packet.payload for packet in waveform.receive(y, threads=1)])


def frame(
    rng: Generator,
    users: int = 150,
    antennas: int | None = None,
    model: ChannelModel | None = None,
    *,
    speed_kmh: float = 0.0,
    fault: Callable[[ComplexArray, ComplexArray], ComplexArray] = np.add,
    payloads: str | None = None,
    options: dict[str, Any] | None = None,
    **fields: Any,
) -> Capture:
    """A bare frame: by default the cell. A `fault` joins the signal and the noise."""
    scheme, bits = ura.Scheme(**fields), None
    if payloads:
        rows = [PAYLOADS[payloads](rng, user) for user in range(users)]
        bits = ura.unpack(scheme, [row.ljust(scheme.payload_bytes, b"\0") for row in rows])
    sent = ura.simulate(scheme, users, antennas, model, speed_kmh, rng, bits=bits)
    signal = mix(ura.encode(scheme, sent.bits), sent.slot_channels)
    y = fault(signal, complex_normal(rng, *signal.shape))
    return _bare(scheme, ura.pack(sent.bits), y, **(options or {}))


def measured_frame(rng: Generator, snr_db: float) -> Capture:
    """The cell's users on the Techtile testbed's channels."""
    return frame(rng, model=Measured(load_channels(PUBLIC_DATA / "techtile.npz", "H"), snr_db))


def noise_frame(rng: Generator) -> Capture:
    """Nobody, on 1 to 64 antennas."""
    return frame(rng, 0, 1 << int(rng.integers(7)))


def moving_frame(
    rng: Generator,
    users: int,
    antennas: int,
    snr_db: float | tuple[float, float],
    doppler: float | tuple[float, float] = 0.0,
    fault: Callable[[ComplexArray], ComplexArray] = np.asarray,
) -> Capture:
    """Users with 16 rays from all sides, which turn within a slot, at 250,000 symbols a second.

    Each user's SNR and largest Doppler shift are uniform between the two ends that are given.
    """
    bits = rng.integers(2, size=(users, FOURIER.message_bits))
    levels = 10 ** (rng.uniform(*np.broadcast_to(snr_db, 2), (users, 1)) / 20)
    hertz = rng.uniform(*np.broadcast_to(doppler, 2), (users, 1, 1))
    hertz = hertz * np.cos(2 * np.pi * rng.random((users, 16, 1)))
    rays = np.exp(2j * np.pi * hertz * np.arange(FOURIER.frame_length) / 250e3) / 4
    channels = complex_normal(rng, users, antennas, 16) @ rays
    y = (channels * (levels * ura.encode(FOURIER, bits))[:, None]).sum(axis=0)
    return _bare(FOURIER, ura.pack(bits), fault(y + complex_normal(rng, *y.shape)))


def beacon(
    rng: Generator,
    devices: int,
    antennas: int,
    waveform: ura.Waveform = WAVEFORM,
    bench: bool = False,
    **impairments: Any,
) -> Capture:
    """A frame behind a beacon, with all of a radio's faults."""
    sent = simulate_air(waveform, devices, antennas, Impairments(**impairments), rng, bench)

    def receive() -> list[bytes]:
        return [p for each in waveform.receive(sent.samples, threads=1) for p in each.payloads]

    return Capture(ura.pack(sent.bits), receive)


def no_beacon(rng: Generator) -> Capture:
    """A tenth of a second of noise, DC and a tone. Each frame that is found counts as false."""
    tone = 3 * np.exp(2j * np.pi * rng.uniform(-0.2, 0.2) * np.arange(100_000))
    y = complex_normal(rng, 4, 100_000) + 3 + complex_normal(rng, 4, 1) * tone
    return Capture([], lambda: [b""] * len(ura.Waveform().receive(y, threads=1)))


def crowd(
    rng: Generator,
    bursts: int,
    antennas: int,
    scene: Scene = PLAIN,
    within: float = 2e-3,
    modulation: str = "bpsk",
    radio: bool = False,
) -> Capture:
    """12-byte bursts that start within so many seconds. A `radio` adds DC, and has 12 bits."""
    waveform, sent = ura.FreeRunning(modulation=modulation), [rng.bytes(12) for _ in range(bursts)]
    y = simulate_crowd(waveform, sent, antennas, scene, within, seed=rng).samples
    return _free(waveform, sent, quantised(y + np.complex64(1), 12) if radio else y)


def ridge(rng: Generator) -> Capture:
    """Two bursts whose offsets in time and frequency put one chirp of each on the same peak."""
    waveform, sent = ura.FreeRunning(), [rng.bytes(12), rng.bytes(12)]
    y = complex_normal(rng, 1, 16_000)
    start, hertz = rng.uniform(1000, 3000), rng.uniform(-15e3, 15e3)
    for number, payload in enumerate(sent):
        gain = 10 ** ((10 + number) / 20) * np.exp(2j * np.pi * rng.random((1, 1)))
        link = Link(gain, np.zeros(1), np.zeros(1), start, hertz / 1e6)
        burst = waveform.burst(payload, rng)[-waveform.air_samples(12) :]
        link.shifted(19.6 * number, -6380 / 1e6 * number).add(y, burst)
    return _free(waveform, sent, y)


def neighbours_alone(rng: Generator) -> Capture:
    """Five seconds of noise, and of neighbours with random levels, rates and widths."""
    lora = Neighbour("lora", width=rng.choice([125e3, 250e3, 500e3]))
    neighbours = [
        replace(each, snr_db=rng.uniform(0, 50), seconds=rng.uniform(0.005, 0.2))
        for each in (
            replace(lora, rate=lora.width / 2 ** rng.integers(6, 13)),
            Neighbour("fsk", rate=rng.uniform(1e3, 250e3), width=rng.uniform(5e3, 200e3)),
            Neighbour("ook", rate=rng.uniform(500, 20e3)),
        )
    ]
    mixer = Mixer(waveform := ura.FreeRunning(), 1, Scene(neighbours=neighbours), rng)
    return _free(waveform, [], mixer.take(5_000_000))


def chips(rng: Generator, devices: int, antennas: int, snr_db: Any, **options: Any) -> Capture:
    """FSK chips on measured oscillators, from a model that shares no code with the receiver."""

    def oscillator(seconds: FloatArray, rng: Generator) -> FloatArray:
        return Replayed().course(rng)(seconds)

    sent, y = reference_chip.crowd(devices, antennas, snr_db, rng, oscillator=oscillator, **options)
    return _free(ura.FreeRunning(modulation="gmsk"), sent, y)


def foreign_chips(rng: Generator) -> Capture:
    """100 GMSK bursts of other systems, up to five at once."""
    parts = []
    for _ in range(20):
        rates = rng.choice([1, 1, 1, 270.833 / 250, 0.75], 5)
        others = [reference_chip.Chip(0.5, r, rng.choice([0.3, 0.5]), b"\xaa" * 4) for r in rates]
        bursts = [(chip, b"\x2d\xd4" + rng.bytes(190)) for chip in others]
        parts.append(reference_chip.capture(bursts, 1, (0, 40), rng, within=20e-3))
    return _free(ura.FreeRunning(modulation="gmsk"), [], np.hstack(parts))


def conversion(rng: Generator) -> Capture:
    """A second of five antennas at 2.4 MS/s through the front end alone, in a radio's chunks."""
    chunk, waveform = complex_normal(rng, 5, 24_000), ura.Waveform()
    front_end = FrontEnd(5, 2.4e6, waveform.sample_rate, waveform.bandwidth, 333e3)

    def convert() -> list[bytes]:
        for _ in range(100):
            front_end.push(chunk)
        return []

    return Capture([], convert)


@cache
def _tracks() -> dict[str, FloatArray]:
    with np.load(PUBLIC_DATA / "oscillators.npz") as stored:
        return dict(stored)


@dataclass(frozen=True)
class Replayed(Oscillator):
    """A real sensor's phase from the start of its burst, either way up, plus phase noise."""

    walk: float = 0.0
    without: str = ""

    def course(self, rng: Generator) -> Course:
        track = _tracks()[rng.choice(sorted(_tracks().keys() - {self.without}))]
        track = track * rng.choice([-1, 1])
        return lambda seconds: np.interp(seconds * _TRACK_RATE, np.arange(len(track)), track)
