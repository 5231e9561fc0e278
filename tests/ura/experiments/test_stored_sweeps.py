"""`sweep2-results` is from 1c290a4."""

import csv
import json
import shutil

from ura_cli.main import main


def test_a_sweep_goes_on_as_it_was_begun_and_says_which_frames_are_older(
    checkout, tmp_path, monkeypatch, capsys, caplog
):
    def rows(command):
        assert main([*command.split(), "--json"]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    monkeypatch.chdir(shutil.copytree(checkout / "tests/data/stored", tmp_path / "stored"))
    with open("sweep2-results/results.csv") as file:
        before = [(int(row["missed"]), float(row["seconds"])) for row in csv.DictReader(file)]
    assert [(row["missed"], row["seconds"]) for row in rows("sweep sweep2.toml")] == before
    more = "sweep sweep2.toml --workers 1 --max-frames 3 --detector sweep2.py:strongest"
    resumed = rows(more)
    assert {(row["frames"], row["earlier_frames"]) for row in resumed} == {(3, 2)}
    assert (resumed[-1]["scramble"], resumed[-1]["max_doubt"]) == (False, 0.5)
    assert "5 of 5 points hold frames that an earlier gr-ura" in caplog.text
    fresh = rows(more + " --restart")[-1]
    assert fresh["scramble"] and fresh["max_doubt"] < 0.5 and not fresh["earlier_frames"]
