import pickle

import numpy as np
import pytest

import ura
from tests.ura.air.channel import (
    SMALL,
    at_times,
    frame_of,
    noise,
    over_the_air,
    random_bits,
    stream_of,
)
from ura.air import Bench, Synchroniser, spread_gains
from ura.air.simulated.impairments import simulate_air

WAVEFORM = ura.Waveform(SMALL, period=0.01)


@pytest.mark.parametrize(
    ("antennas", "devices", "bench", "frames", "target"),
    [(4, 10, False, 6, 0.05), (16, 40, False, 2, 0.03), (2, 4, True, 10, 0.1)],
)
def test_the_default_scheme_stands_every_impairment_at_once(
    antennas, devices, bench, frames, target
):
    waveform, score = ura.Waveform(ura.Scheme(), sample_rate=1e6), ura.Score()
    for seed in range(frames):
        sent = simulate_air(waveform, devices, antennas, seed=seed, bench=bench)
        (frame,) = waveform.receive(sent.samples)
        score += ura.score(sent.bits, frame.bits)
    assert score.errors <= target


def test_each_devices_own_timing_frequency_and_channel_are_measured():
    waveform, errors = ura.Waveform(ura.Scheme(slot_bits=12)), [(0.5, -20), (-0.4, 15), (0.1, 0)]
    bits, time = random_bits(waveform.scheme, 3), np.arange(waveform.frame_samples + 10)
    sent, gains = at_times(frame_of(waveform, bits[:0], 4)[0], time), []
    for row, (late, hertz) in enumerate(errors):
        burst, channel = frame_of(waveform, bits[[row]], 4, 20, beacon_db=-300, seed=row)
        sent += at_times(burst, time - late) * np.exp(2j * np.pi * hertz / 1e6 * time)
        gains.append(abs(channel[0]))
    (frame,) = waveform.receive(over_the_air(sent, 13_000, 77.7, 0.025, 25) + noise(4, 13_000) + 2)
    order = [frame.payloads.index(payload) for payload in ura.pack(bits)]
    assert len(frame.bits) == 3
    np.testing.assert_allclose(4 * frame.timing_offsets[order], np.array(errors)[:, 0], atol=0.05)
    np.testing.assert_allclose(
        250e3 * frame.frequency_offsets[order], np.array(errors)[:, 1], atol=1
    )
    np.testing.assert_allclose(abs(frame.channels[order]), gains, rtol=0.06)
    np.testing.assert_allclose(frame.snr_db, 20 + 6, atol=1)


def test_the_benchs_own_gains_are_told_apart_on_one_antenna():
    bits = random_bits(SMALL, 6)
    sent = 40 * Bench(WAVEFORM, spread_gains(6)).frame(bits)
    (frame,) = WAVEFORM.receive(over_the_air(sent, 7000, 9.5, -0.01, -25) + noise(1, 7000))
    assert ura.score(bits, frame.bits).errors == 0


def test_there_is_a_frame_for_each_beacon_even_if_nobody_answers():
    samples, sent = stream_of(WAVEFORM, 3)
    samples[:, 15_100:20_000] = noise(2, 4900, seed=9)
    found = [set(frame.payloads) for frame in WAVEFORM.receive(samples)]
    assert found == [set(ura.pack(sent[0])), set(), set(ura.pack(sent[2]))]


@pytest.mark.filterwarnings("error")
def test_a_signal_with_no_noise_gives_only_what_was_sent():
    bits = random_bits(SMALL, 3)
    (frame,) = WAVEFORM.receive(frame_of(WAVEFORM, bits, 4)[0])
    assert ura.score(bits, frame.bits).errors == 0
    (frame,) = WAVEFORM.receive(frame_of(WAVEFORM, bits[:0], 4)[0])
    assert frame.payloads == []


def test_a_capture_decodes_after_crossing_to_another_process():
    samples, sent = stream_of(WAVEFORM, 1)
    (capture,) = Synchroniser(WAVEFORM, 2).push(samples)
    decode, capture = pickle.loads(pickle.dumps((WAVEFORM.decode, capture)))
    assert ura.score(sent[0], decode(capture, detector="sbl", threads=1).bits).errors == 0


def test_frames_that_are_not_whole_are_left_out_and_logged(caplog):
    samples, sent = stream_of(WAVEFORM, 3)
    samples[0, 6000] = np.nan
    (frame,) = WAVEFORM.receive(samples[:, :26_000])
    assert ura.score(sent[1], frame.bits).errors == 0
    assert "2 of 3 frames were not whole" in caplog.text


@pytest.mark.parametrize("count", [0, 1, 100, 5000])
def test_too_few_samples_hold_no_frame(count):
    assert WAVEFORM.receive(noise(2, count)) == []


@pytest.mark.parametrize(
    ("samples", "options", "cause"),
    [
        (np.ones((2, 9000)), {}, "real-valued"),
        (np.ones(9000, complex), {}, "shape"),
        (np.ones((9000, 2), complex), {}, "transpose"),
        (np.ones((0, 9000), complex), {}, "antennas"),
        (np.full((2, 9000), np.nan, complex), {}, "not finite"),
        (1e-60 * np.ones((2, 9000), complex), {}, "outside single precision"),
        (np.ones((2, 9000), complex), {"detector": "magic"}, "detector"),
    ],
)
def test_unusable_arguments_are_refused(samples, options, cause):
    with pytest.raises(ura.UraError, match=cause):
        WAVEFORM.receive(samples, **options)
