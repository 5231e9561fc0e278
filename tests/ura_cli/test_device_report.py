import argparse
import csv
import json
from pathlib import Path

import numpy as np
import pytest

import ura
from tests.ura_cli.trial_capture import OFFSETS, STEERING, WAVEFORM, write_trial
from ura.air.receiving import Counts
from ura.channels import EqualPower
from ura.trial import TrialPayload
from ura_cli.main import main
from ura_cli.outputs import device_report
from ura_cli.outputs.base import Run

KRAKEN = Path(__file__).parents[2] / "examples/kraken.toml"


@pytest.fixture
def decode(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words = write_trial("trial.cf32")
    return lambda flags: (main([*words, *flags.split()]), *capsys.readouterr())


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def test_decode_says_who_was_heard_on_the_screen_in_a_table_and_in_a_plot(decode):
    status, out, err = decode("--table heard.csv --table-plot heard.png")
    assert status == 0 and "device 7 #40" in out
    assert "2 devices, 0 silent: 4 heard, at least 2 lost (33.3%); 1 with no device's" in err
    assert err.splitlines()[-4].split()[:6] == ["3", "2", "2", "50.0%", "0", "1"]
    rows, keys = rows_of("heard.csv"), ("device", "heard", "lost", "restarts", "repeats")
    assert [[int(row[key]) for key in keys] for row in rows] == [[3, 2, 2, 0, 1], [7, 2, 0, 1, 0]]
    for row in rows:
        assert float(row["frequency_offset"]) == pytest.approx(OFFSETS[int(row["device"])], abs=50)
        assert float(row["snr_db"]) == pytest.approx(12, abs=1)
    assert Path("heard.png").read_bytes().startswith(b"\x89PNG")


def test_a_row_has_its_test_payloads_numbers_and_on_request_its_channel(decode):
    assert "channel" not in decode("--json")[1]
    rows = [json.loads(line) for line in decode("--json --with-channel")[1].splitlines()]
    assert (rows[1]["device"], rows[1]["boot"], rows[1]["counter"]) == (7, 1, 40)
    assert "device" not in rows[-1]
    first, second = (complex(*pair) for pair in rows[0]["channel"])
    assert second / first == pytest.approx(STEERING[1], abs=0.05)


def test_csv_has_the_fields_of_json(decode):
    Path("pair.toml").write_text("positions = [[0, 0], [0.15, 0]]\nfrequency = 999.3e6")
    flags = "--site roof --array pair.toml --with-channel"
    rows = [json.loads(line) for line in decode(f"--json {flags}")[1].splitlines()]
    cells = list(csv.DictReader(decode(f"--csv {flags}")[1].splitlines()))
    assert (rows[0]["site"], rows[0]["bearing"]) == ("roof", pytest.approx(30, abs=1))
    assert list(cells[0])[:7] == "packet seconds frequency_offset snr_db start payload text".split()
    for row, cell in zip(rows[:-1], cells[:-1], strict=True):
        assert {k: v for k, v in cell.items() if v} == {
            k: str(v) for k, v in row.items() if v is not None
        }


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--table old.csv", "overwrite it with --force"),
        ("--table absent/new.csv", "does not exist"),
        ("--table -", "ordinary file"),
        ("--table-plot new.csv", "must end in .png"),
        ("--table a.png --table-plot a.png", "the same file"),
        (f"--array {KRAKEN}", "the array has 5 antennas, but the receiver has 2"),
        ("--with-channel", "needs --json"),
        ("--table old.csv --force --mqtt-interval 5", "need --mqtt URL"),
    ],
)
def test_a_mistake_is_named_before_anything_is_decoded_or_overwritten(decode, flags, cause):
    Path("old.csv").write_text("days of results")
    status, out, err = decode(flags)
    assert (status, out) == (1, "") and cause in err
    assert Path("old.csv").read_text() == "days of results"


def test_bare_frames_are_counted_by_frame(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    scheme = ura.Scheme(8, 12, 128, "fourier", scramble=True)
    ura.save_scheme(scheme, "scheme.toml")
    frames = [
        ura.simulate(
            scheme, 2, 4, EqualPower(15), seed=n,
            bits=ura.unpack(scheme, [bytes(TrialPayload(device, 1, n)) for device in (1, 2)]),
        )
        for n in (0, 2)
    ]  # fmt: skip
    np.save("frames.npy", np.hstack([frame.samples for frame in frames]))
    assert main("decode frames.npy --scheme scheme.toml --threads 1 --table t.csv".split()) == 0
    assert [(row["lost"], row["last_frame"]) for row in rows_of("t.csv")] == [("1", "1.0")] * 2
    assert "frame 1" in capsys.readouterr().err


def test_the_file_is_kept_up_to_date_and_outlasts_a_disk_that_fails(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(device_report, "SHORTEST_REST", 0)
    (folder := tmp_path / "disk").mkdir()
    args = argparse.Namespace(table=str(folder / "t.csv"), table_plot=None, force=False)
    report = device_report.DeviceReport(args, Run(WAVEFORM, True, True))

    def hear(counter):
        report.add([TrialPayload(1, 1, counter).numbers | {"seconds": counter, "snr_db": 9}])
        report.tick(Counts(seconds=counter + 1))
        report._files[0]._job.exception()

    for counter in range(2):
        hear(counter)
        assert rows_of(args.table)[0]["heard"] == str(counter + 1)
    folder.rename(tmp_path / "away")
    for counter in range(2, 5):
        hear(counter)
    folder.mkdir()
    hear(5)
    assert rows_of(args.table)[0]["heard"] == "6"
    assert capsys.readouterr().err.count("cannot bring") == 1
