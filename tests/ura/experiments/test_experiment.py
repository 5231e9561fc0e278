import contextlib
from dataclasses import replace

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import ura
from ura.channels import Cell, CellFree, EqualPower, OneRing
from ura.experiments import load_experiment
from ura.experiments.settings import KEYS


def test_lists_make_a_grid_and_curves_override_it(experiment):
    loaded = experiment(
        'users = [2, 3, 4]\nsnr_db = [0, 5]\n[[curve]]\nlabel = "a"\n'
        '[[curve]]\nlabel = "b"\nusers = 9\npower_dbm = 10\n'
    )
    points = [(p.curve, p.trial.users, p.trial.model) for p in loaded.points]
    grid = [("a", users, EqualPower(snr)) for users in (2, 3, 4) for snr in (0, 5)]
    assert points == [*grid, ("b", 9, Cell(10))]
    assert loaded.x == "users"


def test_spectral_efficiency_gives_the_papers_slot_lengths(experiment):
    loaded = experiment('spectral_efficiency = 5.5\nkind = ["clustered", "tree"]', base="")
    assert [point.trial.scheme for point in loaded.points] == [
        ura.Scheme(slot_length=464),
        ura.TreeScheme(slot_length=167),
    ]


def test_ebn0_is_snr_times_samples_per_bit(experiment):
    trial = experiment("frame_length = 3200\nebn0_db = -12", base="").points[0].trial
    assert trial.model.snr_db == pytest.approx(-12 + 10 * np.log10(102 / 3198))


def test_models_are_named_and_take_their_own_settings(experiment):
    text = """curve = [
        {model = "Cell-Free", power_dbm = -5, sites = 16},
        {model = "one-ring", snr_db = 3, spread_degrees = 20},
    ]"""
    trials = [point.trial for point in experiment(text, base="").points]
    assert [(t.model, t.antennas) for t in trials] == [(CellFree(-5, 16), 32), (OneRing(3, 20), 32)]


@pytest.mark.parametrize("scramble", [False, True])
def test_a_scheme_file_is_found_beside_the_file_and_settings_override_it(
    experiment, tmp_path, scramble
):
    scheme = ura.Scheme(3, 9, 40, "fourier", 5, scramble=scramble)
    ura.save_scheme(scheme, tmp_path / "Lab.toml")
    points = experiment('scheme = "Lab.toml"\ncurve = [{}, {slots = 4}]', base="").points
    assert [point.trial.scheme for point in points] == [scheme, replace(scheme, slots=4)]


def test_channels_are_found_beside_the_file_and_named_by_content(experiment, tmp_path):
    keys = set()
    for seed in (0, 1):
        np.save(
            tmp_path / "Room.npy", np.random.default_rng(seed).normal(size=(9, 8)).view(complex)
        )
        keys.add(experiment('users = 2\nchannels = "Room.npy"').points[0].key)
    assert len(keys) == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encoding_line_endings_and_letter_case_change_nothing(experiment, tmp_path, encoding):
    plain = experiment('users = [2, 3]\nsnr_db = 3\ndetector = "sbl"', base="")
    text = 'Users = [2.0, 3]\r\nSNR-dB = 3.0\r\nDETECTOR = "SBL"\r\n'
    (tmp_path / "saved.toml").write_bytes(text.encode(encoding))
    saved = load_experiment(tmp_path / "saved.toml")
    assert [point.key for point in saved.points] == [point.key for point in plain.points]


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "is empty"),
        ("user = 3", "did you mean 'users'"),
        ("[[curve]]\nantenas = 3", "did you mean 'antennas'"),
        ("[[curve]]\ntarget = 0.1", "top of the file"),
        ("version = 2", "number 1, not 2"),
        ("users = []", "users must be given a value"),
        ("users = [4, 0]", "users must be from 1"),
        ("max_frames = [1, 2]", "one number"),
        ('refine = "no"', "true or false"),
        ('detector = "os:system"', "unknown detector"),
        ("snr_db = 0\npower_dbm = 3", "both power_dbm and snr_db"),
        ("max_doubt = 2", "max_doubt must be from 0 to 1"),
        ('model = "cell-free"\nsnr_db = 0', "has no snr_db; it takes power_dbm"),
        ("spread_degrees = 5", '"cell" has no spread_degrees'),
        ("converse = true", "converse needs a target"),
        ('converse = true\nebn0_db = [0, 1]\nmodel = "one-ring"', "holds only for"),
        ('waveform = "free"\nmeasure = "misassigned"', "not to be had"),
        ('measure = "misassigned"\nebn0_db = 0\ntarget = 0.1', "takes one measure"),
        ('waveform = "beacon"\nmeasure = "channels"', "not to be had"),
        ("target = 0.05", "needs ebn0_db"),
        ('x = "users"', "every curve needs"),
        ('channels = "absent.npy"', "absent.npy"),
        ('users = [1, 2]\nmeasure = "channels"', "one value"),
        ("[[published]]\nx = [1]\ny = []", "same length"),
        (f"users = {list(range(1, 200))}\nseed = {list(range(200))}", "10000 points"),
    ],
)
def test_a_mistake_is_named(experiment, text, cause):
    with pytest.raises(ura.UraError, match=cause):
        experiment(text, base="")


WORDS = ["tree", "fourier", "sbl", "users", "genie", "one-ring", "errors", "channels", ".", "\0"]
SCALARS = st.one_of(
    st.integers(-1, 20), st.integers(), st.just(10**400), st.floats(), st.booleans(), st.dates(),
    st.text(max_size=3), st.sampled_from(WORDS),
)  # fmt: skip
NAMES = st.sampled_from([*KEYS, "label", "version", "title", "measure", "x", "y", "panels"])
VALUES = st.recursive(SCALARS, lambda inner: st.lists(inner, max_size=3), max_leaves=4)
TABLES = st.dictionaries(NAMES | st.sampled_from(["target", "step_db"]), VALUES, max_size=2)
NESTED = st.dictionaries(
    st.sampled_from(["curve", "quick", "published"]),
    TABLES | st.lists(TABLES, max_size=2) | VALUES,
    max_size=1,
)
FILES = st.builds(lambda a, b: tomli_w.dumps(a | b).encode(), TABLES, NESTED) | st.binary()


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(data=FILES, quick=st.booleans())
def test_the_parser_raises_only_its_own_error(tmp_path_factory, data, quick):
    path = tmp_path_factory.getbasetemp() / "anything.toml"
    path.write_bytes(data)
    with contextlib.suppress(ura.UraError):
        assert load_experiment(path, quick).points
