from dataclasses import replace

import numpy as np
import pytest

from tests.ura.air.free.air import WAVEFORM, crowd, decoded, payloads_of, placed
from ura import UraError
from ura.air import FreeRunning, Waveform
from ura.air.free import FreeStream
from ura.air.free.preamble_score import burst_strength
from ura.air.receiving import Chunk, Decoding, Fault, Receiver
from ura.air.simulated import Scene, simulate_crowd
from ura.air.simulated.impairments import quantised, simulate_air
from ura.channels import complex_normal


@pytest.mark.parametrize(
    ("antennas", "devices", "snr_db", "options", "allowed"),
    [
        (4, 100, (0, 20), {}, 1),
        (4, 50, (0, 20), {"within": 0}, 0),
        (4, 20, (0, 50), {"profile": "ETU"}, 0),
        (16, 150, (-5, 15), {"profile": "ETU"}, 1),
        (1, 10, (0, 20), {}, 1),
        (64, 4, (-12, 30), {"profile": "ETU"}, 0),
        (4, 20, (0, 30), {"profile": "ETU", "doppler": 100}, 3),
        (4, 10, (0, 20), {"crystal_ppm": 50}, 0),
        (4, 2, (0, 30), {"size": 255, "profile": "ETU", "doppler": 30, "crystal_ppm": 50}, 0),
    ],
)
def test_crowds_arrive(antennas, devices, snr_db, options, allowed):
    payloads, sent = crowd(antennas, devices, snr_db, **options)
    heard = payloads_of(WAVEFORM.receive(sent.samples, threads=1))
    assert len(heard) == len(set(heard) & set(payloads)) >= devices - allowed


def test_bursts_far_under_the_noise_arrive():
    bursts = [(12_000 * n, bytes([n]) * 12, -14) for n in range(20)]
    assert len(decoded(placed(240_000, bursts, antennas=4))) >= 19


def test_identical_payloads_set_off_at_one_instant_each_arrive():
    sent = simulate_crowd(WAVEFORM, [b"ALARM"] * 30, 4, Scene(snr_db=(5, 15)), within=0, seed=2)
    assert payloads_of(decoded(sent.samples)) == [b"ALARM"] * 30


def test_the_receiver_finds_each_length():
    payloads = [bytes(range(size)) for size in (0, 1, 2, 3, 13, 64)]
    sent = simulate_crowd(WAVEFORM, payloads, 2, Scene(snr_db=(10, 20)), seed=3)
    assert payloads_of(decoded(sent.samples)) == payloads


def test_a_packet_tells_its_start_carrier_snr_and_channel():
    rng = np.random.default_rng(4)
    gains = np.array([3, 1j, -2 + 1j])
    burst = WAVEFORM.burst(b"where am I?", rng)
    y = complex_normal(rng, 3, 20_000)
    y[:, 5000 : 5000 + len(burst)] += np.outer(gains, burst)
    [packet] = decoded(y * np.exp(-2j * np.pi * 0.031 * np.arange(20_000)))
    assert packet.start == 5000 + len(burst) - WAVEFORM.air_samples(11)
    assert packet.frequency_offset == pytest.approx(-31e3, abs=5)
    assert packet.snr_db == pytest.approx(10 * np.log10(np.mean(np.abs(gains) ** 2)), abs=0.7)
    turn = packet.channel[0] / abs(packet.channel[0])
    np.testing.assert_allclose(packet.channel / turn, gains, atol=0.08)


@pytest.mark.parametrize(("scale", "antennas"), [(1, 1), (1e-30, 1), (1e30, 3)])
def test_a_bare_burst_with_no_noise_arrives_at_any_scale(scale, antennas):
    burst = WAVEFORM.burst(b"bare", 1)[-WAVEFORM.air_samples(4) :]
    [packet] = WAVEFORM.receive(np.tile(burst * np.float32(scale), (antennas, 1)))
    assert (packet.payload, packet.start) == (b"bare", 0)
    np.testing.assert_allclose(np.abs(packet.channel), scale, rtol=0.01)


@pytest.mark.parametrize(
    ("waveform", "ppm"),
    [
        (FreeRunning(48e3), 15),
        (FreeRunning(250e3), 50),
        (FreeRunning(2e6), 50),
        (FreeRunning(max_frequency=150e3), 160),
    ],
)
def test_other_rates_and_tolerances_give_each_packet_once(waveform, ppm):
    payloads, sent = crowd(2, 5, (10, 30), waveform=waveform, crystal_ppm=ppm)
    packets = decoded(sent.samples, waveform)
    assert payloads_of(packets) == sorted(payloads)
    for packet in packets:
        truth = sent.frequency_offsets[payloads.index(packet.payload)]
        assert packet.frequency_offset == pytest.approx(truth, abs=1e-4 * waveform.symbol_rate)


def carrier(y, frequency):
    return np.exp(2j * np.pi * frequency * np.arange(y.shape[1])) * np.array([[1], [0.5j]])


def with_values(y, where, value):
    y[where] = value
    return y


