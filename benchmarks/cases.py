"""The tables of `accuracy.py`. To measure something new, add a row."""

from collections.abc import Callable
from typing import Any

import captures
import numpy as np
from captures import FOURIER, Capture, Replayed, beacon, chips, crowd, frame, moving_frame
from scipy.signal import lfilter

import ura
from tests.ura.air.free.reference_chip import CC1101, SEMTECH
from ura.air.simulated import Neighbour, Oscillator, Scene
from ura.channels import Cell, EqualPower, LineOfSight
from ura.numerics.arrays import ComplexArray


class Case:
    """So many runs of `capture(rng, *arguments, **keywords)`.

    Args:
        seed: Run n draws from `default_rng([*seed, n])`.
        arrive: The share of what is sent that must arrive, with at most 1 in 200 false.
    """

    def __init__(
        self,
        runs: int,
        capture: Callable[..., Capture],
        *arguments: Any,
        seed: tuple[int, ...] = (2002_03044,),
        arrive: float | None = None,
        **keywords: Any,
    ) -> None:
        self.runs, self.seed, self.arrive = runs, seed, arrive
        self.draw = lambda rng: capture(rng, *arguments, **keywords)


def faint(runs: int, users: int, ebn0_db: float, bits: int = 17, length: int = 533) -> Case:
    """Equal users on 50 antennas, in 3,200 samples: the field's benchmark."""
    model, slots = EqualPower(ebn0_db + 10 * np.log10(bits / length)), 3200 // length
    scheme = {"slots": slots, "slot_bits": bits, "slot_length": length, "codebook": "fourier"}
    return Case(runs, frame, users, 50, model, **scheme)


def cubic(y: ComplexArray) -> ComplexArray:
    return y * (1 - 0.02 * abs(y) ** 2 / np.mean(abs(y) ** 2))


def clipped(y: ComplexArray) -> ComplexArray:
    limit = 2 * y.real.std()
    return y.real.clip(-limit, limit) + 1j * y.imag.clip(-limit, limit)


def coloured(axis: int) -> Case:
    """Noise of the same power, with a correlation of 0.9 between neighbours."""
    return Case(8, frame, fault=lambda s, n: s + lfilter([0.436], [1, -0.9], n, axis))


def disc(runs: int, devices: int, radius: float, hertz: float = 20, **more: Any) -> Case:
    """150 devices on 32 antennas, or fewer on 4, spread over a disc with ETU multipath."""
    antennas, weakest = (32, -5) if devices == 150 else (4, 0)
    told = more.pop("told", radius)
    waveform = ura.Waveform(FOURIER, max_frequency=max(hertz, 40), radius=told)
    scene = Scene((weakest, weakest + 20), "ETU", radius)
    return Case(runs, beacon, devices, antennas, waveform, frequency=hertz, scene=scene, **more)


def wide(devices: int, profile: str, symbol_rate: float) -> Case:
    scene, waveform = Scene((-5, 15), profile), ura.Waveform(FOURIER, 4 * symbol_rate)
    return Case(1, beacon, devices, 32, waveform, scene=scene)


def band(
    runs: int, bursts: int, antennas: int, row: int, within: float = 2.5e-3, **scene: Any
) -> Case:
    return Case(runs, crowd, bursts, antennas, Scene(**scene), within, seed=(41, row), arrive=0.95)


def steady(kind: str) -> Neighbour:
    return Neighbour(kind, snr_db=35, duty=1)


def traffic(packets: int, antennas: int = 4, scene: Scene = captures.PLAIN, **more: Any) -> Case:
    """One second, from a real radio."""
    return Case(5, crowd, packets, antennas, scene, 1.0, radio=True, **more)


ANTENNA = np.arange(32)[:, None]
CALM, NUDGED = Replayed(without="ec3k"), Oscillator(pull=200, drift=0, walk=0.05, noise_dbc=None)
LOUD = Scene((10, 40), oscillator="typical")

