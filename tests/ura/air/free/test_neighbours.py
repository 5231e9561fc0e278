import numpy as np
import pytest

from tests.ura.air.free.air import WAVEFORM, decoded, payloads_of, placed
from ura import FreeRunning
from ura.air import FreeStream
from ura.air.simulated import Neighbour, Scene, simulate_crowd


def score(scene, antennas=1, devices=5, within=60e-3, captures=3, waveform=WAVEFORM):
    """The share of the packets that are missed, and that of the time which was taken."""
    missed = taken = 0
    for seed in range(captures):
        rng = np.random.default_rng(seed)
        payloads = [rng.bytes(12) for _ in range(devices)]
        y = simulate_crowd(waveform, payloads, antennas, scene, within, seed=rng).samples
        stream = FreeStream(waveform, antennas, threads=1)
        heard = payloads_of(stream.push(y) + stream.finish())
        assert set(heard) <= set(payloads)
        missed, taken = missed + 1 - len(heard) / devices, taken + stream.taken / stream.position
    return missed / captures, taken / captures


def sent_by(neighbour, count, snr_db=35, hertz=30e3):
    samples = np.concatenate(list(neighbour.transmit(1, 1e6, count)))
    return samples * 10 ** (snr_db / 20) / 2 * np.exp(2j * np.pi * hertz / 1e6 * np.arange(count))


@pytest.mark.parametrize("kind", ["lora", "fsk", "ook"])
def test_one_antenna_hears_through_a_neighbour_that_never_stops(kind):
    missed, taken = score(Scene(neighbours=Neighbour(kind, snr_db=35, duty=1)), captures=5)
    assert missed <= 0.15
    assert taken > 0.85


def test_four_antennas_hear_a_crowd_through_one():
    scene = Scene(neighbours=Neighbour("lora", snr_db=35, duty=1))
    assert score(scene, 4, 20, within=2.5e-3)[0] <= 0.02


def test_chips_are_heard_through_one():
    scene = Scene((10, 20), neighbours=Neighbour("fsk", snr_db=35, duty=1))
    assert score(scene, waveform=FreeRunning(modulation="gmsk"))[0] <= 0.15


@pytest.mark.parametrize(
    ("given", "hertz"),
    [
        ({"kind": "lora", "rate": 30.5}, -90e3),
        ({"kind": "lora", "width": 250e3}, 0),
        ({"kind": "lora", "width": 500e3}, 100e3),
        ({"kind": "lora"}, 230e3),
        ({"kind": "fsk", "rate": 1200, "width": 10e3}, 0),
        ({"kind": "fsk", "rate": 100e3, "width": 100e3}, 20e3),
        ({"kind": "fsk", "rate": 250e3, "width": 125e3}, -10e3),
        ({"kind": "ook", "rate": 20e3}, 60e3),
    ],
)
def test_its_offset_rate_and_width_do_not_matter(given, hertz):
    y = placed(40_000, [(3000, b"weak", 8), (20_000, b"strong", 20)])
    assert payloads_of(decoded(y + sent_by(Neighbour(**given), 40_000, 35, hertz))) == [
        b"strong",
        b"weak",
    ]


def test_two_at_once_leave_the_part_of_the_band_between_them():
    y = placed(30_000, [(5000, b"between", 10)])
    y += sent_by(Neighbour("fsk", rate=4800, width=20e3), 30_000, 38, -80e3)
    y += sent_by(Neighbour("lora"), 30_000, 35, 90e3)
    assert payloads_of(decoded(y)) == [b"between"]


@pytest.mark.parametrize("start", [2000, 7500, 10_300, 15_000])
@pytest.mark.parametrize("snr_db", [3, 22])
def test_it_may_start_or_stop_in_mid_burst_and_is_counted_only_where_it_is(start, snr_db):
    y = placed(40_000, [(10_000, bytes(12), snr_db)])
    y[:, start : start + 9000] += sent_by(Neighbour("fsk"), 9000, 40)
    stream = FreeStream(WAVEFORM, 1, threads=1)
    packets = stream.push(y[:, :21_000]) + stream.flush() + stream.push(y[:, 21_000:])
    assert payloads_of(packets + stream.finish()) == [bytes(12)]
    assert stream.taken == pytest.approx(9000 + 2048, abs=2048)


def test_a_real_fsk_burst_is_suppressed(public_data):
    real = np.fromfile(public_data / "neighbour-fsk-1msps.cf32", np.complex64)
    y = placed(20_000, [(3000, b"under a CC1101", 8)])
    y[:, 1000 : 1000 + len(real)] += real * 10 ** (35 / 20) / 2 / np.median(abs(real))
    assert payloads_of(decoded(y)) == [b"under a CC1101"]


@pytest.mark.parametrize("modulation", ["bpsk", "gmsk"])
@pytest.mark.parametrize(
    ("antennas", "devices", "snr_db", "within"),
    [(1, 3, (30, 50), 0.1), (1, 5, (5, 35), 2e-3), (4, 40, (0, 20), 2e-3)],
)
def test_our_own_bursts_are_no_neighbours(modulation, antennas, devices, snr_db, within):
    scene, waveform = Scene(snr_db, oscillator="typical"), FreeRunning(modulation=modulation)
    assert score(scene, antennas, devices, within, 2, waveform)[1] == 0


def test_neighbours_alone_give_no_packet():
    kinds = [{"kind": kind, "duty": 0.3, "seconds": 0.02} for kind in ("lora", "fsk", "ook")]
    y = simulate_crowd(WAVEFORM, [], 1, Scene(neighbours=kinds), within=0.6, seed=1).samples
    assert decoded(y) == []


@pytest.mark.parametrize("start", [190_000, 280_000])
def test_a_long_burst_from_the_last_piece_is_no_neighbour(start):
    bursts = [(start, bytes(255), 30), (305_000, b"under it", 5)]
    stream = FreeStream(WAVEFORM, 1, threads=1)
    packets = stream.push(placed(start + 135_000, bursts)) + stream.finish()
    assert (payloads_of(packets), stream.taken) == ([bytes(255), b"under it"], 0)


@pytest.mark.parametrize("modulation", ["bpsk", "gmsk"])
@pytest.mark.parametrize("seed", range(4))
def test_a_burst_with_no_noise_leaves_no_neighbour(modulation, seed):
    waveform = FreeRunning(modulation=modulation)
    stream = FreeStream(waveform, 1, threads=1)
    packets = stream.push(np.pad(waveform.burst(b"hello", seed), (0, 3000))[None]) + stream.finish()
    assert (payloads_of(packets), stream.taken) == ([b"hello"], 0)
