import re
from dataclasses import replace

import numpy as np
import pytest

from tests.ura.air.captures import WAVEFORMS, intake_for, received, recorded, transmission
from tests.ura.air.channel import noise
from ura.air.diagnosis.causes import OPTIONS, TRIAL_FLAGS

both = pytest.mark.parametrize("kind", WAVEFORMS)
BEACON = WAVEFORMS["beacon"]


def diagnosed(waveform, samples, **options):
    got = received(waveform, samples, **options)
    assert got.payloads == []
    return got.intake.diagnose()


def followed(fault, waveform, samples, **options):
    """The payloads that come out with the flags which a line gives."""
    for flag, value in re.findall(r"--([a-z-]+) (-?[\d.]+)", fault.text):
        options[flag.replace("-", "_")] = float(value)
    if "sample_rate" in options:
        waveform = replace(waveform, sample_rate=options.pop("sample_rate"))
    return received(waveform, samples, **options).payloads


@both
@pytest.mark.parametrize(("rate", "shift"), [(1e6, -150e3), (2.4e6, 777e3)])
def test_a_signal_off_the_centre_gets_the_shift_that_mends_it(kind, rate, shift):
    samples, sent = transmission(kind)
    capture = recorded(samples, rate, shift)
    (fault,) = diagnosed(WAVEFORMS[kind], capture, radio_rate=rate)
    assert fault.cause == "shift"
    assert float(fault.text.split("--shift ")[1]) == pytest.approx(shift, abs=15e3)
    assert followed(fault, WAVEFORMS[kind], capture, radio_rate=rate) == sent


@pytest.mark.parametrize("rate", [1e6, 2e6])
def test_no_offset_gives_a_false_message(rate):
    samples, sent = transmission("beacon", frames=1)
    for shift in (
        64e3,
        68.8e3,
        69.2e3,
        -70e3,
        85e3,
        99e3,
        -101e3,
        124.9e3,
        126e3,
        150e3,
        250e3,
        -280e3,
    ):
        got = received(BEACON, recorded(10 * samples, rate, shift), radio_rate=rate)
        assert got.payloads == sent or (
            not got.results and "--shift" in got.intake.diagnose()[0].text
        )


@both
@pytest.mark.parametrize(
    ("rate", "stated", "shift"),
    [
        (2.4e6, 2.048e6, 400e3),
        (1e6, 2e6, 0),
        (10e6, 4e6, -2e6),
        (1.37e6, 1e6, 0),
    ],
)
def test_a_wrong_rate_gets_the_rates_that_mend_it(kind, rate, stated, shift):
    samples, sent = transmission(kind, frames=1)
    capture = recorded(samples, rate, shift)
    of_the_radio, of_the_senders = diagnosed(WAVEFORMS[kind], capture, radio_rate=stated)
    assert float(of_the_radio.text.split("--radio-rate ")[1].split()[0]) == pytest.approx(
        rate, 3e-4
    )
    assert "--sample-rate" in of_the_senders.text
    for fault in of_the_radio, of_the_senders:
        assert followed(fault, WAVEFORMS[kind], capture, radio_rate=stated) == sent


def test_a_rate_that_is_a_thousandth_off_is_measured():
    capture = recorded(transmission("beacon", frames=1)[0], 1_002_000)
    assert diagnosed(BEACON, capture)[0].text.endswith("--radio-rate 1002000")


def test_advice_on_the_senders_rate_holds_where_no_rate_was_stated():
    samples, sent = transmission("beacon", frames=1)
    capture = recorded(samples, 2e6)
    assert followed(diagnosed(BEACON, capture)[1], BEACON, capture) == sent


@pytest.mark.parametrize(("kind", "antennas"), [("beacon", 4), ("free", 2)])
def test_interleaved_antennas_are_counted(kind, antennas):
    capture = recorded(transmission(kind, antennas, frames=1)[0]).T.reshape(1, -1)
    (fault,) = diagnosed(WAVEFORMS[kind], capture)
    assert fault.text.endswith(f"use --antennas {antennas}")


