"""`ura receive` against a stand-in for rtl_tcp."""

import errno
import json
import signal
import subprocess
import sys
import time

import pytest

from tests.ura.radio.rtl_tcp_server import STALL, RtlTcp, cu8, free_port
from tests.ura_cli.captures import SCHEME_FLAGS, Air, payloads_in
from ura.recordings import Writer
from ura_cli.main import main

TUNING = "--frequency", "868.3M", "--radio-rate", "2.4M", "--shift", "-300k", "--gain", "20"


def receive(capsys, server, *flags):
    words = "receive", "--device", server.device, *TUNING, "--json", "--threads", 1, *flags
    with server:
        return main(list(map(str, words))), *capsys.readouterr()


def served(air):
    return cu8(air.capture(1, 2.4e6, shift=-300e3))


@pytest.mark.parametrize("air", [Air(free=False), Air(free=True)], ids=["beacon", "free"])
def test_what_came_before_the_server_ended_is_printed(capsys, air):
    server = RtlTcp([served(air)])
    status, out, notes = receive(
        capsys, server, *(("--trial", "free") if air.free else SCHEME_FLAGS)
    )
    assert (status, payloads_in(out)) == (1, air.sent)
    assert "closed the connection" in notes.splitlines()[-1]
    assert server.commands[:2] == [("rate", 2_400_000), ("frequency", 868_600_000)]


def test_with_reconnect_an_outage_is_told_once_and_counts_in_the_times(capsys):
    air, began = Air(free=True), time.time()
    first = [served(air)]
    second = [lambda: time.sleep(0.5), served(air), STALL]
    flags = "--trial", "free", "--reconnect", "--frames", 12, "--timeout", 240
    status, out, notes = receive(capsys, RtlTcp(first, second), *flags)
    assert (status, payloads_in(out)) == (0, sorted(2 * air.sent))
    seconds = sorted(json.loads(line)["seconds"] for line in out.splitlines())
    assert 0.5 < seconds[6] - seconds[0] < time.time() - began
    assert notes.count("trying to reconnect") == notes.count("is back") == 1 and "1 outage" in notes


@pytest.mark.parametrize("failing", ["__init__", "write", "close"])
def test_a_full_disk_ends_only_the_recording_and_gives_status_1(
    capsys, tmp_path, monkeypatch, failing
):
    def full(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device", "disk")

    monkeypatch.setattr(Writer, failing, full)
    air = Air(free=True)
    flags = "--trial", "free", "--frames", 6, "--timeout", 240, "--record", tmp_path / "a"
    status, out, notes = receive(capsys, RtlTcp([served(air), STALL]), *flags)
    assert (status, payloads_in(out)) == (1, air.sent)
    assert notes.count("receiving goes on") == 1 and "No space left" in notes.splitlines()[-1]


def test_sigterm_ends_the_wait_for_an_absent_server():
    device = f"driver=rtl_tcp,host=127.0.0.1,port={free_port()}"
    words = (
        "-m",
        "ura_cli",
        "receive",
        "--trial",
        "free",
        "--device",
        device,
        *TUNING,
        "--reconnect",
    )
    with subprocess.Popen([sys.executable, *words], stderr=subprocess.PIPE, text=True) as command:
        assert any("trying to reconnect" in line for line in command.stderr)
        command.send_signal(signal.SIGTERM)
        assert command.wait() == 0 and "Traceback" not in command.stderr.read()
