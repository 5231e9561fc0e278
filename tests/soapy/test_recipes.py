"""The rehearsals in the manual, run as they are written."""

import re
import shlex
from pathlib import Path

import pytest

from tests.soapy.commands import Thread, separate_output
from tests.soapy.helpers import PATIENCE

DOCS = Path(__file__).parents[2] / "docs"
NAMES = "sensor-trial", "chips", "beacon-trial", "radios"
PAGE = "".join((DOCS / f"{name}.md").read_text() for name in NAMES)
REHEARSALS = [
    [shlex.split(line)[1:] for line in block.replace("\\\n", "").splitlines()]
    for block in re.findall(r"^```sh\n(.*?)^```", PAGE, re.S | re.M)
    if "urasim" in block and "places" not in block  # test_walk.py runs that one.
]


def messages_of(command):
    """The words after the last flag's value."""
    last_flag = max(i for i, word in enumerate(command) if word.startswith("--"))
    return command[last_flag + 2 :]


@pytest.mark.parametrize("commands", REHEARSALS, ids=lambda commands: commands[-1][-1])
def test_a_rehearsal_delivers_every_message(device, checkout, tmp_path, monkeypatch, commands):
    (tmp_path / "examples").symlink_to(checkout / "examples")
    monkeypatch.chdir(tmp_path)
    separate_output(monkeypatch)

    def run(command, *limit):
        """Only add what makes it repeatable, and ends it in the place of Ctrl-C."""
        words = [w.replace("=urasim", f"=urasim,radios={len(commands)}") for w in command]
        return Thread([*words, "--json", "--timeout", str(PATIENCE), *limit])

    seconds = "0.3" if "free" in commands[0] else "0.9"
    receiver = run(commands[0], "--seconds", seconds, "--threads", "1")
    senders = [run(command, "--frames", "2") for command in commands[1:]]
    heard = {row["text"] for row in receiver.finish()}
    assert heard == {row["text"] for sender in senders for row in sender.finish()}
    assert heard == {message for command in commands[1:] for message in messages_of(command)}
    assert heard or "beacon found: SNR" in receiver.said


def test_the_program_for_one_radio_and_a_cable_hears_its_three_packets(device, capsys):
    (program,) = re.findall(r"^```py\n(.*?)^```", PAGE, re.S | re.M)
    exec(program, {})
    printed = sorted(line.split()[0] for line in capsys.readouterr().out.splitlines())
    assert printed == ["b'one'", "b'three'", "b'two'"]
