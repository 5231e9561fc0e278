"""From simulated senders to bearings in rows, and to one report of two sites."""

import json
from pathlib import Path

import numpy as np
import pytest

import ura
from ura.air.simulated import Scene
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.recordings.writer import Writer
from ura_cli.main import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda words: (main(words.split()), *capsys.readouterr())


def rows_in(text):
    return [json.loads(line) for line in text.splitlines()]


def test_a_rehearsal_ends_in_one_report_of_two_sites(run):
    assert run("simulate --free -o t --devices 40 --seconds 1.3")[0] == 0
    for site in ("north", "south"):
        flags = f"--site {site} --array t.array.toml --json --threads 1"
        Path(site).write_text(run(f"decode t-{site} {flags}")[1])
    truth = rows_in(Path("t.devices.jsonl").read_text())
    rows = rows_in(run("report north south --devices 1-40 --json --plot t.png")[1])
    errors = []
    for row, device in zip(rows, truth, strict=True):
        assert (row["heard"], row["silent"]) == (device["sent"], not device["sent"])
        errors += [found - device["bearings"][site] for site, found in row["bearings"].items()]
    assert len(errors) > 60 and np.median(np.abs(errors)) < 1
    packets = rows_in(run("report north south --packets")[1])
    assert len(packets) == sum(device["sent"] for device in truth)
    assert len({packet["nonce"] for packet in packets}) > len(packets) / 2


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--free --users 3", "--users is for frames"),
        ("--devices 3", "--devices needs --free"),
        ("--free --sites a,a", "a plain name of its own"),
        ("--free --sites ../a", "a plain name of its own"),
    ],
)
def test_a_flag_that_would_be_ignored_is_refused(run, flags, cause):
    status, _, err = run(f"simulate -o t {flags}")
    assert status == 1 and cause in err and not list(Path().iterdir())


@pytest.mark.parametrize("beacon", [False, True])
def test_the_messages_of_one_frame_each_have_their_senders_bearing(run, beacon):
    scheme, array = ura.Scheme(4, 12, 128, "fourier"), ura.AntennaArray.circle(8, 0.2)
    bearings = [10, 75, 160, 230, 300]
    placed = ura.channels.Placed(array, bearings, 915e6)
    sent, waveform = ura.simulate(scheme, 5, 8, placed, seed=1), ura.Waveform(scheme)
    samples = sent.samples
    if beacon:
        faults = Impairments(scene=Scene(10, "EPA", model=placed))
        samples = simulate_air(waveform, 5, 8, faults, seed=1, bits=sent.bits).samples
    with Writer("a", 8, scheme, waveform if beacon else None, frequency=915e6) as writer:
        writer.write(samples)
    ura.save_array(array, "array.toml")
    rows = rows_in(run("decode a --array array.toml --json --threads 1")[1])
    found = {bytes.fromhex(row["payload"]): row["bearing"] for row in rows}
    assert [found[payload] for payload in ura.pack(sent.bits)] == pytest.approx(bearings, abs=1)