TABLES: dict[str, dict[str, Case]] = {
    "bare": {
        "The cell, the paper's receiver": Case(20, frame, options={"refine": False, "users": 150}),
        "The cell": Case(100, frame, arrive=0.999),
        "The cell, Fourier codebook": Case(100, frame, codebook="fourier", arrive=0.999),
        "50 users, 113 samples a slot": Case(60, frame, 50, slot_length=113),
        "300 users, 680 samples a slot": Case(10, frame, 300, slot_length=680),
        "170 samples a slot": Case(20, frame, slot_length=170),
        "8 dBm": Case(20, frame, model=Cell(8)),
        "120 km/h, 15 dBm": Case(20, frame, model=Cell(15), speed_kmh=120, slot_length=1133),
        "25 users on 4 antennas, 0 dB": Case(100, frame, 25, 4, EqualPower(0)),
        "8 users on 2 antennas, 0 dB": Case(200, frame, 8, 2, EqualPower(0)),
        "100 users on 50 antennas, Eb/N0 -12 dB": faint(8, 100, -12),
        "Line of sight": Case(8, frame, model=LineOfSight(0, 20, 60)),
        "Antennas 20 dB apart": Case(8, frame, fault=lambda s, n: (s + n) * 10 ** (ANTENNA / 31)),
        "A dead antenna": Case(8, frame, fault=lambda s, n: (s + n) * (ANTENNA != 3)),
        "Noise coloured in time": coloured(1),
        "Noise coloured across antennas": coloured(0),
        "A 50 dB interferer": Case(
            8, frame, fault=lambda s, n: s + n + 316 * np.exp(1.1j * ANTENNA) * n[:1, ::-1]
        ),
        "No noise": Case(8, frame, fault=lambda s, n: s),
        "Measured channels, -10 dB": Case(20, captures.measured_frame, -10),
        "Noise alone, 1 to 64 antennas": Case(1000, captures.noise_frame, arrive=1),
    },
    "doubt": {
        "10 users on 1 antenna, -8 dB": Case(100, moving_frame, 10, 1, -8, arrive=0.42),
        "30 users on 1 antenna, 10 dB": Case(40, moving_frame, 30, 1, 10, arrive=0.95),
        "10 users on 4 antennas, -15 dB": Case(100, moving_frame, 10, 4, -15, arrive=0.77),
        "20 users on 32 antennas, at one angle": Case(
            50, frame, 20, 32, LineOfSight(0, 40, 0), codebook="fourier", arrive=0.55
        ),
        "3 users on 4, 30 dB, a cubic term": Case(
            100, moving_frame, 3, 4, 30, 0, cubic, arrive=0.98
        ),
        "10 on 4, 0 to 30 dB, clipped": Case(
            50, moving_frame, 10, 4, (0, 30), 0, clipped, arrive=0.97
        ),
        "10 on 4, 50 Hz of Doppler": Case(100, moving_frame, 10, 4, (0, 20), 50, arrive=0.98),
        "10 on 4, 100 Hz": Case(100, moving_frame, 10, 4, (0, 20), 100, arrive=0.95),
        "10 on 4, each 0 to 120 Hz": Case(100, moving_frame, 10, 4, (0, 20), (0, 120), arrive=0.97),
        "40 on 16, 100 Hz": Case(25, moving_frame, 40, 16, (0, 20), 100, arrive=0.98),
    },
    "payloads": {
        f"{kind.title()}, {'scrambled' if on else 'plain'}": Case(
            20 if on else 2, frame, payloads=kind, scramble=on
        )
        for kind in captures.PAYLOADS
        for on in (True, False)
    },
    "scaling": {
        f"{users} users, {antennas} antennas, {bits} bits, {codebook}": Case(
            5,
            frame,
            users,
            antennas,
            slot_bits=bits,
            slot_length=users * 34 // 15,
            codebook=codebook,
        )
        for users, antennas, bits in [
            (150, 32, 17),
            (15, 32, 17),
            (600, 32, 17),
            (150, 4, 17),
            (150, 256, 17),
            (150, 32, 12),
            (150, 32, 20),
        ]
        for codebook in ("gaussian", "fourier")
    },
    "beacon": {
        "10 devices on 4 antennas": Case(100, beacon, 10, 4, seed=(), arrive=0.95),
        "40 devices on 16 antennas": Case(40, beacon, 40, 16, seed=(), arrive=0.97),
        "4 devices on 2, on the bench": Case(200, beacon, 4, 2, bench=True, seed=(), arrive=0.9),
        "150 devices within 1 km": disc(8, 150, 1000, seed=(), arrive=0.99),
        "150 devices within 1 km, ±200 Hz": disc(8, 150, 1000, 200, seed=(), arrive=0.98),
        "10 devices within 3 km": disc(40, 10, 3000, seed=(), arrive=0.97),
        "30 s of noise, DC and a tone": Case(300, captures.no_beacon, arrive=1),
    },
    "wide": {
        f"{devices} devices, {profile}, {megahertz} MHz": wide(devices, profile, megahertz * 1e6)
        for devices, profile, megahertz in [
            (150, "EPA", 10),
            (150, "EVA", 10),
            (150, "ETU", 10),
            (75, "EVA", 10),
            (50, "ETU", 10),
            (150, "ETU", 2),
        ]
    },
    "free": {
        "100 bursts on 4 antennas": Case(15, crowd, 100, 4, seed=(0, 0), arrive=0.99),
        "200 on 4": Case(4, crowd, 200, 4, seed=(0, 1)),
        "250 on 4": Case(8, crowd, 250, 4, seed=(0, 7)),
        "300 on 4": Case(2, crowd, 300, 4, seed=(0, 8)),
        "10 on 1": Case(100, crowd, 10, 1, seed=(0, 4), arrive=0.95),
        "30 on 1": Case(15, crowd, 30, 1, seed=(0, 3)),
        "20 on 4, 0 to 50 dB, ETU": Case(40, crowd, 20, 4, Scene((0, 50), "ETU"), seed=(0, 2)),
        "150 on 16, -5 to 15 dB, ETU": Case(8, crowd, 150, 16, Scene((-5, 15), "ETU"), seed=(0, 3)),
        "20 on 4, 0 to 30 dB, ETU, 100 Hz": Case(
            10, crowd, 20, 4, Scene((0, 30), "ETU", doppler=100), seed=(0, 5)
        ),
        "1 on 4, -10 dB": Case(400, crowd, 1, 4, Scene(-10), seed=(0, 5), arrive=0.95),
    },
    "gmsk": {
        "60 chips on 4 antennas": Case(20, chips, 60, 4, (0, 20), seed=(0, 1), arrive=0.98),
        "80 on 4": Case(10, chips, 80, 4, (0, 20), seed=(0, 9)),
        "100 on 4": Case(10, chips, 100, 4, (0, 20), seed=(0, 10)),
        "20, half CC1101s": Case(40, chips, 20, 4, (0, 20), chips=(SEMTECH, CC1101), seed=(0, 4)),
        "20, 0 to 40 dB, ETU": Case(40, chips, 20, 4, (0, 40), fading="ETU", seed=(0, 2)),
        "20 CC1101s, 0 to 40 dB": Case(20, chips, 20, 4, (0, 40), chips=(CC1101,), seed=(0, 8)),
        "5 on 1, 5 to 25 dB": Case(200, chips, 5, 1, (5, 25), seed=(0, 3), arrive=0.95),
        "1 on 4, -7 dB": Case(500, chips, 1, 4, -7, seed=(0, 5), arrive=0.95),
        "1 on 1, -8 dB, no fading": Case(200, chips, 1, 1, -8, fading=None, seed=(0, 11)),
        "2,000 bursts of other systems": Case(20, captures.foreign_chips, arrive=1),
    },
    "band": {
        "Beacon, 10 on 4, measured": Case(
            40, beacon, 10, 4, scene=Scene(oscillator=CALM), seed=(41, 1)
        ),
        "Beacon, 150 on 32, measured": Case(
            10, beacon, 150, 32, scene=Scene((-5, 15), oscillator=CALM), seed=(41, 2)
        ),
        "Beacon, 10 on 4, pulled": Case(
            40, beacon, 10, 4, scene=Scene(oscillator=NUDGED), seed=(41, 3)
        ),
        "Beacon, 10 on 4, LoRa": Case(
            20, beacon, 10, 4, scene=Scene(neighbours=steady("lora")), seed=(41, 16)
        ),
        "Free, 5 on 1, measured": band(100, 5, 1, 4, snr_db=(5, 35), oscillator=Replayed()),
        "Free, 20 on 4, measured": band(30, 20, 4, 5, snr_db=(0, 40), oscillator=Replayed()),
        "Free, 5 on 1, pulled": band(100, 5, 1, 6, snr_db=(5, 45), oscillator="pulled"),
        "Free, 20 on 4, pulled": band(30, 20, 4, 7, snr_db=(5, 45), oscillator="pulled"),
        "Free, 100 on 4, pulled": band(8, 100, 4, 8, oscillator="pulled"),
        "Free, 5 in 60 ms, no neighbour": band(100, 5, 1, 17, 0.06),
        "Free, 5 in 60 ms, LoRa": band(100, 5, 1, 9, 0.06, neighbours=steady("lora")),
        "Free, 5 in 60 ms, FSK": band(100, 5, 1, 10, 0.06, neighbours=steady("fsk")),
        "Free, 5 in 60 ms, OOK": band(100, 5, 1, 11, 0.06, neighbours=steady("ook")),
        "Free, 20 on 4, LoRa": band(30, 20, 4, 12, neighbours=steady("lora")),
        "Free, two on one ridge": Case(200, captures.ridge, seed=(41, 13), arrive=0.96),
    },
    "cost": {
        **{f"{count} packets on 4 antennas": traffic(count) for count in (0, 100, 1000)},
        "0 packets on 1 antenna": traffic(0, 1),
        **{
            f"{count} loud {kind} packets on {antennas}": traffic(
                count, antennas, LOUD, modulation=kind
            )
            for antennas, count in [(1, 1), (1, 100), (4, 1), (4, 100), (4, 1000)]
            for kind in ("bpsk", "gmsk")
        },
        "Converting 5 antennas from 2.4 MS/s": Case(3, captures.conversion),
    },
    "empty": {
        "Ten minutes of noise": Case(300, crowd, 0, 4, Scene(), 2.0, arrive=1),
        "Ten minutes of neighbours": Case(120, captures.neighbours_alone, arrive=1),
    },
    "thousand": {"1,000 users, 20 bits a slot, Eb/N0 -12 dB": faint(6, 1000, -12, 20, 640)},
}