FAULTS = {
    "DC": lambda y: y + 300 - 200j,
    "a tone": lambda y: y + 300 * carrier(y, 0.0314),
    "two tones": lambda y: y + 100 * carrier(y, -0.0004) + 30 * carrier(y, 0.1)[::-1],
    "a strong neighbour": lambda y: y + 1000 * carrier(y, 0.4),
    "8 bits": lambda y: np.rint(y * 25 / y.std()).astype(np.complex64),
    "a gap": lambda y: with_values(y + 100, np.s_[:, 7000:7150], np.nan),
    "scattered NaN": lambda y: with_values(y, np.s_[0, ::53], np.nan),
    "infinity": lambda y: with_values(y, np.s_[:, 9000], np.inf),
    "an impulse": lambda y: with_values(y, np.s_[:, 6144:6147], 1e20),
    "a dead antenna": lambda y: np.vstack([y, np.zeros_like(y[:1])]),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_of_the_radio_cost_no_packet(fault):
    payloads, sent = crowd(2, 6, (3, 20))
    assert payloads_of(decoded(FAULTS[fault](sent.samples))) == sorted(payloads)


def test_a_far_echo_is_not_a_second_packet():
    burst = WAVEFORM.burst(b"echo", 1)
    y = np.pad(burst, (0, 200)) + 0.7 * np.pad(burst, (200, 0))
    assert payloads_of(decoded(y[None])) == [b"echo"]


def test_the_edge_of_a_burst_on_the_next_channel_is_no_packet():
    burst = WAVEFORM.burst(b"next door", 1)
    y = 10 * burst * np.exp(2j * np.pi * 0.26 * np.arange(len(burst)))
    assert decoded(y + complex_normal(np.random.default_rng(0), 1, len(y))) == []


OTHER_SIGNALS = {
    "noise": lambda: complex_normal(np.random.default_rng(0), 2, 100_000),
    "silence": lambda: np.zeros((2, 20_000), np.complex64),
    "nothing": lambda: np.zeros((2, 0), np.complex64),
    "NaN": lambda: np.full((2, 20_000), np.nan, np.complex64),
    "a tone": lambda: carrier(np.zeros((2, 20_000)), 0.01),
    "the beacon waveform": lambda: simulate_air(Waveform(), 5, 2, seed=0).samples,
}


@pytest.mark.parametrize("signal", OTHER_SIGNALS)
def test_other_signals_give_no_packet_and_are_not_heard_as_bursts(signal):
    y = OTHER_SIGNALS[signal]()
    assert decoded(y) == []
    assert not burst_strength(WAVEFORM, y)


def test_a_radio_that_swaps_i_and_q_gives_the_same_packets():
    y = crowd(4, 40, (0, 30))[1].samples
    for packet, mirrored in zip(decoded(y), decoded(y.conj()), strict=True):
        assert (packet.payload, packet.nonce) == (mirrored.payload, mirrored.nonce)
        assert packet.frequency_offset == pytest.approx(mirrored.frequency_offset, abs=5)
        assert abs(np.vdot(packet.channel, mirrored.channel)) > 0.99 * sum(abs(packet.channel) ** 2)


@pytest.mark.parametrize("modulation", ["bpsk", "gmsk"])
@pytest.mark.parametrize("options", [{"max_frequency": 300e3}, {"sample_rate": 100e3}])
def test_strong_bursts_arrive_once_and_on_their_own_carriers_in_a_wide_search(modulation, options):
    waveform = replace(WAVEFORM, modulation=modulation, **options)
    within = 2e5 / waveform.sample_rate
    payloads, sent = crowd(2, 12, (40, 65), waveform=waveform, within=within, crystal_ppm=10)
    packets = decoded(sent.samples, waveform)
    assert payloads_of(packets) == sorted(payloads)
    offsets = [sent.frequency_offsets[payloads.index(packet.payload)] for packet in packets]
    assert [packet.frequency_offset for packet in packets] == pytest.approx(offsets, abs=50)


@pytest.mark.parametrize(("modulation", "antennas"), [("bpsk", 4), ("gmsk", 1)])
def test_too_many_bursts_at_once_are_reported_and_counted(modulation, antennas):
    waveform = replace(WAVEFORM, modulation=modulation)
    y = crowd(antennas, 400, (0, 20), waveform=waveform)[1].samples
    receiver = Receiver(waveform, antennas, Decoding(threads=1))
    causes = [event.cause for event in receiver.run([Chunk(y)]) if isinstance(event, Fault)]
    assert {"overloaded", "total overloaded"} <= set(causes)
    assert (receiver.counts.overloaded, receiver.counts.taken) == (1, 0)


def test_bursts_that_are_strong_or_cut_or_coarse_pass_for_no_overload_and_no_neighbour():
    strong = simulate_crowd(
        WAVEFORM, [b"a"] * 10, 1, Scene((30, 60), "ETU", oscillator="pulled"), seed=0
    )
    noiseless = np.hstack([np.pad(WAVEFORM.burst(bytes(n), n), (0, 1000 * n)) for n in range(20)])
    cut, headless = crowd(4, 60, (0, 20))[1].samples[:, :9000], placed(30_000, [(0, b"a", 30)])
    for y in (strong.samples, quantised(noiseless[None], 8), cut, headless[:, 2000:]):
        stream = FreeStream(WAVEFORM, len(y), threads=1)
        stream.push(y), stream.finish()
        assert (stream.overloaded, stream.taken) == (0, 0)


def test_the_start_of_a_burst_is_enough_to_hear_it():
    assert burst_strength(WAVEFORM, placed(5000, [(500, bytes(100), 0)]))


@pytest.mark.parametrize(
    ("y", "options", "cause"),
    [
        (np.zeros(100, complex), {}, "shape"),
        (np.zeros((1000, 4), complex), {}, "transpose"),
        (np.zeros((65, 1000), complex), {}, "antennas must be from 1 to 64"),
        (np.zeros((1, 100)), {}, "real-valued"),
        (np.zeros((1, 100), complex), {"threads": 0}, "threads"),
    ],
)
def test_bad_input_is_refused_by_name(y, options, cause):
    with pytest.raises(UraError, match=cause):
        WAVEFORM.receive(y, **options)
