"""Logs of trials whose truth is known."""

import csv
import gzip
import json
from pathlib import Path

import numpy as np
import pytest

import ura
from ura.air.receiving.clock import utc_text
from ura.trial import TrialPayload
from ura_cli.main import main

START = 1_798_105_913.0


def row(device, counter, late=0.0, boot=1, **more):
    """A row as the first release printed it, of a device that sends once a minute."""
    seconds, sent = 60 * counter + device / 10 + late, TrialPayload(device, boot, counter)
    fields = {"packet": 0, "start": 0, "utc": utc_text(START + seconds), "seconds": seconds % 900}
    fields |= {"payload": bytes(sent).hex(), "text": None, "snr_db": 9.0, "frequency_offset": 1.0}
    return json.dumps(fields | sent.numbers | more) + "\n"


def log(name, rows):
    Path(name).write_text("".join(rows))


@pytest.fixture
def report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(words, status=0):
        assert main(["report", *words.split()]) == status
        out, err = capsys.readouterr()
        return [json.loads(line) for line in out.splitlines()] if "--json" in words else out, err

    return run


def test_dead_sensors_and_those_that_never_sent_are_named(report):
    log("a", (row(d, n) for n in range(30) for d in range(1, 196) if d > 20 or n < 15))
    rows, _ = report("a --devices 1-200 --json")
    assert [each["device"] for each in rows if each["silent"]] == [*range(1, 21), *range(196, 201)]
    out, _ = report("a --devices 1-200 --plot a.png")
    assert "200 devices, 25 silent: 5,550 heard, at least 0 lost" in out
    assert "devices 1-20: silent, and long overdue" in out and "196-200: silent, and never" in out
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_a_site_says_what_it_cannot_know_and_beside_another_its_share_is_exact(report):
    log("north.jsonl", (row(d, n) for n in range(20) for d in (1, 2, 3)))
    log("south.jsonl", (row(d, n, 1.0) for n in range(20) for d in (3, 4)))
    alone, _ = report("north.jsonl")
    assert "at least 0 lost" in alone and "Only gaps inside a counter show as lost" in alone
    sites = [line.split() for line in report("south.jsonl north.jsonl")[0].splitlines()]
    assert [line[:4] for line in sites if line[-1:] in (["north"], ["south"])] == [
        ["3", "60", "75.0%", "40"],
        ["2", "40", "50.0%", "20"],
    ]


def test_one_table_spans_a_restart_of_the_receiver_and_shows_the_outage(report):
    log("first", (row(1, n, site="roof") for n in range(10)))
    log("second", (row(1, n, site="roof") for n in range(30, 40)))
    (device,), err = report("second first --json")
    assert (device["heard"], device["lost"], device["sites"]) == (20, 20, {"roof": 20})
    assert "1260.0  roof" in err
    log("both", [Path("second").read_text(), Path("first").read_text()])
    assert report("both --json") == ([device], err)


def test_later_packets_undo_a_counter_far_ahead(report):
    log("a", (row(1, n) if n != 50 else row(1, 9000, -60 * 8950) for n in range(99)))
    assert report("a --json")[0][0]["lost"] == 1


