"""`ura stack`, and the other ways from a trial's recording to a figure."""

import csv
import json
import tracemalloc
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import ura
from tests.ura_cli.walks import AIR, SCHEME, walk
from ura.air.simulated import Scene
from ura.channels import EqualPower, Measured
from ura.recordings import Writer
from ura.recordings.survey import read_channels

ONE = ["--threads", 1]
FLAGS = ["--slots", 4, "--slot-bits", 12, "--slot-length", 128, "--codebook", "fourier"]


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    """Two frames at each of 20 places, and what was sent."""
    path = tmp_path_factory.mktemp("trial") / "walk"
    return path, [payload for (payload,) in walk(path, np.repeat(range(20), 2).tolist())]


def listed(path):
    frames = {}
    for row in map(json.loads, path.read_text().splitlines()):
        frames.setdefault(row["frame"], []).append(bytes.fromhex(row["payload"]))
    return list(frames.values())


def last_line(ura_main, name="out"):
    notes = ura_main("decode", name, "--sent", f"{name}.sent.jsonl", *ONE)[2]
    assert "warning" not in notes
    return notes.splitlines()[-1]


def test_recordings_of_other_gains_carriers_and_lengths_make_one_crowd(ura_main, tmp_path):
    walk("a", range(20), gain=1e-2, frequency=915e6)
    walk("b", range(20, 30), gain=1e-6, seed=1, frequency=868e6)
    files = "a.sigmf-meta", "a.sigmf-data", "b"
    status, _, notes = ura_main("stack", *files, "--users", 30, "--frames", 2, "-o", "out", *ONE)
    assert status == 0 and "30 single frames from 30 places\n" in notes
    assert "within a frame 0 times" in notes and "later one 30 times" in notes
    assert "costs 14.8 dB" in notes
    assert last_line(ura_main) == "sent 60, missed 0, false 0, Pe 0"


@pytest.mark.parametrize(("users", "again"), [(20, 0), (24, 8)])
def test_a_place_is_reused_only_when_all_have_been(ura_main, tmp_path, trial, users, again):
    notes = ura_main("stack", trial[0], "--users", users, "--frames", 2, "-o", "out", *ONE)[2]
    assert "40 single frames from 20 places" in notes and f"frame {again} times" in notes
    frames = listed(tmp_path / "out.sent.jsonl")
    assert [len({trial[1].index(each) // 2 for each in frame}) for frame in frames] == [20, 20]
    assert len({*frames[0], *frames[1]}) == 40


def test_only_frames_of_one_message_count_and_none_meets_its_twin(ura_main, tmp_path):
    a, b, c, d, e = (bytes([n]) * 6 for n in range(5))
    walk("w", range(7), messages=[[a], [], [a], [d, e], [b], [a], [c]])
    notes = ura_main("stack", "w", "--users", 3, "--frames", 4, "-o", "out", *ONE)[2]
    assert "5 single frames from 5 places; skipped 1 with no message; skipped 1 with sev" in notes
    assert all(
        Counter(frame) == Counter([a, b, c]) for frame in listed(tmp_path / "out.sent.jsonl")
    )
    status, _, notes = ura_main("stack", "w", "--users", 4, "-o", "more", *ONE)
    assert status == 1 and "3 different messages" in notes and not list(tmp_path.glob("more*"))


def test_a_frame_that_a_neighbour_hit_does_not_spoil_every_stack(ura_main):
    walk("w", range(10), scene=Scene(snr_db=15))
    samples = np.memmap("w.sigmf-data", "c8").reshape(10, -1, 8)
    samples[3, 5000:6500] += np.random.default_rng(0).normal(0, 0.01, (1500, 8))
    samples.flush()
    notes = ura_main("stack", "w", "--users", 9, "--frames", 1, "-o", "out", *ONE)[2]
    assert "9 single frames from 9 places; skipped 1 with interference" in notes


def test_fragments_of_packets_are_stacked_and_scored_as_messages(ura_main):
    walk("w", range(8), air=replace(AIR, scheme=replace(SCHEME, packets=True)))
    assert ura_main("stack", "w", "--users", 8, "--frames", 1, "-o", "out", *ONE)[0] == 0
    assert last_line(ura_main) == "sent 8, missed 0, false 0, Pe 0"


def test_bare_frames_in_a_raw_file_stack_too(ura_main):
    layout = [*FLAGS, "--antennas", 8]
    ura_main("simulate", "-o", "w.cf32", "--users", 1, "--snr-db", 20, *layout)
    assert (
        ura_main("stack", "w.cf32", "--users", 9, "--frames", 2, "-o", "out", *layout, *ONE)[0] == 0
    )
    assert last_line(ura_main) == "sent 18, missed 0, false 0, Pe 0"


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"antennas": 4}, "antennas"),
        ({"air": replace(AIR, scheme=replace(SCHEME, seed=1))}, "scheme"),
        ({"air": replace(AIR, sample_rate=2e6)}, "waveform"),
    ],
)
def test_recordings_that_cannot_add_up_are_refused(ura_main, trial, other, cause):
    walk("other", [0], **other)
    status, _, notes = ura_main("stack", trial[0], "other", "-o", "out")
    assert status == 1 and f"differ in their {cause}" in notes


