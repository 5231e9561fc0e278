import tracemalloc
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import ura
from tests.ura.air.captures import (
    SPACING,
    WAVEFORMS,
    delayed,
    intake_for,
    payloads_of,
    received,
    recorded,
    transmission,
)
from tests.ura.air.channel import noise

both = pytest.mark.parametrize("kind", WAVEFORMS)


@both
@pytest.mark.parametrize(
    ("rate", "shift"), [(2.4e6, 0), (2.048e6, -250e3), (2e6, 400e3), (480e3, 0)]
)
def test_every_message_arrives_at_any_rate_and_shift(kind, rate, shift):
    samples, sent = transmission(kind)
    got = received(WAVEFORMS[kind], recorded(samples, rate, shift), radio_rate=rate, shift=shift)
    assert got.payloads == sent
    assert got.warnings == []


@both
def test_a_neighbour_50_db_stronger_does_not_fold_in(kind):
    samples, sent = transmission(kind)
    neighbour = 300 * samples[:, ::-1]
    capture = recorded(samples, 2.4e6, -400e3) + recorded(neighbour, 2.4e6, 600e3)
    assert received(WAVEFORMS[kind], capture, radio_rate=2.4e6, shift=-400e3).payloads == sent


@both
@pytest.mark.parametrize(("true_shift", "shift"), [(0, 0), (400e3, 400e3), (400e3, -400e3)])
def test_swapped_i_and_q_are_corrected_and_named(kind, true_shift, shift):
    samples, sent = transmission(kind)
    capture = recorded(samples, 2e6, true_shift)
    got = received(WAVEFORMS[kind], capture.imag + 1j * capture.real, radio_rate=2e6, shift=shift)
    assert got.payloads == sent
    (warning,) = got.warnings
    assert warning.startswith("I and Q are swapped")


@both
@pytest.mark.parametrize("shift", [0, 400e3])
@pytest.mark.parametrize("stray_first", [True, False])
def test_one_mirrored_preamble_does_not_decide_how_the_others_are_read(kind, shift, stray_first):
    (stray, _), (samples, sent) = transmission(kind, frames=1), transmission(kind, frames=3)
    parts = recorded(stray, 2e6, shift), recorded(samples, 2e6, shift).conj()
    capture = np.hstack(parts).conj() if stray_first else np.hstack(parts)
    got = received(WAVEFORMS[kind], capture, radio_rate=2e6, shift=shift)
    assert not Counter(sent) - Counter(got.payloads)


@both
def test_one_preamble_that_is_late_on_an_antenna_does_not_move_the_others(kind):
    stray = delayed(recorded(transmission(kind, frames=1, tail=300_000)[0]), [0, 3000])
    samples, sent = transmission(kind, frames=3)
    got = received(WAVEFORMS[kind], np.hstack([stray, recorded(samples)]))
    later = [each for each in got.results if each.start > stray.shape[1]]
    assert payloads_of(WAVEFORMS[kind], later) == sent
    assert "by +3000 samples" in got.warnings[0] and not got.intake.warnings_about(0, 1)


@both
def test_a_swap_is_noticed_at_the_first_burst_after_long_noise(kind):
    samples, sent = transmission(kind, antennas=1, frames=1, lead=300_000)
    assert received(WAVEFORMS[kind], recorded(samples / 5).conj()).payloads == sent


@both
@pytest.mark.parametrize(
    ("lags", "named"),
    [
        ([0, 0, 5000, 0], "channel 2 out of step with channel 0 by +5000 samples (late)"),
        ([-5000, 0, 0, 0], "channel 0 out of step with channel 1 by -5000 samples (early)"),
        ([0, 37], "channel 1 out of step with channel 0 by +37 samples"),
        ([0, 0, 0, 20_001], "channel 3 out of step with channel 0 by +20001 samples"),
        ([0, 0, -15_000, -15_000], "channels 2, 3 out of step with channel 0 by -15000 samples"),
    ],
)
def test_a_lag_is_corrected_and_named(kind, lags, named):
    samples, sent = transmission(kind, len(lags), frames=3, lead=16_000, tail=21_000)
    got = received(WAVEFORMS[kind], delayed(recorded(samples), lags))
    assert got.payloads == sent
    (warning,) = got.warnings
    assert warning.startswith(named)
    assert warning.endswith("corrected")


@both
def test_a_lag_is_counted_in_the_radios_samples_and_mended_with_a_swap(kind):
    samples, sent = transmission(kind, 3)
    capture = delayed(recorded(samples, 2.4e6, 300e3), [0, 5001, 0]).conj()
    got = received(WAVEFORMS[kind], capture, radio_rate=2.4e6, shift=300e3)
    assert got.payloads == sent
    assert "swapped" in got.warnings[0]
    assert "by +5001 samples" in got.warnings[1]


def test_a_late_channel_that_begins_with_an_earlier_beacon_is_not_taken_for_early():
    samples = transmission("beacon", 3, frames=5)[0]
    capture = delayed(recorded(samples), [0, 9000, 0])[:, 11_000:]
    got = received(WAVEFORMS["beacon"], capture)
    assert "by +9000 samples" in got.warnings[0]
    assert len(got.results) == 4


