import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ura
from tests.ura.air.channel import (
    SMALL,
    distortion_db,
    frame_of,
    noise,
    over_the_air,
    random_bits,
    stream_of,
)
from ura.air import Synchroniser
from ura.air.simulated import Neighbour, Scene
from ura.air.simulated.impairments import Impairments, simulate_air

WAVEFORM = ura.Waveform(SMALL, period=0.01)
PERIOD = 10_000


def captures_of(samples, waveform=WAVEFORM):
    synchroniser = Synchroniser(waveform, len(samples))
    return synchroniser.push(samples) + synchroniser.finish()


@pytest.mark.parametrize(
    ("settings", "carrier", "ppm"),
    [
        ({}, 0.025, 25),
        ({}, -0.0625, -200),
        ({"samples_per_symbol": 2, "guard": 0, "roll_off": 0.5}, 0.05, 25),
        ({"samples_per_symbol": 5, "guard": 3000, "roll_off": 0.2}, -0.02, -25),
    ],
)
def test_dc_and_the_common_offsets_are_removed(settings, carrier, ppm):
    waveform = ura.Waveform(ura.Scheme(slot_bits=12), **settings)
    bits = random_bits(waveform.scheme, 3)
    frame, channels = frame_of(waveform, bits, 2, snr_db=60, beacon_db=60)
    count = frame.shape[1] + 500
    samples = over_the_air(frame, count, 123.4, carrier, ppm) + noise(2, count) + (3e3 - 1e3j)
    (capture,) = captures_of(samples, waveform)
    assert distortion_db(capture.symbols, ura.encode(waveform.scheme, bits)) < -42
    assert np.mean(abs(capture.symbols) ** 2) == pytest.approx(3e6, rel=0.1)
    assert capture.start == pytest.approx(123.4, abs=0.02)
    assert capture.carrier_offset == pytest.approx(carrier * 1e6, abs=0.1)
    assert capture.clock_offset == pytest.approx(ppm, abs=1)
    assert capture.warnings == ()


def test_the_carrier_is_measured_at_the_cramer_rao_bound_and_says_so():
    frame = frame_of(WAVEFORM, random_bits(SMALL, 0), 1, beacon_db=0)[0]
    clean = over_the_air(frame, 7000, 50.5, 0.0123)
    captures = [captures_of(clean + noise(1, 7000, seed=seed))[0] for seed in range(40)]
    bound = np.sqrt(6 / 4096**3) / (2 * np.pi) * 1e6
    errors = [capture.carrier_offset - 12_300 for capture in captures]
    assert np.sqrt(np.mean(np.square(errors))) < 1.3 * bound
    assert captures[0].carrier_error == pytest.approx(bound, rel=0.1)
    assert captures[0].beacon_snr_db == pytest.approx(0, abs=0.5)


def test_strong_bursts_give_the_clock_offset_when_the_beacon_is_too_weak_to():
    waveform = ura.Waveform(ura.Scheme(slot_bits=12))
    frame = frame_of(waveform, random_bits(waveform.scheme, 5), 2, snr_db=20, beacon_db=-8)[0]
    clean = over_the_air(frame, 13_000, 20, 0.01, ppm=25)
    for seed in range(5):
        (capture,) = captures_of(clean + noise(2, 13_000, seed=seed), waveform)
        assert capture.clock_offset == pytest.approx(25, abs=3)


@pytest.mark.parametrize("hindrance", ["tone", "dc", "one antenna", "loud antenna", "loud bursts"])
def test_a_weak_beacon_is_found_in_spite_of(hindrance):
    snr_db = 35 if hindrance == "loud bursts" else 0
    frame = frame_of(WAVEFORM, random_bits(SMALL, 2), 4, snr_db, beacon_db=0)[0]
    if hindrance == "one antenna":
        frame[1:] = 0
    samples = over_the_air(frame, 9000, 1000.3, -0.025) + noise(4, 9000)
    if hindrance == "tone":
        samples += 10 * np.exp(0.1234j * np.arange(9000))
    elif hindrance == "dc":
        samples += 1000
    elif hindrance == "loud antenna":
        samples[2] += 100 * noise(9000, seed=1)
    (capture,) = captures_of(samples)
    assert capture.start == pytest.approx(1000.3, abs=0.15)
    assert capture.carrier_offset == pytest.approx(-25e3, abs=6)


