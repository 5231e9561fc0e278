"""The tutorial's sensor trial, run as it is written."""

import csv
import re
import shlex

from tests.soapy.commands import Thread, separate_output
from tests.soapy.helpers import PATIENCE


def test_the_tutorials_sensors_appear_in_its_table(device, checkout, tmp_path, monkeypatch):
    page = (checkout / "docs" / "tutorial.md").read_text("utf-8").replace("\\\n", "")
    commands = re.findall(r"^ura (.*urasim.*)$", page, re.M)
    monkeypatch.chdir(tmp_path)
    separate_output(monkeypatch)

    def run(command, *limit):
        words = shlex.split(command.replace("=urasim", f"=urasim,radios={len(commands)}"))
        return Thread([*words, "--json", "--timeout", str(PATIENCE), *limit])

    receiver = run(commands[0], "--seconds", "0.3", "--threads", "1")
    for sensor in [run(command, "--frames", "1") for command in commands[1:]]:
        sensor.finish()
    receiver.finish()
    with open("heard.csv") as file:
        heard = {row["device"]: row["heard"] for row in csv.DictReader(file)}
    # The third is so weak that it loses some of its packets.
    assert (heard["1"], heard["2"]) == ("1", "1")
    assert (tmp_path / "heard.png").read_bytes().startswith(b"\x89PNG")