@pytest.mark.parametrize("kept", ["apart", "joined", "overlapping", "windows", "packed", "crashed"])
def test_logs_as_they_really_are_give_the_senders_truth(report, kept):
    heard = np.random.default_rng(0).random((2, 5, 200)) < 0.6
    heard[0, :, [0, 99, 199]] = True
    north, south = (
        [
            row(d, n % 100, 6000 * (n // 100) - k, n // 100, site=site, nonce=n)
            for n, d in np.argwhere(heard[k].T).tolist()
        ]
        for k, site in enumerate(("north", "south"))
    )
    files = {"n": "".join(north).encode(), "s": "".join(south).encode()}
    if kept == "joined":
        files = {"all": "".join(south + north[300:] + north[:300]).encode()}
    elif kept == "overlapping":
        files |= {"n": "".join(north[:400] + north[200:]).encode(), "x": files["s"]}
    elif kept == "windows":
        files["n"] = "".join(north).replace("\n", "\r\n").encode("utf-16")
        files["s"] = files["s"].replace(b"\n", b"\r")
    elif kept == "packed":
        files["s.gz"] = gzip.compress(files.pop("s"))
    elif kept == "crashed":
        parts = [*north[:9], north[9][:70], *north[9:99], "\0" * 900, *north[99:], north[0][:9]]
        files = {"n": "".join(parts).encode(), "s": bytes(5000) + files["s"]}
    for name, data in files.items():
        Path(name).write_bytes(data)
    rows, err = report(f"{' '.join(files)} --json")
    for each, there in zip(rows, heard.transpose(1, 0, 2), strict=True):
        total = there.any(axis=0).sum()
        assert (each["heard"], each["lost"], each["restarts"]) == (total, 200 - total, 1)
        assert each["sites"] == {"north": there[0].sum(), "south": there[1].sum()}
        assert not each["repeats"] and not each["silent"]
    assert ("no whole row, 3 in all, from line 10" in err) == (kept == "crashed")
    packets, _ = report(f"{' '.join(files)} --packets --json")
    assert len(packets) == heard.any(axis=0).sum()
    assert sum(len(each["sites"]) for each in packets) == heard.sum()


def test_the_nonce_tells_equal_payloads_apart(report):
    def hello(seconds, site, nonce, snr_db):
        fields = {"seconds": seconds, "site": site, "nonce": nonce, "snr_db": snr_db}
        return json.dumps({"payload": b"hello".hex(), "text": '{"a": 1}', **fields}) + "\n"

    log("a", [hello(1.0, "n", 5, 3.0), hello(1.2, "s", 6, 1.0), hello(1.9, "s", 5, 8.0)])
    assert [(each["site"], each["sites"]) for each in report("a --packets --json")[0]] == [
        ("s", {"n": 3.0, "s": 8.0}),
        ("s", {"s": 1.0}),
    ]


def test_csv_has_the_fields_of_json_and_a_sites_name_stays_text(report):
    log("a", [row(1, 0, site="=1+1\x1b[2J$^$", bearing=5.0), row(1, 0, site="b")])
    (expected,), _ = report("a --json")
    (cells,) = csv.DictReader(report("a --csv")[0].splitlines())
    assert list(cells) == list(expected) and cells["sites"].startswith('{"=1+1')
    assert "\x1b" not in "".join(report("a --plot a.svg"))


def test_unequal_cables_are_calibrated_from_a_log_at_its_own_carrier(report):
    ideal = ura.AntennaArray(ura.AntennaArray.circle(5, 0.125).positions, frequency=868.3e6)
    ura.save_array(ideal, "ideal.toml")
    cables = np.exp(np.array([0, 0.1 + 1j, -2j, 0.2 + 3j, 0.5j]))
    channels = ideal.steering([10, 130, 250, 77], 915e6) * cables
    pairs = np.dstack([channels.real, channels.imag]).tolist()
    log("a", (row(d, 0, channel=pairs[d], frequency=915e6) for d in range(4)))
    _, err = report("a --calibrate 0=10,1=130,2=250 --array ideal.toml -o roof.toml")
    assert "device 1: 1 packet, now off by 0.0 degrees" in err
    assert ura.load_array("roof.toml").bearings(channels[3]) == pytest.approx(77, abs=0.05)
    assert "exists" in report("a --calibrate 0=10 --array ideal.toml -o roof.toml", 1)[1]
    assert "device 9 has" in report("a --calibrate 9=10 --array ideal.toml -o new.toml", 1)[1]


@pytest.mark.parametrize("data", [b"packet,seconds\n0,1.5\n", bytes(range(256)) * 999])
def test_a_file_that_is_no_log_is_named(report, data):
    Path("a").write_bytes(data)
    assert "a holds no rows" in report("a", 1)[1]