def test_an_antenna_that_hears_strong_bursts_still_counts_for_the_beacon():
    frame = frame_of(WAVEFORM, random_bits(SMALL, 2), 2, snr_db=25, beacon_db=-5)[0]
    frame[1] = 0
    assert len(captures_of(over_the_air(frame, 7000, 100) + noise(2, 7000))) == 1


def not_beacons():
    count = 150_000
    tone = np.exp(0.07j * np.arange(count))
    yield "noise", noise(4, count)
    yield "dc and a tone", noise(4, count) + 30 + 30 * tone
    yield "a tone alone", tone[None] + 1
    yield "silence", np.zeros((2, count), complex)
    yield "the same noise on every antenna", np.tile(noise(count), (16, 1))
    yield "clicks", noise(2, count) * (np.arange(count) % 997 == 0)
    yield "bursts", WAVEFORM.burst(random_bits(SMALL, 60)).reshape(1, -1)
    yield "a mirrored beacon", np.pad(WAVEFORM.beacon().conj(), 5000)[None]


@pytest.mark.parametrize("samples", [pytest.param(y, id=name) for name, y in not_beacons()])
def test_nothing_else_passes_for_a_beacon(samples):
    synchroniser = Synchroniser(WAVEFORM, len(samples))
    assert synchroniser.push(samples) + synchroniser.finish() == []
    assert synchroniser.frames == 0


def test_a_real_receivers_noise_holds_no_frame(public_data):
    samples = np.fromfile(public_data / "gps-l1-4msps.cf32", np.complex64)
    for antennas in (1, 4):
        assert ura.Waveform(ura.Scheme()).receive(samples.reshape(antennas, -1)) == []


@pytest.mark.parametrize("scheme", [SMALL, ura.Scheme(slot_bits=12)])
def test_back_to_back_frames_without_lead_in_tail_or_noise_arrive_before_finish(scheme):
    waveform = ura.Waveform(scheme)
    frame = frame_of(waveform, random_bits(scheme, 1), 2)[0]
    synchroniser = Synchroniser(waveform, 2)
    for number in range(12):
        (capture,) = synchroniser.push(frame)
        assert capture.number == number
        assert capture.start == pytest.approx(number * frame.shape[1], abs=0.01)
    assert synchroniser.finish() == []


def test_a_beacon_on_the_border_of_two_search_blocks_is_found_once():
    frame = frame_of(WAVEFORM, random_bits(SMALL, 1), 1, beacon_db=30)[0]
    finder = Synchroniser(WAVEFORM, 1)._finder
    border = finder._next_block + finder._search.hop
    for lead in range(border - 6, border + 6):
        (capture,) = captures_of(np.pad(frame, ((0, 0), (lead, 0))))
        assert capture.start == pytest.approx(lead, abs=0.01)


@settings(max_examples=10, deadline=None, derandomize=True, database=None)
@given(st.lists(st.integers(0, 28_000), max_size=30))
def test_chunk_sizes_change_nothing(cuts):
    samples = stream_of(WAVEFORM, 3)[0]
    synchroniser = Synchroniser(WAVEFORM, 2)
    chunks = np.split(samples, sorted(cuts), axis=1)
    captures = [capture for chunk in chunks for capture in synchroniser.push(chunk)]
    for got, whole in zip(captures, captures_of(samples), strict=True):
        np.testing.assert_allclose(got.symbols, whole.symbols, atol=1e-4)


@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_the_scale_of_the_input_only_scales_the_output(scale):
    samples = stream_of(WAVEFORM, 1)[0]
    (scaled,), (plain,) = captures_of(samples * np.float32(scale)), captures_of(samples)
    np.testing.assert_allclose(scaled.symbols / np.float32(scale), plain.symbols, atol=1e-3)


@pytest.mark.parametrize(
    ("first", "last", "numbers"),
    [
        (8_000, 10_000, [0, 1, 2, 3]),  # Between two frames.
        (16_000, 16_010, [0, 2, 3]),  # In a burst.
        (12_000, 12_010, [0, 2, 3]),  # In a beacon.
        (6_000, 29_000, [3]),  # A burst, and two frames whole.
    ],
)
@pytest.mark.parametrize("fault", ["gap", np.nan, np.inf])
def test_missing_samples_cost_only_the_frames_that_they_touch(first, last, numbers, fault):
    samples, sent = stream_of(WAVEFORM, 4)
    warnings = []
    synchroniser = Synchroniser(WAVEFORM, 2, warn=warnings.append)
    if fault == "gap":
        captures = synchroniser.push(samples[:, :first]) + synchroniser.gap(last - first)
        captures += synchroniser.push(samples[:, last:])
    else:
        samples[1, first:last] = fault
        captures = synchroniser.push(samples)
    assert [capture.number for capture in captures] == numbers
    for capture in captures:
        assert capture.start == pytest.approx(700 + capture.number * PERIOD, abs=0.1)
        assert distortion_db(capture.symbols, ura.encode(SMALL, sent[capture.number])) < -20
    assert (synchroniser.frames, synchroniser.lost) == (4, 4 - len(numbers))
    assert synchroniser.gaps == (fault == "gap")
    assert ["NaN" in warning for warning in warnings] == [True] * (fault != "gap")


