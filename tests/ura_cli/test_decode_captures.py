"""`ura decode` on what other programs record, for both waveforms."""

import json
import os
import re
import signal
import subprocess
import sys

import numpy as np
import pytest

import ura
from tests.ura.dask_cluster import cluster
from tests.ura.recordings.other_programs import auxi, fifo, sample_bytes, wav
from tests.ura.recordings.saved import save_sigmf
from tests.ura_cli.captures import SCHEME, SCHEME_FLAGS, SPACING, Air, payloads_in
from ura.recordings import Writer, decode_recording, open_recording
from ura_cli.main import main

BEACON, FREE = Air(free=False), Air(free=True)
both = pytest.mark.parametrize("air", [BEACON, FREE], ids=["beacon", "free"])


@pytest.fixture
def decode(ura_main):
    """Run `ura decode`, and return the sorted payloads and the notes."""

    def run(*words):
        status, out, notes = ura_main("decode", "--json", "--threads", 1, *words)
        assert status == 0, notes
        return payloads_in(out), notes

    return run


def save(name, samples, kind="f32"):
    with open(name, "wb") as file:
        file.write(sample_bytes(samples, kind))
    return name


def assert_all_and_no_complaint(outcome, air):
    found, notes = outcome
    assert (found, notes.count("\n")) == (air.sent, 1), notes


@both
def test_sigmf_is_converted_from_the_rate_that_it_states(decode, tmp_path, air):
    save_sigmf(tmp_path / "a", air.capture(rate=2.4e6), sample_rate=2.4e6)
    assert_all_and_no_complaint(decode("a", *air.flags), air)


@both
def test_rtl_sdrs_bytes_decode_with_their_rate(decode, air):
    save("a.cu8", air.capture(1, 2.048e6), "u8")
    assert_all_and_no_complaint(decode("a.cu8", "--radio-rate", 2.048e6, *air.flags), air)


@both
def test_a_signal_off_the_centre_decodes_with_its_shift(decode, tmp_path, air):
    save_sigmf(tmp_path / "a", air.capture(rate=2e6, shift=-400e3), sample_rate=2e6)
    assert_all_and_no_complaint(decode("a", "--shift", "-400e3", *air.flags), air)


@both
@pytest.mark.parametrize("shift", [150e3, 68e3])
def test_an_unstated_shift_gives_every_message_or_the_flag_that_does(decode, air, shift):
    words = save("a.cf32", air.capture(shift=shift)), "--antennas", 2, *air.flags
    found, notes = decode(*words)
    if not found:
        found = decode(*words, "--shift", re.search(r"--shift (\S+)", notes)[1])[0]
    assert found == air.sent


@both
def test_swapped_i_and_q_decode_with_a_note(decode, air):
    found, notes = decode(save("a.cf32", 1j * air.capture().conj()), "--antennas", 2, *air.flags)
    assert found == air.sent and "swapped" in notes


@both
def test_a_late_channel_is_corrected_and_named(decode, air):
    samples = np.pad(air.capture(4), ((0, 0), (0, 5000)), "reflect")
    samples[2] = np.roll(samples[2], 5000)
    found, notes = decode(save("a.cf32", samples), "--antennas", 4, *air.flags)
    assert found == air.sent and re.search("channel 2 .*5,?000", notes)


@both
def test_stereo_wav_decodes(decode, tmp_path, air):
    (tmp_path / "a.wav").write_bytes(wav(air.capture(1, 2e6), 2e6, before=auxi(915_000_000)))
    assert_all_and_no_complaint(decode("a.wav", *air.flags), air)


@both
@pytest.mark.parametrize("detached", [False, True])
def test_a_file_meta_sinks_file_decodes_at_the_rate_that_it_states(decode, air, detached):
    from tests.gr_ura.meta_sink import record_meta

    record_meta("a.dat", air.capture(rate=1.25e6).T, 1.25e6, detached, segment=10_000)
    assert_all_and_no_complaint(decode("a.dat", *air.flags), air)


@both
def test_a_fifo_decodes_and_may_carry_wav(decode, tmp_path, air):
    with fifo(tmp_path / "pipe", wav(air.capture(1, 2e6), 2e6, size=0xFFFFFFFF)):
        assert_all_and_no_complaint(decode("pipe", *air.flags), air)


@pytest.mark.parametrize("kind", [("--air",), ("--free",), ()])
def test_what_encode_pipes_comes_out_before_the_pipe_ends(tmp_path, monkeypatch, kind):
    with monkeypatch.context() as patch, open(tmp_path / "samples", "w") as file:
        patch.setattr("sys.stdout", file)
        assert main(["encode", "-o", "-", "hello", *kind, *map(str, SCHEME_FLAGS)]) == 0
    command = [sys.executable, "-m", "ura_cli", "decode", "-", "--json", *kind, *SCHEME_FLAGS]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(list(map(str, command)), **pipes) as process:
        process.stdin.write((tmp_path / "samples").read_bytes())
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["text"] == "hello"
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert b"from 1 antenna" in process.stderr.read()