def _varied(
    remedy: str, waveform: ura.Waveform, more: dict[str, Any], **fault: Any
) -> dict[str, Case]:
    """Two sizes of cell with a fault, and the smaller with any remedy for it."""
    plain = ura.Waveform(FOURIER)
    curves = {
        "4 antennas, 10 devices": Case(15, beacon, 10, 4, plain, **fault),
        "16 antennas, 40 devices": Case(4, beacon, 40, 16, plain, **fault),
    }
    return curves | ({remedy: Case(15, beacon, 10, 4, waveform, **fault, **more)} if remedy else {})


PANELS: dict[str, dict[str, dict[float, dict[str, Case]]]] = {
    "tolerances": {
        "Leftover frequency (± Hz)": {
            hertz: _varied(
                "4 antennas, max_frequency to match",
                ura.Waveform(FOURIER, max_frequency=hertz),
                {},
                frequency=hertz,
            )
            for hertz in (20, 50, 100, 200, 500, 1000)
        },
        "Leftover timing (± samples)": {
            samples: _varied("", ura.Waveform(FOURIER), {}, timing=samples)
            for samples in (0.5, 1, 2, 2.5, 3, 4)
        },
        "Near-far spread (dB)": {
            db: _varied(
                "4 antennas, 12-bit samples",
                ura.Waveform(FOURIER),
                {"sample_bits": 12},
                snr_db=(0, db),
            )
            for db in (20, 30, 40, 50, 55, 60)
        },
    },
    "radius": {
        "Cell radius (m)": {
            metres: {
                "4 antennas, 10 devices": disc(15, 10, metres, told=0),
                "32 antennas, 150 devices, radius to match": disc(1, 150, metres),
                "4 antennas, radius to match": disc(15, 10, metres),
            }
            for metres in (100, 300, 500, 1000, 3000, 10_000)
        }
    },
}
"""For each plot and each of its axes, the curves' cases at each value."""
