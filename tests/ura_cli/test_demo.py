import json
import re
import signal
import subprocess
import sys

import pytest

import ura
from ura_cli.main import main

pytest.importorskip("gnuradio.gr")

SMALL = ["--slots", "4", "--slot-bits", "12", "--slot-length", "128", "--users", "5"]


def test_a_hundred_users_get_through_measured_channels(run_ura, public_data):
    channels = ["--channels", public_data / "techtile.npz", "--users", 100, "--snr-db", -5]
    result = run_ura("demo", *channels, "--json")
    assert (result.returncode, result.stderr) == (0, "")
    *frames, total = map(json.loads, result.stdout.splitlines())
    assert [frame["frame"] for frame in frames] == [0, 1, 2, 3, 4]
    assert total["sent"] == 500
    assert total["missed"] == sum(frame["missed"] for frame in frames)
    assert (total["missed"] + total["false"]) / total["sent"] <= 0.02


def test_the_result_reads_as_a_sentence(run_ura):
    result = run_ura("demo", *SMALL, "--antennas", 7, "--snr-db", 10, "--frames", 2)
    assert (result.returncode, result.stderr) == (0, "")
    lines = result.stdout.splitlines()
    assert lines[0] == "5 users on 7 antennas, all at once: equal powers at 10 dB."
    assert lines[-1].startswith("Received 10 of 10 messages: 0 missed, 0 false, Pe 0.0000.")


def test_users_under_the_noise_are_reported_as_missed(run_ura):
    result = run_ura("demo", *SMALL, "--antennas", 2, "--snr-db", -60, "--frames", 2, "--json")
    total = json.loads(result.stdout.splitlines()[-1])
    assert (total["sent"], total["missed"], total["pe"]) == (10, 10, 1.0)


def test_a_wrong_option_gets_one_line(run_ura):
    result = run_ura("demo", "--detector", "psychic")
    assert (result.returncode, result.stdout) == (1, "")
    assert len(result.stderr.splitlines()) == 1
    assert "psychic" in result.stderr


@pytest.mark.parametrize(("ending", "status"), [("ctrl-c", 130), ("closed pipe", 141)])
def test_a_long_run_can_be_ended(ending, status):
    command = [sys.executable, "-m", "ura_cli", "demo", *SMALL, "--frames", "1000000", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        try:
            assert json.loads(child.stdout.readline())["frame"] == 0
            if ending == "ctrl-c":
                child.send_signal(signal.SIGINT)
            else:
                child.stdout.close()
            assert child.wait(120) == status
            assert b"Traceback" not in child.stderr.read()
        finally:
            child.kill()


def demo(capsys, *arguments):
    status = main(["demo", *map(str, arguments), "--threads", "1"])
    return status, *capsys.readouterr()


def test_a_free_running_crowd_arrives_with_its_readings(capsys):
    status, out, _ = demo(capsys, "--free", "--users", 12, "--frames", 2, "--snr-db", 15)
    assert status == 0 and out.startswith("12 free-running devices on 4 antennas")
    assert re.search(r"\n  #00\d\d t=\d\d\.\d\n", out)
    assert re.search(r"Neighbours took the band \d+% of the time", out)
    assert out.endswith("Received 24 of 24 packets: 0 missed, 0 false, Pe 0.0000.\n")


def test_a_round_in_which_nothing_is_heard_counts_as_missed(capsys):
    _, out, _ = demo(capsys, "--free", "--users", 3, "--frames", 2, "--snr-db", -40, "--json")
    assert [json.loads(line)["missed"] for line in out.splitlines()] == [3, 3, 6]


@pytest.mark.parametrize("packets", ["--no-packets", "--packets"])
def test_the_cell_runs_from_raw_samples(capsys, packets):
    cell = ["--users", 4, "--antennas", 8, "--snr-db", 15, "--slot-bits", 14, "--frames", 3]
    status, out, _ = demo(capsys, "--air", *cell, packets, "--json")
    total = json.loads(out.splitlines()[-1])
    assert (status, total["errors"]) == (0, 0) and total["sent"] >= 4


def test_the_baseline_runs_from_raw_samples(capsys, tmp_path):
    ura.save_scheme(ura.TreeScheme(slots=6, slot_bits=10, slot_length=96), tmp_path / "tree.toml")
    cell = ["--users", 3, "--antennas", 8, "--snr-db", 10, "--frames", 1]
    status, out, _ = demo(capsys, "--air", "--scheme", tmp_path / "tree.toml", *cell)
    assert status == 0 and "Received 3 of 3 messages" in out


def test_only_the_frames_in_which_packets_end_get_a_row(capsys):
    _, out, _ = demo(capsys, *SMALL, "--packets", "--antennas", 8, "--snr-db", 10, "--frames", 9)
    sent = re.findall(r"^ +\d+ +(\d+) ", out, re.MULTILINE)
    assert set(sent) == {"5"} and "A packet spans several frames" in out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--free", "--slots", 4], "--slots does not apply to --free"),
        (["--air", "--radius", 9e5], "radius"),
        (["--radius", 10], "needs --air or --free"),
        (["--neighbour", "lora"], "needs --air or --free"),
        (["--air", "--modulation", "gmsk"], "--modulation does not apply"),
        (["--free", "--neighbour", "fsk,offset=600k"], "does not fit"),
    ],
)
def test_a_flag_that_does_not_fit_the_demo_is_refused(capsys, arguments, cause):
    status, _, err = demo(capsys, *arguments)
    assert status != 0 and cause in err


def test_the_live_cell_accounts_for_every_frame_and_keeps_its_recording(run_ura, tmp_path):
    flags = "--antennas", 4, "--frames", 7, "--threads", 1, "--record", tmp_path / "cell", "--json"
    result = run_ura("demo", "--live", *SMALL, "--snr-db", 15, *flags)
    total = json.loads(result.stdout.splitlines()[-1])
    assert (total["sent"], total["missed"], total["false"]) == (35, 5 * total["dropped"], 0)
    again = run_ura("decode", tmp_path / "cell", "--sent", tmp_path / "cell.sent.jsonl")
    assert "sent 25, missed 0, false 0" in again.stderr
