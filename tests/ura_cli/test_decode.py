import csv
import io
import json
import os
import pty
import resource
import subprocess
import sys

import numpy as np
import pytest
import scipy.io

import ura
from tests.ura.dask_cluster import cluster
from tests.ura.recordings.saved import save_sigmf
from ura.channels import EqualPower
from ura.files import messages
from ura.recordings import Writer, decode_recording, open_recording

SCHEME = ura.Scheme(slots=4, slot_bits=12, slot_length=128, codebook="fourier")
FLAGS = ["--slots", 4, "--slot-bits", 12, "--slot-length", 128, "--codebook", "fourier"]
LENGTH = SCHEME.frame_length
COMMAND = [sys.executable, "-m", "ura_cli"]


def cell(frames, scheme=SCHEME):
    """Samples of 4 antennas, and the (frame, payload) pairs in them."""
    each = [ura.simulate(scheme, 3, 4, EqualPower(10), seed=n) for n in range(frames)]
    sent = {(n, p.hex()) for n, frame in enumerate(each) for p in ura.pack(frame.bits)}
    return np.hstack([frame.samples for frame in each]), sent


def record(path, samples):
    with Writer(path, len(samples), SCHEME) as writer:
        writer.write(samples)


def pairs(json_lines):
    return [(row["frame"], row["payload"]) for row in map(json.loads, json_lines.splitlines())]


@pytest.mark.parametrize("name", ["a b.c", "a.sigmf", "a.cf32", "a.npy"])
def test_what_simulate_sent_comes_back(ura_main, tmp_path, name):
    cell_flags = ["--users", 3, "--antennas", 4, "--snr-db", 10, "--frames", 2]
    assert ura_main("simulate", "-o", name, *cell_flags, *FLAGS)[0] == 0
    (truth,) = tmp_path.glob("*.sent.jsonl")
    flags = [*FLAGS, "--antennas", 4] if name.endswith(("cf32", "npy")) else []
    status, out, notes = ura_main("decode", name, "--json", "--sent", truth, *flags)
    assert status == 0
    assert sorted(pairs(out)) == sorted(pairs(truth.read_text()))
    assert "sent 6, missed 0, false 0" in notes


def test_raw_files_decode_with_the_default_scheme_and_no_flags(ura_main):
    samples, sent = cell(1, ura.Scheme())
    for antenna, row in enumerate(samples):
        row.tofile(f"rx{antenna}.dat")
    _, out, _ = ura_main("decode", "--json", *(f"rx{antenna}.dat" for antenna in range(4)))
    assert set(pairs(out)) == sent


def test_a_scheme_file_and_an_offset_serve_a_matlab_file(ura_main):
    samples, sent = cell(2)
    ura.save_scheme(SCHEME, "s.toml")
    scipy.io.savemat("a.mat", {"y": np.pad(samples, ((0, 0), (77, 5))).T})
    _, out, _ = ura_main("decode", "a.mat", "--json", "--scheme", "s.toml", "--offset", 77)
    assert set(pairs(out)) == sent


def test_frames_keep_their_numbers_across_gaps_and_bad_frames_on_several_cores(ura_main, tmp_path):
    samples, sent = cell(7)
    samples[2, LENGTH + 9] = np.nan
    samples[:, 5 * LENGTH : 6 * LENGTH] = 0
    cut = 3 * LENGTH + 10
    captures = [{"sample_start": 0}, {"sample_start": cut, "global_index": cut + 99}]
    save_sigmf(tmp_path / "a", np.delete(samples, slice(cut, cut + 99), 1), captures=captures)
    status, out, notes = ura_main("decode", "a", "--json", "--threads", 2, *FLAGS)
    assert status == 0
    assert set(pairs(out)) == {pair for pair in sent if pair[0] in (0, 2, 4, 6)}
    assert [number for number, _ in pairs(out)] == sorted(number for number, _ in pairs(out))
    assert "skipped 1 frame (1)" in notes and "1 gap" in notes


@pytest.mark.parametrize(
    "fields",
    [
        {"offset": 700, "captures": [{"sample_start": 700}]},
        {"offset": 700},
        {"captures": [{"sample_start": 0, "global_index": 700}]},
    ],
)
def test_frames_start_at_the_first_sample_whatever_its_index(ura_main, tmp_path, fields):
    samples, sent = cell(3)
    save_sigmf(tmp_path / "whole", samples, **fields)
    assert set(pairs(ura_main("decode", "whole", "--json", *FLAGS)[1])) == sent
    save_sigmf(tmp_path / "part", samples[:, 700:], **fields)
    found = pairs(ura_main("decode", "part", "--json", "--offset", 1024 - 700, *FLAGS)[1])
    assert set(found) == {(0, payload) for frame, payload in sent if frame == 2}


def test_a_dask_cluster_gives_the_same_lines(ura_main, tmp_path):
    samples, sent = cell(3)
    record("a", samples)
    with cluster(tmp_path) as (address, _):
        _, out, _ = ura_main("decode", "a", "--json", "--scheduler", address)
    assert set(pairs(out)) == sent
    assert pairs(out) == pairs(ura_main("decode", "a", "--json")[1])


