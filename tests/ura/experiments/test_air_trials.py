import numpy as np
import pytest

import ura
from ura.experiments import run_sweep

SCHEME = "slots = 4\nslot_bits = 12\nslot_length = 128\ncodebook = 'fourier'\nantennas = 4\n"


def rows_of(loaded, folder):
    return run_sweep(loaded, folder / "results", workers=1)


def test_aloha_loses_what_abramson_says(experiment, tmp_path):
    text = "waveform = 'free'\naloha = true\nantennas = 1\nload = 0.5\nmin_errors = 250"
    (row,) = rows_of(experiment(text, base=""), tmp_path)
    assert row["pe"] == pytest.approx(1 - np.exp(-2 * 0.5), abs=0.07)


def test_the_receiver_separates_the_bursts_that_aloha_loses(experiment, tmp_path):
    text = "waveform = 'free'\naloha = [true, false]\nload = 4\nsnr_db = 10\nmax_frames = 1"
    aloha, ours = rows_of(experiment(text, base=""), tmp_path)
    assert aloha["missed"] == aloha["sent"] == ours["sent"] > 15
    assert ours["errors"] == 0


def test_a_beacon_trial_runs_from_raw_samples_at_the_snr_that_is_set(experiment, tmp_path):
    text = "waveform = 'beacon'\nusers = 3\nprofile = 'eva'\nradius = 100\nsnr_db = [-35, 10]"
    faint, strong = rows_of(experiment(text + "\nmax_frames = 2", base=SCHEME), tmp_path)
    assert (faint["pe"], strong["errors"], strong["sent"]) == (1, 0, 6)


def test_the_tree_code_goes_behind_a_beacon(experiment, tmp_path):
    text = "waveform = 'beacon'\nkind = 'tree'\nusers = 3\nmax_frames = 2"
    (row,) = rows_of(experiment(text, base=SCHEME), tmp_path)
    assert (row["sent"], row["missed"]) == (6, 0)


def test_oscillators_and_neighbours_are_axes(experiment):
    text = """waveform = 'free'
        modulation = 'GMSK'
        pull = 500
        neighbours = ['none', 'fsk', ['lora', {kind = 'ook', rate = 9e3}]]
        neighbour_snr_db = [20, 40]"""
    trials = [point.trial for point in experiment(text, base="").points]
    assert {(t.waveform.modulation, t.scene.oscillator.pull) for t in trials} == {("gmsk", 500)}
    heard = [[(each.kind, each.snr_db) for each in trial.scene.neighbours] for trial in trials]
    both = [[("lora", level), ("ook", level)] for level in (20, 40)]
    assert heard == [[], [("fsk", 20)], [("fsk", 40)], *both]


def test_a_journal_of_a_clean_band_keeps_its_keys(experiment):
    (free,), (beacon,) = (
        experiment(f"waveform = '{w}'", base="").with_first_defaults().points
        for w in ("free", "beacon")
    )
    assert (free.key, beacon.key) == ("1cd52a9b1aa4386d", "08e61cc9e32b9264")


def test_scrambling_saves_records(experiment, tmp_path):
    text = "users = 30\nsnr_db = 5\npayloads = 'records'\nscramble = [false, true]\nmax_frames = 1"
    plain, scrambled = rows_of(experiment(text, base=SCHEME), tmp_path)
    assert plain["pe"] > 0.5
    assert scrambled["errors"] == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("radius = 100", 'radius is for waveform = "beacon" or "free"'),
        ("waveform = 'free'\nusers = 3", "users is for"),
        ("waveform = 'beacon'\npower_dbm = 20", "give radius"),
        ("waveform = 'free'\nprofile = 'urban'", "unknown profile"),
        ("waveform = 'free'\nneighbour_duty = 1", "needs neighbours"),
        ("waveform = 'free'\nneighbours = 'lora'\nsample_rate = 1e5", "does not fit"),
        ("waveform = 'free'\nmodulation = 'gmsk'\npayload_bytes = 99", "payload_bytes"),
    ],
)
def test_a_setting_that_does_not_apply_is_named(experiment, text, cause):
    with pytest.raises(ura.UraError, match=cause):
        experiment(text, base="")
