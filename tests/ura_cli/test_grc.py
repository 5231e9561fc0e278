import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ura_cli.main import main

pytest.importorskip("gnuradio.gr")

# Companion draws no text that a test can read, but names the open file in its window's title.
WAIT_FOR_WINDOW = """
"$@" & companion=$!
timeout 100 xdotool search --sync --name 'my graph.* - ' >/dev/null; status=$?
kill $companion; exit $status
"""


@pytest.fixture
def started(monkeypatch, tmp_path):
    """Collects the command line and environment that would replace this process."""
    calls = []
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setattr(os, "execve", lambda _, command, env: calls.append((command, env)))
    return calls


def test_companion_opens_a_file_with_every_block_found(checkout, tmp_path):
    if not (shutil.which("xvfb-run") and shutil.which("xdotool")):
        pytest.skip("needs xvfb-run and xdotool")
    shutil.copy(min((checkout / "examples").rglob("*.grc")), tmp_path / "my graph.grc")
    ura = [sys.executable, "-m", "ura_cli", "grc", "my graph.grc"]
    env = {"GRC_BLOCKS_PATH": "", "NO_AT_BRIDGE": "1", "PYTHONUNBUFFERED": "1"}
    done = subprocess.run(
        ["xvfb-run", "-a", "sh", "-c", WAIT_FOR_WINDOW, "sh", *ura],
        cwd=tmp_path,
        env={**os.environ, **env, "HOME": str(tmp_path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == 0, done.stdout
    assert str(checkout / "grc") in done.stdout
    assert "not found" not in done.stdout and "Error" not in done.stdout


def test_an_example_opens_by_name_and_other_block_paths_stay(started, checkout, monkeypatch):
    example = min((checkout / "examples").rglob("*.grc"))
    monkeypatch.setenv("GRC_BLOCKS_PATH", "/opt/other")
    main(["grc", example.stem])
    ((command, env),) = started
    assert command[0] == sys.executable and Path(command[-1]).read_text() == example.read_text()
    assert env["GRC_BLOCKS_PATH"] == f"/opt/other:{checkout / 'grc'}"


def test_examples_run_in_one_folder_outside_the_checkout_and_keep_changes(started, tmp_path):
    main(["grc", "record", "replay"])
    record, replay = map(Path, started[0][0][-2:])
    assert record.parent == replay.parent and record.is_relative_to(tmp_path)
    record.write_text("changed")
    main(["grc", "record"])
    assert Path(started[1][0][-1]).read_text() == "changed"


@pytest.mark.parametrize(("name", "path"), [("sh", shutil.which("sh")), ("absent", os.devnull)])
def test_companion_gets_a_terminal_that_it_does_not_warn_of(started, monkeypatch, name, path):
    monkeypatch.setenv("GR_CONF_GRC_XTERM_EXECUTABLE", name)
    main(["grc"])
    assert started[0][1]["GR_CONF_GRC_XTERM_EXECUTABLE"] == path


def test_a_missing_file_is_named_with_the_examples(started, capsys, checkout):
    assert main(["grc", "absent.grc"]) == 1
    error = capsys.readouterr().err
    assert "absent.grc" in error and min((checkout / "examples").rglob("*.grc")).stem in error
    assert started == []


def test_no_screen_is_one_line(started, capsys, monkeypatch):
    monkeypatch.delenv("DISPLAY")
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    assert main(["grc"]) == 1
    assert "needs a screen" in capsys.readouterr().err
