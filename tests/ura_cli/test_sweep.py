import csv
import json
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.ura.dask_cluster import cluster
from ura.experiments import load_experiment
from ura.parallel import ordered_map
from ura_cli.main import main

EXAMPLES = sorted((Path(__file__).parents[2] / "examples/experiments").glob("*.toml"))
EXAMPLES = [path for path in EXAMPLES if path.stem != "trial"]  # soapy/test_walk.py runs that.
SMALL = "slots = 3\nslot_bits = 8\nslot_length = 32\nantennas = 4\nusers = 4\nrefine = false\n"
LONG = SMALL + "snr_db = [-4, 0]\nmax_frames = 40\nmin_errors = 1000\n"
COMMAND = [sys.executable, "-m", "ura_cli", "sweep", "long.toml"]


def results(folder):
    with open(folder / "results.csv", newline="") as file:
        return [row | {"seconds": None} for row in csv.DictReader(file)]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


def frame_lines(folder):
    journal = folder / "frames.jsonl"
    lines = journal.read_text().splitlines(keepends=True) if journal.exists() else []
    return [line for line in lines if line.startswith('{"frame"') and line.endswith("\n")]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    (folder / "long.toml").write_text(LONG)
    assert main(["sweep", str(folder / "long.toml"), "-o", str(folder), "--workers", "1"]) == 0
    return results(folder)


@pytest.fixture
def out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("long.toml").write_text(LONG)
    return tmp_path / "long-results"


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_each_shipped_experiment_loads_and_runs_in_quick_mode(path, tmp_path, capsys):
    assert load_experiment(path).points
    arguments = [str(path), "--quick", "--json", "--workers", "1", "-o", str(tmp_path)]
    assert main(["sweep", *arguments]) == 0
    rows = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert rows and all(
        row.get("complete", True) and row.get("required_db", 0) is not None for row in rows
    )
    assert min(row.get("errors", 0) for row in rows) <= 0.1
    assert results(tmp_path) and (tmp_path / "plot.png").stat().st_size > 10_000


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_sweep_resumes_and_loses_no_frame(out, expected, ending):
    with subprocess.Popen(
        [*COMMAND, "--workers", "2", "--max-frames", "100000"],
        stderr=subprocess.PIPE,
    ) as sweep:
        wait_for(lambda: len(frame_lines(out)) >= 10)
        sweep.send_signal(ending)
        complaints = sweep.communicate(timeout=120)[1]
    assert sweep.returncode and b"Traceback" not in complaints
    before = frame_lines(out)
    assert main(["sweep", "long.toml", "--workers", "1"]) == 0
    after = frame_lines(out)
    assert after[: len(before)] == before
    assert len({line.partition('"sent"')[0] for line in after}) == len(after)
    assert results(out) == expected


def test_a_full_disk_is_one_line_and_the_sweep_resumes(out, expected, run_ura):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))

    full = run_ura("sweep", "long.toml", "--workers", "1", preexec_fn=limit)
    assert full.returncode == 1 and len(full.stderr.splitlines()) == 1
    assert "frames.jsonl" in full.stderr and len(frame_lines(out)) > 10
    assert main(["sweep", "long.toml", "--workers", "1"]) == 0
    assert results(out) == expected


def test_a_detector_file_reaches_the_workers_and_an_edit_is_noticed(out, capsys):
    Path("own.toml").write_text(SMALL + 'snr_db = 10\ndetector = "Mine"\nmax_frames = 4')
    missed = []
    for body in ("cosamp(slot, book, users)", "least_squares(slot, book, [])"):
        Path("own.py").write_text(
            "from ura.detection import least_squares\nfrom ura.detection.cosamp import cosamp\n"
            f"def mine(slot, book, users):\n    return {body}\n"
        )
        flags = ["--detector", "own.py:mine", "--workers", "2", "--json"]
        assert main(["sweep", "own.toml", *flags]) == 0
        missed.append(json.loads(capsys.readouterr().out)["missed"])
    assert missed[0] <= 4 and missed[1] == 16


@pytest.mark.parametrize(
    "flags, cause",
    [
        (["--detector", "absent.py:f"], "no such file"),
        (["--curve", "absent"], "unknown curve"),
        (["--no-run"], "no finished frame"),
        (["-o", "long.toml"], "is a file"),
        (["--scheduler", "nonsense://127.0.0.1:1"], "cannot reach"),
    ],
)
def test_a_bad_flag_is_one_line(out, capsys, flags, cause):
    assert main(["sweep", "long.toml", *flags]) == 1
    assert cause in capsys.readouterr().err


def test_a_cluster_that_loses_a_worker_gives_the_same_result(out, expected):
    with cluster(out.parent) as (address, workers):
        with subprocess.Popen([*COMMAND, "--scheduler", address]) as sweep:
            wait_for(lambda: len(frame_lines(out)) >= 10 or sweep.poll() is not None)
            workers[0].kill()
            assert len(frame_lines(out)) < 80
            assert sweep.wait(timeout=300) == 0
        doubled = ordered_map(lambda pair: 2 * pair[1], enumerate(range(20)), scheduler=address)
        assert list(doubled) == list(range(0, 40, 2))
    assert results(out) == expected
