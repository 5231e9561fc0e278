import re

import numpy as np
import pytest

import ura
from ura.experiments import load_experiment, run_sweep
from ura.plots import sweep_plot

SMALL = (
    "slots = 3\nslot_bits = 10\nslot_length = 32\nantennas = 8\nrefine = false\nmax_frames = 4\n"
)


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    """Run an experiment, and give its rows and its plot's panels."""
    figures, finish = [], sweep_plot.finish
    monkeypatch.setattr(sweep_plot, "finish", lambda *a: figures.append(a[0]) or finish(*a))

    def draw(text):
        (tmp_path / "plot.toml").write_text(SMALL + text)
        rows = run_sweep(load_experiment(tmp_path / "plot.toml"), tmp_path, workers=1)
        return rows, figures[-1].axes

    return draw


def test_no_line_reaches_a_point_with_no_error_and_bars_span_the_intervals(drawn, tmp_path):
    rows, (axis,) = drawn("users = 3\nsnr_db = [-12, -9, 10, 20]")
    assert [row["pe"] > 0 for row in rows] == [True, True, False, False]
    (joined,) = [line for line in axis.lines if line.get_linestyle() != "None"]
    np.testing.assert_array_equal(joined.get_ydata(), [row["pe"] or np.nan for row in rows])
    bars = [segment[:, 1] for each in axis.collections for segment in each.get_segments()]
    ends = [(row["pe_low"] or 0.5 / 12, row["pe_high"]) for row in rows]
    np.testing.assert_allclose(bars, ends)
    page = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", (tmp_path / "plot.pdf").read_bytes())
    assert float(page[1]) == 3.5 * 72


def test_each_measure_has_a_panel_and_each_curve_its_own_marker_and_dash(drawn):
    curves = "curve = [{label = 'a'}, {label = 'b', seed = 1}, {label = 'c', seed = 2}]\n"
    text = "users = 3\nsnr_db = [-9, -8]\nmeasure = ['misassigned', 'channel_nmse_db']\n"
    rows, (_, axis) = drawn(text + curves)
    lines = [line for line in axis.lines if line.get_linestyle() != "None"]
    assert [y for line in lines for y in line.get_ydata()] == [r["channel_nmse_db"] for r in rows]
    assert len({line.get_marker() for line in lines}) == 3
    assert len({str(line._unscaled_dash_pattern) for line in lines}) == 3


def test_the_converse_is_drawn_against_either_axis(drawn):
    rows, (axis,) = drawn("users = [2, 3]\nebn0_db = 0\ntarget = 0.3\nstep_db = 2\nconverse = true")
    bounds = [ura.bounds.least_ebn0_db(users, 8, 30, 0.3) for users in (2, 3)]
    np.testing.assert_allclose(axis.lines[-1].get_ydata(), bounds, atol=1e-3)
    assert all(row["converse_db"] < row["required_db"] for row in rows)
    _, (axis,) = drawn("users = 3\nebn0_db = [-6, -4]\nconverse = true")
    for level, errors in axis.lines[-1].get_xydata():
        assert level == pytest.approx(ura.bounds.least_ebn0_db(3, 8, 30, errors))