@both
def test_a_channel_that_slips_in_an_overflow_is_put_back(kind):
    samples, sent = transmission(kind, 3)
    warnings = []
    intake = intake_for(WAVEFORMS[kind], 3, warn=warnings.append)
    results = intake.push(recorded(samples)) + intake.gap(1000)
    results += intake.push(delayed(recorded(samples), [0, 0, 700])) + intake.finish()
    assert payloads_of(WAVEFORMS[kind], results) == sorted(2 * sent)
    assert ["by +700 samples" in warning for warning in warnings] == [True]


@both
@pytest.mark.parametrize("hindrance", ["deaf channel", "tone"])
def test_sound_channels_are_left_where_they_are(kind, hindrance):
    samples, sent = transmission(kind, 3)
    if hindrance == "tone":
        samples = samples + 30 * np.exp(0.3j * np.arange(samples.shape[1]))
    else:
        samples = samples * np.c_[[1, 0, 1]]
    got = received(WAVEFORMS[kind], recorded(samples))
    assert not any("step" in warning for warning in got.warnings)
    assert hindrance == "tone" or got.payloads == sent


@both
def test_chunks_change_nothing(kind):
    capture = delayed(recorded(transmission(kind, 3)[0], 2.048e6, 1e5), [0, -900, 0]).conj()
    options = {"radio_rate": 2.048e6, "shift": 1e5}
    cuts = [0, 1, *np.sort(np.random.default_rng(0).integers(2, capture.shape[1], 40))]
    whole = received(WAVEFORMS[kind], capture, **options)
    parts = received(WAVEFORMS[kind], capture, cuts, **options)
    assert (parts.payloads, parts.warnings) == (whole.payloads, whole.warnings)
    starts = [each.start for each in whole.results]
    assert [each.start for each in parts.results] == pytest.approx(starts, abs=1e-3)


def test_frames_keep_their_times_and_numbers_across_a_gap():
    capture = recorded(transmission("beacon", frames=3)[0], 2.4e6)
    intake = intake_for(WAVEFORMS["beacon"], 2, radio_rate=2.4e6)
    captures = intake.push(capture[:, :30_001]) + intake.gap(25_000)
    captures += intake.push(capture[:, 55_001:]) + intake.finish()
    assert [each.number for each in captures] == [0, 2]
    assert [each.start for each in captures] == pytest.approx([3000, 3000 + 2 * SPACING], abs=0.05)
    assert (round(intake.seconds * intake.radio_rate), intake.found) == (capture.shape[1], 2)


@both
def test_a_pause_hands_over_what_has_come_and_loses_nothing_that_it_cuts(kind):
    samples, sent = transmission(kind, frames=3)
    capture, waveform = recorded(samples, 2.4e6), WAVEFORMS[kind]
    intake = intake_for(waveform, 2, radio_rate=2.4e6)
    results = intake.push(capture[:, :36_000]) + intake.flush()
    assert len(payloads_of(waveform, results)) == 2
    results += intake.push(capture[:, 36_000:48_000]) + intake.flush() + intake.flush()
    results += intake.push(capture[:, 48_000:]) + intake.finish()
    assert payloads_of(waveform, results) == sent


@both
@pytest.mark.parametrize("rate", [1e6, 2.4e6])
def test_clipping_is_seen_once_on_the_radios_own_samples(kind, rate):
    capture = recorded(transmission(kind, lead=40_000)[0], rate) / 8
    capture = np.clip(capture.view(np.float32), -1, 1).view(np.complex64)
    (warning,) = received(WAVEFORMS[kind], capture, radio_rate=rate, full_scale=1).warnings
    assert warning.startswith("clipping on channels 0, 1")


@both
def test_a_waveform_at_48_ks_needs_no_period(kind):
    samples, sent = transmission(kind)
    slow = replace(WAVEFORMS[kind], sample_rate=48e3)
    assert received(slow, recorded(samples, 2e6), radio_rate=96e3).payloads == sent


def test_memory_is_flat():
    samples = noise(2, 1 << 18)
    intake = intake_for(WAVEFORMS["beacon"], 2, radio_rate=2e6, shift=1e5)
    for _ in range(4):
        intake.push(samples)
    tracemalloc.start()
    for _ in range(8):
        intake.push(samples)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 4 * samples.nbytes


def test_what_is_no_waveform_is_refused():
    with pytest.raises(ura.UraError, match="Waveform or FreeRunning, not float"):
        intake_for(1e6, 1)


@both
def test_receive_corrects_what_the_intake_does_and_says_why_it_finds_nothing(kind, caplog):
    samples, sent = transmission(kind, 3, frames=1, tail=6000)
    capture = delayed(recorded(samples, 2e6, 400e3), [0, 0, 5000]).conj()
    found = WAVEFORMS[kind].receive(capture, threads=1, radio_rate=2e6, shift=400e3)
    payloads = found[0].payloads if kind == "beacon" else [packet.payload for packet in found]
    assert sorted(payloads) == sent
    assert "swapped" in caplog.text
    assert "by +5000 samples" in caplog.text
    assert WAVEFORMS[kind].receive(capture, threads=1, radio_rate=2e6) == []
    assert float(caplog.text.split("use shift=")[1]) == pytest.approx(-400e3, abs=15e3)
