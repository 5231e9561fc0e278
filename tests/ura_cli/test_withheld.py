"""Commands give each message its doubt, and tell of those that they keep back."""

import json
from dataclasses import replace

import numpy as np
import pytest

import ura
from ura.channels import EqualPower
from ura.recordings import Writer

SCHEME = ura.Scheme(slots=4, slot_bits=12, slot_length=128, codebook="fourier")
WEAK = ["--slots", 4, "--slot-bits", 12, "--slot-length", 128, "--codebook", "fourier"]
WEAK += ["--users", 6, "--antennas", 1, "--snr-db", -3, "--frames", 4, "--threads", 1]


def decoded(ura_main, y, *flags, scheme=SCHEME):
    with Writer("r", len(y), scheme, overwrite=True) as writer:
        writer.write(y)
    _, out, notes = ura_main("decode", "r", "--json", "--threads", 1, *flags)
    return [json.loads(line) for line in out.splitlines()], notes


def test_decode_counts_what_it_withholds_and_gives_it_when_asked(ura_main):
    frames = [ura.simulate(SCHEME, 6, 1, EqualPower(-3), seed=n).samples for n in range(4)]
    every, notes = decoded(ura_main, np.hstack(frames), "--max-doubt", 1)
    assert "withheld" not in notes
    sure, notes = decoded(ura_main, np.hstack(frames))
    assert sure == [row for row in every if row["doubt"] <= 0.02] != every
    assert notes.count("--max-doubt") == 1
    assert f"and {len(every) - len(sure)} withheld" in notes.splitlines()[-1]


def test_what_has_no_doubt_has_no_such_field(ura_main):
    scheme = replace(SCHEME, packets=True)
    y = ura.encode(scheme, ura.Packets(scheme).split(b"hello")).reshape(1, -1)
    y += np.random.default_rng(0).normal(0, 0.1, y.shape)
    (packet,), _ = decoded(ura_main, y, scheme=scheme)
    unweighed, notes = decoded(ura_main, y, "--no-refine", "--max-doubt", 0.1)
    assert unweighed and not any("doubt" in row for row in [packet, *unweighed])
    assert "ignoring --max-doubt" in notes


@pytest.mark.parametrize("command", ["bench", "demo"])
def test_simulations_take_the_limit_and_count_too(ura_main, command):
    if command == "demo":
        pytest.importorskip("gnuradio.gr")
    usual, every = (
        json.loads(ura_main(command, *WEAK, "--json", *flags)[1].splitlines()[-1])
        for flags in ([], ["--max-doubt", 1])
    )
    reported = [run["sent"] - run["missed"] + run["false"] for run in (usual, every)]
    assert usual["withheld"] == reported[1] - reported[0] > 0 == every["withheld"]