def test_a_longer_recording_takes_no_more_memory(ura_main):
    scheme, peaks = ura.Scheme(2, 8, 256), []
    flags = ["--users", 1, "--frames", 1, "-o", "out", "--force", "--no-refine", *ONE]
    for frames in 8, 8, 40:
        with Writer("w", 32, scheme, overwrite=True) as writer:
            for seed in range(frames):
                writer.write(ura.simulate(scheme, 1, 32, EqualPower(10), seed=seed).samples)
        tracemalloc.start()
        assert f"{frames} single frames" in ura_main("stack", "w", *flags)[2]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 4 * 32 * scheme.frame_length * 8


def test_a_crowd_on_measured_channels_arrives(ura_main, public_data):
    vectors = np.load(public_data / "techtile.npz")["H"][:, :16]
    model = Measured(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
    walk("w", range(48), 16, scene=Scene((15, 30), oscillator="typical", model=model))
    assert ura_main("stack", "w", "--users", 40, "--frames", 3, "-o", "out", *ONE)[0] == 0
    sent, missed, false = (int(part.split()[1]) for part in last_line(ura_main).split(",")[:3])
    assert sent == 120 and missed + false <= 2


def test_a_recording_and_its_log_give_each_places_channel(ura_main, tmp_path, trial):
    log = ura_main("decode", trial[0], "--json", "--with-channel", *ONE)[1]
    (tmp_path / "log.jsonl").write_text(log, encoding="utf-16")
    scene = Scene(snr_db=(15, 30))
    links = (scene.draw(np.random.default_rng(place), AIR, 1, 8, False)[0] for place in range(20))
    true = abs(np.vstack([link.gains for link in links]))
    for name in trial[0], "log.jsonl":
        measured = abs(read_channels(name))
        assert measured / measured.mean() == pytest.approx(true / true.mean(), abs=0.05)
    assert (
        ura_main("simulate", "-o", "out", "--channels", "log.jsonl", "--users", 20, *FLAGS)[0] == 0
    )
    assert last_line(ura_main).startswith("sent 200, missed 0, false 0")
    (tmp_path / "plain.jsonl").write_text(ura_main("decode", trial[0], "--json", *ONE)[1])
    with pytest.raises(ura.UraError, match="--with-channel"):
        read_channels("plain.jsonl")


def sweep(ura_main, tmp_path, text):
    (tmp_path / "e.toml").write_text(f"max_frames = 2\n{text}")
    status, _, notes = ura_main("sweep", "e.toml", "--workers", 1)
    if status:
        return notes
    with open(tmp_path / "e-results/results.csv", newline="") as file:
        return list(csv.DictReader(file))


def test_an_experiment_stacks_with_users_and_levels_as_axes(ura_main, tmp_path, trial):
    text = f"stack = [['{trial[0]}']]\nusers = [4, 16]\nsnr_db = [-35, 5]\nantennas = 6"
    rows = sweep(ura_main, tmp_path, text)
    assert [(row["sent"], float(row["pe"]) > 0.5) for row in rows] == [
        (sent, weak) for sent in ("8", "32") for weak in (True, False)
    ]
    assert {(row["slots"], row["antennas"]) for row in rows} == {("4", "6")}
    journal = tmp_path / "e-results/frames.jsonl"
    assert sweep(ura_main, tmp_path, text) == rows and journal.read_text().count('"of"') == 8


@pytest.mark.parametrize("waveform", ["beacon", "free"])
def test_a_trials_channels_serve_either_waveform(ura_main, tmp_path, waveform):
    walk("w", range(12))
    crowd = "scheme = 'w'\nusers = 5\nantennas = 8" if waveform == "beacon" else ""
    text = f"waveform = '{waveform}'\nchannels = 'w'\nsnr_db = 15\n{crowd}"
    (row,) = sweep(ura_main, tmp_path, text)
    assert (row["model"], row["missed"]) == ("measured", "0")


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("users = 41", "40 different messages"),
        ("users = 10\nsnr_db = 20", "snr_db must be under 1"),
        ("users = 10\nslots = 3", "the scheme"),
        ("users = 10\nrician_db = 3", "rician_db does not go with stack"),
        ("users = 10\nmeasure = 'channels'", "needs the recording as channels"),
    ],
)
def test_an_experiment_cannot_change_what_was_recorded(ura_main, tmp_path, trial, setting, cause):
    assert cause in sweep(ura_main, tmp_path, f"stack = '{trial[0]}'\n{setting}")
