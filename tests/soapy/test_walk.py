"""The manual's way from one HackRF to a figure, with a small scheme and a small crowd."""

import csv
import json
import re
import shlex
import shutil

from tests.soapy.commands import Thread, separate_output
from tests.soapy.conftest import SCHEME
from tests.soapy.helpers import PATIENCE


def test_the_rehearsal_ends_with_pe_against_users_three_ways(
    device, checkout, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    separate_output(monkeypatch)
    (tmp_path / "small.toml").write_text(SCHEME.replace("0.05", "0.02"))
    page = (checkout / "docs/beacon-trial.md").read_text().replace("\\\n", "")
    section = page.split("## One transmitter as a crowd")[1].split("\n## ")[0]
    section = section.replace("=urasim", "=urasim,radios=2,speed=1000").replace("> sent.jsonl", "")
    transmit, receive, score, stack, decode = map(
        shlex.split, re.findall("^ura (.*)", section, re.M)
    )

    small = ["--scheme", "small.toml", "--timeout", str(PATIENCE), "--frames"]
    sender = Thread([*transmit, *small, "16"])
    Thread([*receive, *small, "12", "--json", "--threads", "1"]).finish()
    (tmp_path / "sent.jsonl").write_text("\n".join(map(json.dumps, sender.finish())))

    def notes(*words):
        (command := Thread(list(words))).finish()
        return command.said

    assert "sent 12, missed 0, false 0" in notes(*score, "--json")
    assert "12 single frames from 12 places" in notes(*stack, "--users", "10", "--frames", "2")
    assert "sent 20, missed 0, false 0" in notes(*decode, "--json")
    shutil.copy(checkout / "examples/experiments/trial.toml", tmp_path)
    notes("sweep", "trial.toml", "--quick", "--json", "--workers", "1", "-o", "results")
    with open("results/results.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len({row["curve"] for row in rows}) == 3 and len(rows) == 6
    assert {(row["slots"], row["antennas"], row["missed"]) for row in rows} == {("4", "8", "0")}
    assert (tmp_path / "results/plot.png").stat().st_size > 10_000
