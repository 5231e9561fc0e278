import csv
import json
import time

import numpy as np
import pytest
import tomli_w

import ura
from ura.channels import EqualPower
from ura.experiments import run_sweep
from ura.experiments.settings import KEYS
from ura.experiments.trial import timed

GRID = (
    "users = 4\nsnr_db = [-9, -4, 10]\nseed = 7\nmax_frames = 8\nmin_frames = 2\nmin_errors = 9\n"
)


def numbers(rows):
    return [{key: value for key, value in row.items() if key != "seconds"} for row in rows]


def frames_in(folder):
    entries = map(json.loads, (folder / "frames.jsonl").read_text().splitlines())
    return [(entry["of"], entry["frame"]) for entry in entries if "frame" in entry]


def test_counts_and_stops_are_those_of_a_plain_loop(experiment, tmp_path):
    rows = run_sweep(experiment(GRID), tmp_path / "out", workers=1)
    scheme = ura.Scheme(3, 8, 32)
    for row in rows:
        total, frames = ura.Score(), 0
        while frames < 8 and (frames < 2 or total.missed < 9):
            rng = np.random.default_rng([7, frames])
            sent = ura.simulate(scheme, 4, 4, EqualPower(row["snr_db"]), seed=rng)
            total += ura.score(sent.bits, ura.decode(scheme, sent.samples, refine=False).bits)
            frames += 1
        assert (row["frames"], row["missed"], row["false"]) == (frames, total.missed, total.false)
        assert row["pe_low"] <= row["pe"] == pytest.approx(total.pe, rel=1e-4)
    assert rows[0]["frames"] < 8 == rows[-1]["frames"]
    assert (tmp_path / "out/plot.png").read_bytes().startswith(b"\x89PNG")
    journal = (tmp_path / "out/frames.jsonl").read_text()
    assert f'"numpy": "{np.__version__}"' in journal and '"seed": 7' in journal


@pytest.mark.parametrize("text", [GRID, "users = [2, 4]\nebn0_db = 0\ntarget = 0.3\nstep_db = 2\n"])
def test_the_numbers_do_not_depend_on_the_workers(experiment, tmp_path, text):
    loaded = experiment(text, max_frames=8)
    one, three = (run_sweep(loaded, tmp_path / str(n), workers=n) for n in (1, 3))
    assert numbers(one) == numbers(three) and None not in one[-1].values()


def test_ctrl_c_writes_results_and_a_higher_limit_runs_only_new_frames(experiment, tmp_path):
    def interrupt(done, points, frames):
        if frames == 4:
            raise KeyboardInterrupt

    out = tmp_path / "out"
    with pytest.raises(KeyboardInterrupt):
        run_sweep(experiment(GRID, max_frames=3), out, workers=1, progress=interrupt)
    assert len(frames_in(out)) == 4 and "False" in (out / "results.csv").read_text()
    with open(out / "frames.jsonl", "a") as journal:
        journal.write('{"frame": 3, "of')
    resumed = run_sweep(experiment(GRID), out, workers=1)
    assert numbers(resumed) == numbers(run_sweep(experiment(GRID), tmp_path / "new", workers=1))
    assert sorted(frames_in(out)) == sorted(frames_in(tmp_path / "new"))


def test_changed_settings_never_reuse_frames_and_equal_ones_share_them(experiment, tmp_path):
    run_sweep(experiment("users = 2\nmax_frames = 2"), tmp_path / "out", workers=1)
    twins = 'users = 2\nmax_frames = 2\nseed = 1\n[[curve]]\nlabel = "a"\n[[curve]]\nlabel = "b"'
    rows = run_sweep(experiment(twins), tmp_path / "out", workers=1)
    assert [row["frames"] for row in rows] == [2, 2] and len(frames_in(tmp_path / "out")) == 4


def test_a_row_holds_all_that_it_takes_to_run_it_again(experiment, tmp_path):
    text = "users = 6\nsnr_db = -4\nmodel = 'one-ring'\nmax_frames = 3\nmax_doubt = [0, 0.5]"
    loaded = experiment(text, base="slots = 3\nslot_bits = 9\nframe_length = 97\nantennas = 4\n")
    strict, row = run_sweep(loaded, tmp_path / "first", workers=1)
    assert strict["missed"] > row["missed"]
    settings = {key: row[key] for key in KEYS if key in row and key != "frame_length"}
    assert settings.keys() >= {"codebook", "scramble", "detector", "spread_degrees", "speed_kmh"}
    again = run_sweep(experiment(tomli_w.dumps(settings), base=""), tmp_path / "again", workers=1)
    assert numbers(again) == numbers([row | {"frame_length": 96}])


def test_an_edited_result_is_not_overwritten_unasked(experiment, tmp_path):
    loaded, results = experiment("users = 2\nmax_frames = 1"), tmp_path / "out/results.csv"
    run_sweep(loaded, results.parent, workers=1)
    run_sweep(loaded, results.parent, workers=1, restart=True)
    results.write_text("my notes")
    with pytest.raises(ura.UraError, match="--force"):
        run_sweep(loaded, results.parent, workers=1, restart=True)
    assert results.read_text() == "my notes" and len(frames_in(results.parent)) == 1
    run_sweep(loaded, results.parent, workers=1, overwrite=True)
    assert results.read_text().startswith("curve,")


HEADING = '{"format": "ura-sweep", "version": 1, "experiment": "trial"}\n'


@pytest.mark.parametrize(
    "journal, cause",
    [
        ("my own file", "damaged at line 1"),
        (HEADING.replace("1", "3"), "version 1 to 2"),
        (HEADING.replace("trial", "other"), "experiment 'other'"),
        (HEADING + '{"frame": "x"}\n', "damaged at line 2"),
    ],
)
def test_a_journal_that_cannot_be_resumed_is_left_alone(experiment, tmp_path, journal, cause):
    (tmp_path / "frames.jsonl").write_text(journal)
    with pytest.raises(ura.UraError, match=cause):
        run_sweep(experiment("users = 2"), tmp_path, workers=1)
    assert (tmp_path / "frames.jsonl").read_text() == journal


def test_a_second_sweep_in_one_folder_is_refused(experiment, tmp_path):
    loaded = experiment("users = 2")
    with pytest.raises(ura.UraError, match="another sweep"):
        run_sweep(loaded, tmp_path, workers=1, progress=lambda *_: run_sweep(loaded, tmp_path))


def test_labels_stay_text_in_the_csv_and_the_plot(experiment, tmp_path):
    text = "title = '$\\no{$'\nusers = 2\nmax_frames = 1\n[[curve]]\nlabel = '=1+1,\"$\\no{$'"
    run_sweep(experiment(text), tmp_path, workers=1)
    with open(tmp_path / "results.csv", newline="") as file:
        label = next(csv.DictReader(file))["curve"]
    assert label.startswith("'=1+1,\"$")


def test_the_first_frame_is_not_charged_for_loading(monkeypatch):
    costs, clock = iter([0.2, 0.01, 0.02]), [0.0]
    monkeypatch.setattr(time, "thread_time", lambda: sum(clock))
    charged = [timed(lambda: clock.append(next(costs)), "a new receiver")[1] for _ in range(2)]
    assert charged == [0.01, 0.02]
