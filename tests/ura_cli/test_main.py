import errno
import os
import subprocess
import sys
import types

import pytest

import ura
from ura_cli.main import COMMANDS, main


def fail_with(monkeypatch, error):
    def run(args):
        raise error

    command = types.SimpleNamespace(add_arguments=lambda parser: None, run=run, __doc__="")
    monkeypatch.setitem(sys.modules, "ura_cli.commands.demo", command)


@pytest.mark.parametrize(
    "error, status, line",
    [
        (ura.UraError("no \x1b[2Jsuch\nkey"), 1, r"no \x1b[2Jsuch\nkey"),
        (OSError(errno.ENOSPC, "No space left", "a.cf32"), 1, "a.cf32: No space left"),
        (ImportError("No module named 'pmt'"), 1, "No module named 'pmt'. Run `ura doctor`"),
        (MemoryError(), 1, "out of memory"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_what_stops_a_command_becomes_one_line(monkeypatch, capsys, error, status, line):
    fail_with(monkeypatch, error)
    assert main(["demo"]) == status
    (printed,) = capsys.readouterr().err.splitlines()
    assert printed.startswith(f"ura demo: {line}")


def test_a_fault_of_the_program_keeps_its_traceback(monkeypatch):
    fail_with(monkeypatch, ValueError("a bug"))
    with pytest.raises(ValueError, match="a bug"):
        main(["demo"])


@pytest.mark.parametrize("words", [["dmeo"], ["doctor", "--fast"]])
def test_a_mistyped_word_is_named_in_one_line(capsys, words):
    with pytest.raises(SystemExit, match="2"):
        main(words)
    (printed,) = capsys.readouterr().err.splitlines()
    assert words[-1] in printed


def test_the_version_is_the_library_s(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"gr-ura {ura.__version__}\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(capsys, name):
    try:
        main([name, "--help"])
    except SystemExit as done:
        assert done.code == 0
    out, err = capsys.readouterr()
    if "gnuradio" in err or "'pmt'" in err:
        pytest.skip("needs GNU Radio")
    assert out.startswith(f"usage: ura {name}"), err


def test_a_closed_pipe_ends_a_command_quietly(run_ura):
    reader, writer = os.pipe()
    os.close(reader)
    done = run_ura("grc", "--list", capture_output=False, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


def test_a_full_disk_under_standard_output_is_one_line(run_ura):
    with open("/dev/full", "w") as full:
        done = run_ura("grc", "--list", capture_output=False, stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert "No space left" in line


def test_a_password_is_not_echoed_with_a_mistyped_flag(capsys):
    with pytest.raises(SystemExit):
        main(["decode", "a", "--mqt", "mqtt://user:se@cret@localhost/x"])
    assert "mqtt://user:***@localhost/x" in capsys.readouterr().err
