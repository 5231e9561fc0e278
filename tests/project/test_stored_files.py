"""What a release stored, every later one reads. Add files freely; never write one anew.

`beacon` is from 4c2dc3e, cut after its frame. `free`, `packets` and `sweep-results` are from
a152ddd. `gmsk` holds the first GMSK bursts, test payloads and time of day. `plain` and the files in
`raw/`, which store no scheme, are from 1c290a4.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest

import ura
from ura_cli.main import main


@pytest.fixture
def rows(checkout, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(checkout / "tests/data/stored", tmp_path / "stored"))

    def run(command):
        assert main([*command.split(), "--json"]) == 0
        out, run.notes = capsys.readouterr()
        return [json.loads(line) for line in out.splitlines()]

    return run


@pytest.mark.parametrize(
    ("source", "text"),
    [
        ("beacon", "hello"),
        ("free", "t=21.4"),
        ("plain", "hello, world"),
        ("packets", "A packet of version 1"),
        ("packets.sigmf-data --scheme version2.toml", "A packet of version 1"),
    ],
)
def test_recordings_and_scheme_files_decode(rows, source, text):
    assert [row["text"] for row in rows(f"decode {source}")] == [text]


SIZES = {"slots": 8, "slot-bits": 12, "slot-length": 32, "codebook": "fourier"}
FLAGS = " ".join(f"--{name} {value}" for name, value in SIZES.items())


@pytest.mark.parametrize(
    ("command", "notes"),
    [
        (f"plain.cf32 {FLAGS}", 1),
        (f"plain.cf32 {FLAGS} --no-scramble", 0),
        ("plain.cf32 --scheme unversioned.toml", 1),
        (f"scrambled.cf32 {FLAGS} --scramble", 1),
        (f"scrambled.cf32 {FLAGS}", 1),
        (f"scrambled.cf32 {FLAGS} --plain-codebook", 0),
        ("scrambled.cf32 --scheme unversioned.toml --scramble", 1),
        (f"fragments.cf32 {FLAGS} --packets", 1),
        (f"fragments.cf32 {FLAGS} --packets --scramble", 1),
        (f"fragments.cf32 {FLAGS} --packets --no-scramble", 0),
        (f"air.cs8 {FLAGS} --air", 1),
    ],
)
def test_raw_files_give_their_messages_with_the_same_command(rows, command, notes):
    Path("unversioned.toml").write_text("".join(f"{k} = {v!r}\n" for k, v in SIZES.items()))
    texts = [row["text"] for row in rows(f"decode raw/{command} --threads 1")]
    assert texts == ["hello, world", "second"][: 1 if "--air" in command else 2]
    assert rows.notes.count("0.1.0") == notes


def test_fewer_slots_than_a_recording_has_give_no_half_messages(rows, capsys):
    assert main(["decode", "plain", "--slots", "4"]) == 1
    out, notes = capsys.readouterr()
    assert not out and "does not fit" in notes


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