@both
@pytest.mark.parametrize("cuts", [(6001, 47_003), (20_667, 41_334)], ids=["uneven", "even"])
def test_parts_decode_with_join_and_suggest_it_without(ura_main, decode, air, cuts):
    parts = np.split(air.capture(1), cuts, axis=1)
    names = [save(f"part{number}.cf32", part) for number, part in enumerate(parts)]
    assert_all_and_no_complaint(decode(*names, "--join", *air.flags), air)
    assert "--join" in ura_main("decode", *names, *air.flags)[2]


@both
def test_a_file_for_each_antenna_gets_no_such_suggestion(decode, air):
    names = [save(f"rx{number}.cf32", row[None]) for number, row in enumerate(air.capture())]
    assert_all_and_no_complaint(decode(*names, *air.flags), air)


@both
def test_a_waveform_at_48_ks_decodes_with_no_word_of_its_period(decode, tmp_path, air):
    samples = air.capture(1)
    words = save("a.cf32", samples), "--sample-rate", 48e3, *air.flags
    assert_all_and_no_complaint(decode(*words), air)
    (tmp_path / "a.wav").write_bytes(wav(samples, 48e3))
    found, notes = decode("a.wav", *air.flags)
    assert found == air.sent and "period" not in notes


@both
@pytest.mark.parametrize("flags", [(), ("--sample-rate", 1e6)])
def test_samples_at_the_waveforms_own_rate_decode_whatever_rate_is_stated(
    decode, tmp_path, air, flags
):
    save_sigmf(tmp_path / "a", air.capture(), sample_rate=2e6)
    found, notes = decode("a", *air.flags, *flags)
    assert found == air.sent and "2,000,000" in notes


@both
def test_a_wrongly_stated_rate_is_named_and_can_be_replaced(decode, tmp_path, air):
    (tmp_path / "a.wav").write_bytes(wav(air.capture(1, 2.4e6), 2e6))
    found, notes = decode("a.wav", *air.flags)
    assert not found and "--radio-rate 2400000" in notes
    assert decode("a.wav", "--radio-rate", 2.4e6, *air.flags)[0] == air.sent


@both
def test_nothing_found_names_the_waveform_that_is_there_and_draws_it(decode, tmp_path, air):
    name, flag = save("a.cf32", air.capture(1)), air.flags[0]
    found, notes = decode(name, *Air(not air.free).flags, "--plot", "a.svg")
    assert not found and f"use {flag}" in notes
    assert "time (s)" in (tmp_path / "a.svg").read_text()
    notes = decode(name, *SCHEME_FLAGS)[1]
    assert f"use {flag}" in notes and "in 4 frames" in notes


def test_nothing_found_tells_silence_from_noise_and_from_another_scheme(decode):
    samples = BEACON.capture(1)
    assert "zero" in decode(save("a.cf32", 0 * samples), "--free")[1]
    noise = np.random.default_rng(0).normal(0, 0.1, (1, 100_000)).view(complex)
    assert "only noise" in decode(save("b.cf32", noise), *BEACON.flags)[1]
    notes = decode(save("c.cf32", samples), *BEACON.flags, "--codebook-seed", 1)[1]
    assert re.search("beacons were heard.*--scheme.*seed 1", notes)


@both
def test_the_library_converts_and_warns_as_the_command_does(tmp_path, air):
    save_sigmf(tmp_path / "a", air.capture(rate=2e6, shift=400e3), sample_rate=2e6)
    for shift, expected in ((400e3, air.sent), (None, [])):
        warnings, found = [], []
        with open_recording(tmp_path / "a", shift=shift) as recording:
            for each in decode_recording(recording, None, air.waveform, 1, warn=warnings.append):
                found += [each.payload] if air.free else each.payloads
        assert sorted(payload.hex() for payload in found) == expected
        assert ["shift=400000" in line for line in warnings] == [True] * (shift is None)


@both
@pytest.mark.parametrize("name", ["a", "a.sigmf", "a.npy"])
def test_encode_writes_any_rate_and_shift_and_sigmf_remembers_them(ura_main, decode, air, name):
    tuning = "--radio-rate", 2.048e6, "--shift", 300e3
    words = "encode", "-o", name, "--hex", "c0ffee00beef", "--seed", 1, *tuning, *air.flags
    assert ura_main(*words)[0] == 0
    flags = (*tuning, *air.flags) if name == "a.npy" else ()
    assert decode(name, *flags)[0] == ["c0ffee00beef"]
    if name == "a.npy":
        spectrum = np.abs(np.fft.fft(np.load(name)[0])) ** 2
        centre = np.average(np.fft.fftfreq(len(spectrum), 1 / 2.048e6), weights=spectrum)
        assert abs(centre - 300e3) < 15e3