def test_a_radios_own_rate_is_not_doubted():
    intake = received(BEACON, recorded(transmission("beacon")[0], 2e6)).intake
    (fault,) = intake.diagnose(TRIAL_FLAGS)
    assert fault.text.endswith("use --sample-rate 500000")


@pytest.mark.parametrize(
    ("kind", "other", "flag"), [("beacon", "free", "--air"), ("free", "beacon", "--free")]
)
def test_the_other_waveform_is_named(kind, other, flag):
    (fault,) = diagnosed(WAVEFORMS[other], recorded(transmission(kind)[0]))
    assert fault.cause == "waveform"
    assert fault.text.endswith(f"use {flag}")


@both
def test_one_short_burst_in_long_noise_is_seen_past_a_tone_and_a_neighbour(kind):
    samples, sent = transmission(kind, antennas=1, frames=1, lead=300_000, tail=500_000)
    capture = recorded(samples / 4, shift=-200e3) + 20 * np.exp(0.5j * np.arange(samples.shape[1]))
    neighbour = np.convolve(noise(samples.shape[1], seed=3), np.hanning(40), "same")
    capture += neighbour * np.exp(2j * np.pi * 0.3 * np.arange(samples.shape[1]))
    fault = received(WAVEFORMS[kind], capture).intake.diagnose(OPTIONS)[0]
    assert float(fault.text.split("shift=")[1]) == pytest.approx(-200e3, abs=15e3)


def test_a_beacon_whose_frame_is_cut_is_said_to_be_there():
    (fault,) = diagnosed(BEACON, recorded(transmission("beacon")[0])[:, :8000])
    assert fault.cause == "heard"


def test_a_stranger_is_described():
    spectrum = np.fft.fft(noise(1, 100_000, seed=1))
    spectrum[:, np.abs(np.fft.fftfreq(100_000) - 0.3) > 0.05] = 0
    (fault,) = diagnosed(BEACON, noise(1, 100_000) + 10 * np.fft.ifft(spectrum))
    assert "a signal 100 kHz wide 300 kHz above the centre, 20 dB over the noise" in fault.text


def unusable():
    samples = recorded(transmission("beacon")[0])
    parts = samples.view(np.float32)
    bytes_ = np.round(parts * 2 + 127.5).astype(np.uint8)
    shorts = np.round(parts * 50).astype(np.int16)
    yield "silence", np.zeros((2, 20_000), np.complex64)
    yield "silence", np.full((1, 20_000), 0.1 + 0.1j)
    yield "silence", samples[:, :0]
    yield "noise", noise(2, 500_000) + 5
    yield "noise", np.round(0.4 * noise(1, 50_000))
    yield "clipping", np.clip(noise(2, 50_000).view(np.float32), -0.3, 0.3).view(np.complex64)
    yield "real", samples.real + 0j
    yield "not finite", np.full((1, 20_000), np.nan + 0j)
    yield "misread", shorts.view(np.complex64)
    yield "misread", bytes_.view(np.int8).astype(np.float32).view(np.complex64)
    yield "misread", shorts.view(np.int8).astype(np.float32).view(np.complex64)


@pytest.mark.parametrize(("cause", "samples"), list(unusable()))
def test_samples_that_hold_no_signal_are_told_apart(cause, samples):
    intake = intake_for(BEACON, len(samples), warn=lambda text: None)
    intake.push(samples)
    assert intake.diagnose()[0].cause == cause


def test_a_real_receivers_noise_gets_no_flag(public_data):
    samples = np.fromfile(public_data / "gps-l1-4msps.cf32", np.complex64)[None, :1_000_000]
    assert "use " not in diagnosed(BEACON, samples, radio_rate=4e6)[-1].text


def test_a_live_diagnosis_forgets_what_is_past():
    intake = intake_for(BEACON, 1, memory=0.3)
    intake.push(recorded(transmission("beacon", antennas=1, tail=400_000)[0], shift=250e3))
    assert intake.diagnose()[0].cause == "shift"
    intake.push(noise(1, 400_000))
    assert intake.diagnose()[0].cause == "noise"
    assert intake.quiet_seconds == pytest.approx(0.827)