def test_encoded_text_and_hex_come_back_as_a_table(ura_main, tmp_path):
    (tmp_path / "m.txt").write_bytes("hello\r\nné\r\n".encode("utf-16"))
    ura_main("encode", "-o", "text", "--file", "m.txt", *FLAGS)
    rows = [line.split() for line in ura_main("decode", "text")[1].splitlines()]
    assert [[row[0], row[1], row[3]] for row in rows] == [
        ["frame", "payload", "text"],
        ["0", "68656c6c6f00", "hello"],
        ["1", "6ec3a9000000", "né"],
    ]
    ura_main("encode", "-o", "hex.npy", "--hex", "C0FFEE", *FLAGS)
    bits = np.unpackbits(np.frombuffer(b"\xc0\xff\xee\0\0\0", np.uint8))[None]
    np.testing.assert_array_equal(np.load("hex.npy"), ura.encode(SCHEME, bits))


def test_raw_air_samples_decode_with_no_flags_if_recorded_and_with_flags_if_not(ura_main):
    expected = [(n, messages.from_text(SCHEME, text).hex()) for n, text in enumerate("abc")]
    ura_main("encode", "-o", "sent.cf32", "--air", "--sample-rate", 2e5, *"abc", *FLAGS)
    clean = np.pad(np.fromfile("sent.cf32", np.complex64), (321, 0))
    hiss = np.random.default_rng(0).normal(0, 0.02, (2, 2 * len(clean))).view(complex)
    samples = np.outer([1, 1j], clean * np.exp(0.01j * np.arange(len(clean)))) + hiss
    samples.T.astype(np.complex64).tofile("raw.cf32")
    flags = ["--antennas", 2, "--air", "--sample-rate", 2e5, *FLAGS]
    assert pairs(ura_main("decode", "raw.cf32", "--json", *flags)[1]) == expected
    with Writer("air", 2, waveform=ura.Waveform(SCHEME, sample_rate=2e5)) as writer:
        writer.write(samples[:, :15_000])
        writer.skip(15_000)
        writer.write(samples[:, 30_000:])
    assert pairs(ura_main("decode", "air", "--json")[1]) == [expected[0], expected[2]]


def test_payloads_stay_text_in_the_terminal_and_in_csv(ura_main):
    texts = ["\x1b[2J", "=1+1", 'a,"b', "\u202eab", "a\nb"]
    ura_main("encode", "-o", "a", *texts, *FLAGS)
    for flags in ([], ["--json"], ["--csv"]):
        out = ura_main("decode", "a", "--threads", 1, *flags)[1]
        assert out.replace("\n", "").isprintable()
        assert out.count("\n") == len(texts) + (flags != ["--json"])
    rows = list(csv.DictReader(io.StringIO(out)))
    assert [row["text"] for row in rows] == ["", "'=1+1", 'a,"b', "", ""]
    assert [bytes.fromhex(row["payload"]).rstrip(b"\0").decode() for row in rows] == texts


def test_finding_nothing_says_what_to_check(ura_main):
    cell(2)[0][:, 50:].T.tofile("a.bin")
    status, out, notes = ura_main("decode", "a.bin", "--antennas", 4, "--plot", "a.png", *FLAGS)
    assert (status, out) == (0, "")
    assert all(flag in notes for flag in ("--scheme", "--offset", "--datatype", "--air"))


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.ones(100, np.complex64), "too short"),
        (np.full(LENGTH, np.nan, np.complex64), "no frame is usable"),
        (np.random.default_rng(0).integers(-99, 99, 8 * LENGTH, np.int16), "--datatype"),
        (np.random.default_rng(0).normal(size=8 * LENGTH), "--datatype"),
    ],
)
def test_an_unusable_file_gets_one_line(ura_main, samples, cause):
    samples.tofile("a.bin")
    status, out, notes = ura_main("decode", "a.bin", *FLAGS)
    assert (status, out, notes.count("\n")) == (1, "", 1)
    assert cause in notes


def test_public_recordings_give_a_refusal_and_no_message(ura_main, public_data):
    status, out, notes = ura_main("decode", public_data / "sigmf_logo.sigmf-meta")
    assert (status, out, notes.count("\n")) == (1, "", 1)
    assert "samples are real" in notes
    for flags in (["--air"], ["--threads", 1, *FLAGS]):
        status, out, notes = ura_main("decode", public_data / "gps-l1-4msps.cf32", *flags)
        assert (status, out) == (0, "")
        assert "Check:" in notes


def test_a_plot_shows_the_frame_asked_for(ura_main, tmp_path):
    record("a", cell(2)[0])
    assert ura_main("decode", "a", "--plot", "p.svg", "--plot-frame", 1)[0] == 0
    assert "Frame 1   messages: 3" in (tmp_path / "p.svg").read_text()
    assert "no frame 2" in ura_main("decode", "a", "--plot", "q.svg", "--plot-frame", 2)[2]


