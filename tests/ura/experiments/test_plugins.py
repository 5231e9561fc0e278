import json
import sys
from pathlib import Path

import pytest

from tests.ura.dask_cluster import cluster
from ura.experiments import load_plugins
from ura_cli.main import main

PLUGIN = """
import numpy as np
from beside_mine import LEVEL
from ura.channels import ChannelModel, complex_normal
from ura.stitching import stitch

KEPT = 9

def helper(detections):
    return stitch(detections)[:KEPT]

def joiner(detections, users):
    return helper(detections)

def phases(codewords, slot_length):
    return np.exp(2j * np.pi * np.random.default_rng(0).random((codewords, slot_length)))

class Still(ChannelModel):
    default_antennas = 6

    def generate(self, rng, users, antennas, slots, doppler):
        return LEVEL * complex_normal(rng, 1, users, antennas).repeat(slots, 0)

still = Still()
"""
EXPERIMENT = """
slots = 3
slot_bits = 9
slot_length = 32
users = 3
refine = false
max_frames = 2
snr_db = 5
curve = [
  {label = "built in"},
  {label = "stitcher", stitcher = "joiner"},
  {label = "codebook", codebook = "phases"},
  {label = "model", model = "still", snr_db = [-30, 5]},
]
"""


@pytest.fixture
def sweep(tmp_path, monkeypatch, capsys):
    """Run the experiment, and give its rows, or its complaint."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", list(sys.path))
    Path("parts").mkdir()
    Path("parts/mine.py").write_text(PLUGIN)
    Path("parts/beside_mine.py").write_text("LEVEL = 1")
    Path("own.toml").write_text(EXPERIMENT)

    def run(flags="--plugin parts/mine.py --workers 1"):
        status = main(["sweep", "own.toml", "--json", *flags.split()])
        out, err = capsys.readouterr()
        return err if status else [json.loads(line) for line in out.splitlines()]

    yield run
    sys.modules.pop("beside_mine", None)


def edit(old, new):
    Path("parts/mine.py").write_text(PLUGIN.replace(old, new))


def test_own_parts_give_the_same_on_workers_and_on_a_cluster(sweep, tmp_path):
    here = sweep()
    assert [row["pe"] for row in here] == [0, 0, 0, 1, 0] and here[-1]["antennas"] == 6
    with cluster(tmp_path) as (address, _):
        for where in ("--workers 2", f"--scheduler {address}"):
            there = sweep(f"--plugin parts/mine.py --restart {where}")
            assert [row | {"seconds": 0} for row in there] == [row | {"seconds": 0} for row in here]


def test_an_edit_restarts_only_its_own_points_and_a_redraw_needs_no_file(sweep):
    first = sweep()
    edit("KEPT = 9", "KEPT = 1")
    second = sweep()
    assert [a == b for a, b in zip(first, second)] == [True, False, True, True, True]
    assert second[1]["missed"] == 4
    edit("", "")
    assert sweep() == first
    Path("parts/mine.py").unlink()
    assert sweep("--no-run") == sweep("") == first
    assert 'stitcher = "joiner" need its file' in sweep("--max-frames 3")


@pytest.mark.usefixtures("sweep")
def test_whatever_may_change_a_part_changes_its_digest():
    def digests():
        return {plugin.name: plugin.digest for plugin in load_plugins("parts/mine.py")}

    def changed(old, new):
        edit(old, new)
        return {name for name in ("joiner", "phases", "still") if digests()[name] != first[name]}

    first = digests()
    assert changed("default_antennas = 6", "default_antennas = 7") == {"still"}
    assert changed("def helper", "@np.errstate(all='ignore')\ndef helper") == {"joiner"}
    assert changed("still = Still()", "still = Still()\n\n\ndef another():\n    pass") == set()
    assert len(changed("KEPT = 9", "KEPT = 9\nnp.random.seed(1)")) == 3
    Path("parts/beside_mine.py").write_text("LEVEL = 2")
    assert len(changed("", "")) == 3


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("KEPT = 9", "KEPT = (", "cannot load the plug-in parts/mine.py: SyntaxError"),
        ("def joiner", "def other", "unknown stitcher 'joiner'"),
        ("still = Still()", "still = Still", "unknown model 'still'"),
        ("return helper(detections)", "return 3", "the stitcher 'joiner' failed"),
        ("(codewords, slot_length)))", "5))", "the codebook 'phases' failed"),
        ("LEVEL * ", "np.nan * ", 'with model = "still": '),
    ],
)
def test_a_fault_in_a_plugin_is_one_line_that_names_it(sweep, old, new, cause):
    edit(old, new)
    complaint = sweep()
    assert cause in complaint and len(complaint.splitlines()) == 1
