import argparse

import numpy as np
import pytest

import ura
from ura.channels import Cell, EqualPower, LineOfSight
from ura_cli.flags import options


def parse(line):
    parser = argparse.ArgumentParser()
    for add in (options.add_scheme, options.add_receiver, options.add_channel):
        add(parser)
    return parser.parse_args(line.split())


def test_flags_override_a_file_which_overrides_the_fallback(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ura.save_scheme(ura.Scheme(slots=3, slot_bits=9), "s.toml")
    recorded = ura.Scheme(slots=5)
    assert options.scheme_from(parse("")) == ura.Scheme()
    assert options.scheme_from(parse("--codebook-seed 4"), recorded) == ura.Scheme(5, seed=4)
    flags = parse("--scheme s.toml --slots 2 --codebook Fourier")
    assert options.scheme_from(flags, recorded) == ura.Scheme(2, 9, codebook="fourier")


def test_receiver_flags_are_the_arguments_of_decode():
    flags = parse("--detector SBL --no-refine --known-users 9 --threads 1")
    expected = {"users": 9, "detector": "sbl", "refine": False, "threads": 1}
    assert options.receiver_from(flags) == expected | {"max_doubt": None}


@pytest.mark.parametrize(
    "line, model",
    [
        ("", Cell(20)),
        ("--power-dbm 0", Cell(0)),
        ("--snr-db 0", EqualPower(0)),
        ("--rician-db 0 --snr-db -5", LineOfSight(-5, 0)),
    ],
)
def test_the_flags_choose_the_channel_model(line, model):
    expected = {"users": 150, "antennas": 32, "model": model, "speed_kmh": 0}
    assert options.channel_from(parse(line)) == expected


def test_a_channel_file_sets_the_antennas(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("h.npz", a=np.full((9, 5), 1j), b=np.full((9, 7), 1j))
    chosen = options.channel_from(parse("--channels h.npz --channels-key b --users 9 --snr-db -5"))
    assert (chosen["antennas"], chosen["model"].snr_db) == (7, -5)


@pytest.mark.parametrize(
    "line, cause",
    [
        ("--power-dbm 3 --snr-db 3", "--power-dbm is for the cell"),
        ("--channels-key H", "needs --channels"),
        ("--users -1", "users"),
        ("--antennas 0", "antennas"),
        ("--snr-db nan", "snr_db"),
        ("--speed-kmh -3", "speed_kmh"),
    ],
)
def test_flags_that_cannot_be_met_are_named(line, cause):
    with pytest.raises(ura.UraError, match=cause):
        options.channel_from(parse(line))
