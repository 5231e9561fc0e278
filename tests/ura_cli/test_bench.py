import json

import pytest

SMALL = ["--slots", 4, "--slot-bits", 12, "--slot-length", 128, "--users", 8, "--antennas", 8]


def test_bench_reports_stages_memory_and_errors_as_json(run_ura):
    done = run_ura("bench", *SMALL, "--frames", 2, "--workers", 2, "--json")
    report = json.loads(done.stdout)

    assert list(report["stages"]) == ["detection", "stitching", "refinement", "total"]
    total = report["stages"]["total"]
    assert total["scans"] == pytest.approx(total["seconds"] / report["scan_seconds"])
    assert (report["sent"], report["missed"], report["false"]) == (16, 0, 0)
    assert {"peak_mb", "speed_up"} <= set(report)


def test_bench_prints_a_table_even_for_one_frame(run_ura):
    done = run_ura("bench", *SMALL, "--frames", 1)
    assert "refinement" in done.stdout and "8 sent, 0 missed, 0 false" in done.stdout