def test_encode_writes_what_hackrf_transfer_plays_to_its_end(ura_main, decode):
    tuning = "--free", "--radio-rate", 8e6, "--shift", 1e6
    notes = ura_main("encode", "-o", "a b.cs8", "one", "", "--seed", 1, *tuning)[2]
    assert "hackrf_transfer -t 'a b.cs8' -s 8000000" in notes
    levels = np.fromfile("a b.cs8", np.int8)
    assert 64 < np.abs(levels.astype(int)).max() < 127
    os.truncate("a b.cs8", (len(levels) // 262_144 - 4) * 262_144)
    assert decode("a b.cs8", *tuning)[0] == ["", b"one".hex()]


PLAIN = ura.Scheme(scramble=False)


@pytest.mark.parametrize(
    ("options", "version"),
    [
        ({"waveform": ura.Waveform(PLAIN, radius=500), "sample_rate": 1.00001e6}, "1.0.0"),
        ({"waveform": ura.Waveform(PLAIN), "sample_rate": 2.4e6}, "2.0.0"),
        ({"waveform": ura.Waveform(PLAIN), "shift": 1e5}, "2.0.0"),
        ({"waveform": ura.FreeRunning(2e6, 1e5)}, "2.0.0"),
    ],
)
def test_only_what_older_readers_would_misread_is_version_2(tmp_path, options, version):
    Writer(tmp_path / "a", 1, **options).close()
    fields = json.loads((tmp_path / "a.sigmf-meta").read_text())["global"]
    assert fields["core:extensions"][0]["version"] == version
    assert "radius" not in fields.get("ura:waveform", {})
    with open_recording(tmp_path / "a") as recording:
        stored = recording.waveform, recording.shift
    assert stored == (options["waveform"], options.get("shift", 0))


def test_the_radius_lets_a_far_device_in_and_json_gives_its_distance(ura_main):
    waveform, bits = BEACON.waveform, ura.unpack(SCHEME, [b"far aw"])
    samples = np.random.default_rng(0).normal(0, 0.01, (4, 2 * SPACING)).view(complex)
    samples[:, 100 : 100 + waveform.beacon_samples] += waveform.beacon()
    first = 100 + waveform.burst_offset + 10  # A round trip of 10 us: 1.5 km.
    samples[:, first : first + waveform.burst_samples] += waveform.burst(bits)
    words = "decode", save("a.cf32", samples), "--antennas", 4, "--json", *BEACON.flags
    row = json.loads(ura_main(*words, "--radius", 2000)[1])
    assert row["text"] == "far aw" and abs(row["distance"] - 1500) < 100


def test_a_long_free_running_recording_gives_the_same_on_cores_and_on_a_cluster(ura_main, tmp_path):
    with Writer(tmp_path / "a", 1, waveform=FREE.waveform) as writer:
        for _ in range(3):
            writer.write(FREE.capture(1))
            writer.skip(250_000)
    _, out, notes = ura_main("decode", "a", "--json", "--threads", 2)
    assert payloads_in(out) == sorted(3 * FREE.sent) and "2 gaps" in notes
    with cluster(tmp_path) as (address, _):
        assert ura_main("decode", "a", "--json", "--scheduler", address)[1] == out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("decode", "a.cf32", "--shift", 1e3), "--shift needs --air or --free"),
        (("decode", "a.cf32", "--air", "--radio-rate", 2e5), "cannot hold the signal"),
        (("decode", "a.cf32", "--free", "--shift", 9e5), "outside the band"),
        (("decode", "a.cf32", "--air", "--radio-rate", "nan"), "finite"),
        (("decode", "a.cf32", "--free", "--radius", 100), "--radius is for beacons"),
        (("decode", "a.cf32", "--air", "--radius", 1e7), "radius must be at most"),
        (("encode", "-o", "b.cs8", "--free", "x" * 256), "at most 255 bytes"),
        (("encode", "-o", "b.cs8", "--free", "--datatype", "cu8", "x"), "another sample type"),
        (("encode", "-o", "b", "--free", "--shift", 9e5, "x"), "outside the band"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(ura_main, words, cause):
    save("a.cf32", FREE.capture(1))
    status, out, notes = ura_main(*words)
    assert (status, out, notes.count("\n"), os.listdir()) == (1, "", 1, ["a.cf32"])
    assert cause in notes
