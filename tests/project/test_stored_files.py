"""What a release stored, every later one reads. Add files freely; never write one anew.

`beacon` is from 4c2dc3e, cut after its frame. `free`, `packets` and `sweep-results` are from
a152ddd. `gmsk` holds the first GMSK bursts, test payloads and time of day.
"""

import csv
import json
import shutil

import pytest

import ura
from ura_cli.main import main


@pytest.fixture
def rows(checkout, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(checkout / "tests/data/stored", tmp_path / "stored"))

    def run(command):
        assert main([*command.split(), "--json"]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run


@pytest.mark.parametrize(
    ("source", "text"),
    [
        ("beacon", "hello"),
        ("free", "t=21.4"),
        ("packets", "A packet of version 1"),
        ("packets.sigmf-data --scheme version2.toml", "A packet of version 1"),
    ],
)
def test_recordings_and_scheme_files_decode(rows, source, text):
    assert [row["text"] for row in rows(f"decode {source}")] == [text]


def test_a_trial_keeps_its_devices_and_times(rows):
    heard = rows("decode gmsk")
    numbers = [(row["device"], row["boot"], row["counter"]) for row in heard]
    assert numbers == [(7, 513, 4), (7, 513, 6)]
    assert [row["utc"][:23] for row in heard] == [f"2026-12-24T12:00:00.{ms:03}" for ms in (1, 10)]


@pytest.mark.usefixtures("rows")
def test_a_finished_sweep_keeps_its_results(monkeypatch):
    def counts():
        with open("sweep-results/results.csv") as file:
            return [(row["sent"], row["missed"], row["seconds"]) for row in csv.DictReader(file)]

    before = counts()
    monkeypatch.setattr(ura, "decode", None)
    assert main(["sweep", "sweep.toml"]) == 0
    assert counts() == before == [("8", "4", "0.08997"), ("8", "0", "0.01586")]