@pytest.mark.parametrize(
    ("existing", "words"),
    [
        ("x.sigmf-data", ["encode", "hi", "-o", "x"]),
        ("x.cf32", ["encode", "hi", "-o", "x.cf32"]),
        ("x.sigmf", ["encode", "hi", "-o", "x.sigmf"]),
        ("x.sent.jsonl", ["simulate", "--users", 1, "--frames", 1, "-o", "x"]),
        ("x.png", ["decode", "a", "--plot", "x.png"]),
    ],
)
def test_no_file_is_overwritten_unasked(ura_main, tmp_path, existing, words):
    record("a", cell(1)[0])
    (tmp_path / existing).write_bytes(b"precious")
    before = set(tmp_path.iterdir())
    status, _, notes = ura_main(*words, *FLAGS)
    assert (status, (tmp_path / existing).read_bytes()) == (1, b"precious")
    assert "--force" in notes and set(tmp_path.iterdir()) == before
    assert ura_main(*words, *FLAGS, "--force")[0] == 0
    assert (tmp_path / existing).read_bytes() != b"precious"


def test_a_full_disk_leaves_a_readable_recording(ura_main, run_ura, tmp_path):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_001, 40_001))

    flags = ["--users", 3, "--antennas", 4, "--snr-db", 10, *FLAGS]
    done = run_ura("simulate", "-o", "a", *flags, preexec_fn=fill_the_disk)
    assert (done.returncode, done.stderr) == (1, "ura simulate: a.sigmf-data: File too large\n")
    assert (tmp_path / "a.sigmf-data").stat().st_size == 40_000
    assert "sent 6, missed 0, false 0" in ura_main("decode", "a", "--sent", "a.sent.jsonl")[2]


def test_a_closed_pipe_ends_quietly_and_a_full_output_with_one_line(tmp_path):
    record(tmp_path / "a", cell(6)[0])
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True, "timeout": 120}
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as closed, open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "decode", "a"], stdout=closed, **options)
        assert (done.returncode, done.stderr) == (141, "")
        done = subprocess.run([*COMMAND, "decode", "a", "--csv"], stdout=full, **options)
        assert (done.returncode, done.stderr.count("\n")) == (1, 1)
        assert "No space left" in done.stderr


def test_progress_shows_on_a_terminal_only(ura_main, run_ura):
    record("a", cell(1)[0])
    assert ura_main("decode", "a")[2] == "3 messages in 1 frame, from 4 antennas\n"
    screen, terminal = pty.openpty()
    run_ura("decode", "a", capture_output=False, stdout=subprocess.DEVNULL, stderr=terminal)
    assert b"%|" in os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)


def test_sizes_past_the_limits_are_refused_under_a_memory_cap(tmp_path):
    samples = np.ones((1, 8), np.complex64)
    os.truncate(save_sigmf(tmp_path / "meta", samples), 1 << 36)
    wide = save_sigmf(tmp_path / "wide", samples, num_channels=1024)
    os.truncate(wide.with_suffix(".sigmf-data"), 1 << 36)
    with open(tmp_path / "big.npy", "wb") as file:
        header = {"descr": "<c8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    script = """
import resource, sys
import ura_cli.commands.decode, ura_cli.commands.simulate
from ura_cli.main import main
now = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (now + (50 << 20),) * 2)
sys.exit(sum(main(line.split()) for line in sys.argv[1:]))
"""
    huge = "--slots 64 --slot-length 16384"
    cases = {
        "decode meta": "limit of 64 MiB",
        f"decode wide {huge}": "samples a frame",
        "decode wide --slot-bits 40": "slot_bits must be from 1 to",
        "decode big.npy": "cut short",
        f"simulate -o x --antennas 1024 {huge}": "samples a frame",
        "simulate -o x --users 1000000": "users must be from",
    }
    command = [sys.executable, "-c", script, *cases]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == len(cases)
    for line, cause in zip(done.stderr.splitlines(), cases.values(), strict=True):
        assert cause in line


def test_a_recording_far_larger_than_memory_streams(tmp_path):
    samples, sent = cell(1)
    record(tmp_path / "a", samples)
    os.truncate(tmp_path / "a.sigmf-data", 1 << 38)
    with open_recording(tmp_path / "a") as recording:
        frames = decode_recording(recording, threads=1)
        assert {(0, payload.hex()) for payload in next(frames).payloads} == sent
        assert next(frames).number == 1


def test_the_files_of_format_version_1_decode(ura_main, checkout):
    folder = checkout / "tests" / "data"
    expected = sorted(pairs((folder / "version1.sent.jsonl").read_text()))
    assert len(expected) == 6
    assert sorted(pairs(ura_main("decode", folder / "version1", "--json")[1])) == expected
    raw = ["--datatype", "cf32_le", "--antennas", 4, "--scheme", folder / "version1.toml"]
    out = ura_main("decode", folder / "version1.sigmf-data", "--json", *raw)[1]
    assert sorted(pairs(out)) == expected
