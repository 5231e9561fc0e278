"""Unsteady oscillators, bursts on one ridge, bursts that cannot be decoded, and dense crowds."""

import numpy as np
import pytest

from tests.ura.air.free.air import WAVEFORM, decoded, payloads_of, placed
from ura.air import FreeStream
from ura.air.free.format.bpsk import BPSK, ROLL_OFF, TAIL
from ura.air.simulated import Link, Oscillator, Scene, simulate_crowd
from ura.channels import complex_normal
from ura.dsp import pulse


def errors(antennas, devices, scene, captures):
    missed = 0
    for seed in range(captures):
        rng = np.random.default_rng(seed)
        payloads = [rng.bytes(12) for _ in range(devices)]
        sent = simulate_crowd(WAVEFORM, payloads, antennas, scene, seed=rng)
        heard = payloads_of(decoded(sent.samples))
        assert len(heard) == len(set(heard) & set(payloads))
        missed += devices - len(heard)
    return missed / (devices * captures)


ROUGH = Oscillator(pull=300, drift=90e3, walk=0.1, noise_dbc=-85)


@pytest.mark.parametrize(
    ("antennas", "devices", "scene", "captures", "allowed"),
    [
        (1, 5, Scene((5, 45), oscillator="pulled"), 12, 0.05),
        (4, 20, Scene((5, 45), oscillator="pulled"), 3, 0.02),
        (4, 100, Scene((0, 20), oscillator="pulled"), 1, 0.02),
        (1, 5, Scene((5, 35), oscillator=ROUGH), 12, 0.05),
        (4, 20, Scene((0, 40), oscillator=ROUGH), 3, 0.02),
        (4, 20, Scene((0, 30), "ETU", doppler=100), 2, 0.05),
    ],
)
def test_hard_crowds_arrive(antennas, devices, scene, captures, allowed):
    assert errors(antennas, devices, scene, captures) <= allowed


@pytest.mark.parametrize(("antennas", "devices", "snr_db"), [(1, 5, (5, 35)), (4, 20, (0, 40))])
def test_measured_oscillators_cost_few_packets(public_data, antennas, devices, snr_db):
    tracks = list(np.load(public_data / "oscillators.npz").values())

    class Measured(Oscillator):
        def course(self, rng):
            track = tracks[rng.integers(len(tracks))] * rng.choice([-1, 1])
            return lambda seconds: np.interp(seconds * 50e3, np.arange(len(track)), track)

    scene = Scene(snr_db, oscillator=Measured(walk=0))
    assert errors(antennas, devices, scene, 60 // devices) <= (0.05 if antennas == 1 else 0.02)


def test_250_bursts_at_once_arrive_and_do_not_pass_for_a_neighbour():
    rng, stream = np.random.default_rng([9, 1]), FreeStream(WAVEFORM, 4, threads=1)
    payloads = [rng.bytes(12) for _ in range(250)]
    packets = stream.push(simulate_crowd(WAVEFORM, payloads, 4, seed=rng).samples) + stream.finish()
    assert len(packets) == len(set(payloads_of(packets)) & set(payloads)) >= 245
    assert stream.taken == 0


def test_a_pulled_carrier_is_cancelled_down_to_the_noise():
    burst, rng = WAVEFORM.burst(b"pulled", 1)[-WAVEFORM.air_samples(6) :], np.random.default_rng(0)
    phase = 2 * np.pi * np.exp(-np.arange(len(burst)) / 1000)
    y = np.pad(100 * burst * np.exp(1j * phase), 500) * np.array([[1], [-1j]])
    [packet] = decoded(y + complex_normal(rng, *y.shape))
    assert packet.snr_db == pytest.approx(40, abs=1.5)
    np.testing.assert_allclose(np.abs(packet.channel), 100, rtol=0.01)


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("samples", [2.0, 7.3, 19.6, 61.0, 110.5])
def test_two_bursts_that_share_a_chirps_peak_both_arrive(samples, sense):
    """A chirp sweeps the symbol rate in 768 samples. Some phases cancel the shared peak."""
    rng = np.random.default_rng(0)
    for turn in np.arange(8) / 8:
        y, hertz = complex_normal(rng, 1, 9000), sense * samples / 768 / 4
        for number, gain in enumerate([3.2, 3.5 * np.exp(2j * np.pi * turn)]):
            burst = WAVEFORM.burst(bytes([number]), rng)[-WAVEFORM.air_samples(1) :]
            link = Link(np.array([[gain]]), np.zeros(1), np.zeros(1), 1000, -hertz / 2)
            link.shifted(samples * number, hertz * number).add(y, burst)
        assert payloads_of(decoded(y)) == [b"\0", b"\1"]


def spoiled(how, rng):
    symbols = BPSK.symbols_of(BPSK.framing.encode(rng.bytes(12), 7)).copy()
    slot = symbols[384:].reshape(-1, 192)
    if how == "a wrong slot":
        slot[6] = slot[5]
    elif how == "a wrong length":
        slot[0] = BPSK.symbols_of(BPSK.framing.encode(b"", 7))[384:576]
    elif how == "a silent slot":
        slot[4] = 0
    elif how == "cut short":
        slot[7:] = 0
    else:
        slot *= rng.choice([-1, 1], slot.shape)
    return pulse.shape(symbols[None], 4, ROLL_OFF, TAIL)[0]


@pytest.mark.parametrize(
    "how", ["a wrong slot", "a wrong length", "a silent slot", "cut short", "no codewords"]
)
def test_a_burst_that_cannot_be_decoded_hides_no_weaker_ones(how):
    weak = [(1500, b"one", 3), (3000, b"two", 6), (4500, b"three", 3)]
    y, strong = placed(16_000, weak), spoiled(how, np.random.default_rng(2))
    y[0, 1000 : 1000 + len(strong)] += 25 * strong * np.exp(0.1j * np.arange(len(strong)))
    stream = FreeStream(WAVEFORM, 1, threads=1)
    assert payloads_of(stream.push(y) + stream.finish()) == [b"one", b"three", b"two"]
    assert stream.taken == 0
