from dataclasses import replace

import numpy as np
import pytest

import ura
from ura.detection import Detection
from ura.experiments import run_sweep
from ura.experiments.stages import measure_stages


def test_each_fault_is_charged_to_its_own_stage():
    chunks = np.array([[1, 4, 7], [2, 5, 7], [3, 6, 9]])  # Two users share codeword 7.
    channels = np.broadcast_to([[1j], [2], [3]], (3, 3, 1))
    detections = [
        Detection(np.array(indices), np.array(gains, complex)[:, None], np.ones(3), 1)
        for indices, gains in [
            ([1, 2, 3], [1j, 2, 3]),
            ([4, 5, 8], [1j, 3, 50]),  # 6 is missed, 8 is false, and 5 errs by 1.
            ([9, 7], [3, 2 + 1j]),
        ]
    ]
    tracks = np.array([[1, 5, 7], [2, 4, 7], [3, 8, 9]])  # 4 and 5 are swapped.
    frame = replace(ura.Frame.silent(ura.Scheme(), 1), detections=detections, tracks=tracks)
    assert measure_stages(frame, chunks, channels) == {
        "codewords_missed": (1, 8),
        "codewords_false": (1, 8),
        "channel_nmse_db": (pytest.approx(1 / (14 + 5 + 14), rel=1e-4), 1),
        "misassigned": (2, 8),
    }


def test_a_genie_takes_away_its_own_stages_faults_and_no_others(experiment, tmp_path):
    text = "users = 8\nsnr_db = -11\nmax_frames = 10\ndetector = ['hygamp', 'genie']\n"
    rows = run_sweep(experiment(text + "stitcher = ['mixture', 'genie']"), tmp_path, workers=1)
    neither, stitcher, detector, both = rows
    assert neither["codewords_missed"] == stitcher["codewords_missed"] > 0
    assert detector["codewords_missed"] == detector["codewords_false"] == 0
    assert detector["misassigned"] > 0 == stitcher["misassigned"] == both["errors"]
    # Least squares leaves the noise over the samples that the other codewords do not take.
    assert both["channel_nmse_db"] == pytest.approx(11 - 10 * np.log10(32 - 8), abs=0.7)
    assert both["channel_nmse_db_low"] < both["channel_nmse_db"] < both["channel_nmse_db_high"]


def test_the_genies_work_behind_a_beacon_at_a_distance(experiment, tmp_path):
    text = """waveform = 'beacon'\nusers = 3\nsnr_db = 15\nradius = 1000\nmax_frames = 2
        model = 'one-ring'\ndetector = 'genie'\nstitcher = 'genie'\nrefine = [false, true]"""
    base = "slots = 4\nslot_bits = 10\nslot_length = 128\nantennas = 4\n"
    rows = run_sweep(experiment(text, base), tmp_path, workers=1)
    assert [(row["errors"], row["snr_db"]) for row in rows] == [(0, 15)] * 2


@pytest.mark.parametrize("measure, frames", [("codewords_missed", 2), ("channel_nmse_db", 6)])
def test_a_point_stops_by_its_first_measure(experiment, tmp_path, measure, frames):
    text = "users = 8\nsnr_db = -9\nmin_frames = 2\nmin_errors = 1\nmax_frames = 6\n"
    (row,) = run_sweep(experiment(text + f"measure = ['{measure}', 'pe']"), tmp_path, workers=1)
    assert row["frames"] == frames