def test_a_gap_of_unknown_length_and_the_end_of_the_stream_each_cost_one_frame():
    samples = stream_of(WAVEFORM, 4)[0]
    synchroniser = Synchroniser(WAVEFORM, 2)
    captures = synchroniser.push(samples[:, :16_000]) + synchroniser.gap()
    captures += synchroniser.push(samples[:, 16_500:36_000]) + synchroniser.finish()
    assert [capture.number for capture in captures] == [0, 2]
    assert (synchroniser.frames, synchroniser.lost, synchroniser.gaps) == (4, 2, 1)


def test_nothing_of_the_stream_is_kept():
    samples = stream_of(WAVEFORM, 1)[0]
    synchroniser = Synchroniser(WAVEFORM, 2)
    synchroniser.push(samples)
    tracemalloc.start()
    for _ in range(30):
        synchroniser.push(samples)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 2 * samples.nbytes


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.zeros((2, 10)), "real-valued"),
        (np.zeros(10, complex), "shape"),
        (np.zeros((3, 10), complex), r"shape \(2, samples\)"),
        ([[1j], [1j, 2j]], "rectangular|shape"),
    ],
)
def test_unusable_samples_are_refused(samples, cause):
    with pytest.raises(ura.UraError, match=cause):
        Synchroniser(WAVEFORM, 2).push(samples)


@pytest.mark.parametrize("kind", ["lora", "fsk"])
def test_a_frame_arrives_under_a_neighbour_that_hides_its_beacon(kind):
    scene = Scene((10, 20), neighbours=Neighbour(kind, snr_db=45, duty=1))
    sent = simulate_air(WAVEFORM, 3, 4, Impairments(scene=scene, sample_bits=12), seed=1)
    (frame,) = WAVEFORM.receive(sent.samples, threads=1)
    assert ura.score(sent.bits, frame.bits).errors == 0


@pytest.mark.parametrize("duty", [0, 0.4])
def test_the_time_that_neighbours_take_is_measured_between_frames(duty):
    scene = Scene(neighbours=Neighbour("fsk", duty=duty, seconds=0.02))
    sent = simulate_air(WAVEFORM, 3, 3, Impairments(scene=scene), seed=1, samples=600_000)
    synchroniser = Synchroniser(WAVEFORM, 3)
    assert len(synchroniser.push(sent.samples * np.c_[[1, 30, 1]])) == 1
    assert synchroniser.taken / 600_000 == pytest.approx(duty, rel=0.3)


def test_after_a_loud_beacon_a_far_weaker_one_is_found_at_any_spacing():
    parts, starts = [], []
    for number, (beacon_db, count) in enumerate(
        [(20, 61_000), (-6, 23_456), (15, 47_000), (-6, 9_000)]
    ):
        model = Impairments(beacon_snr_db=beacon_db, snr_db=(-6, -6), dc_db=-99, sample_bits=None)
        sent = simulate_air(WAVEFORM, 1, 16, model, seed=number, samples=count)
        starts.append(sum(part.shape[1] for part in parts) + sent.start)
        parts.append(sent.samples + 3)
    found = [capture.start for capture in captures_of(np.hstack(parts))]
    np.testing.assert_allclose(found, starts, atol=0.5)


@pytest.mark.parametrize(("devices", "late"), [(40, 1 / 6), (1, 0)])
def test_a_crowd_is_sampled_in_the_middle_of_its_delays_and_reports_its_true_ones(devices, late):
    waveform = ura.Waveform(ura.Scheme(slot_bits=14, codebook="fourier"))
    model = Impairments(timing=0, scene=Scene(snr_db=10, radius=150))
    sent = simulate_air(waveform, devices, 16, model, seed=1)
    (capture,) = captures_of(sent.samples, waveform)
    assert capture.lateness == pytest.approx(late, abs=0.05)
    delays = np.sort(waveform.decode(capture).delays)
    np.testing.assert_allclose(delays, np.sort(sent.delays), atol=2e-7)
