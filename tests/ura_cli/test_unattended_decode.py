"""`ura decode` when it is signalled, starved or not read, and on files that mislead."""

import bz2
import contextlib
import fcntl
import gzip
import json
import os
import signal
import subprocess
import sys
import threading
from datetime import datetime

import numpy as np
import pytest

import ura
from tests.gr_ura.flowgraphs import PATIENCE, wait_for
from tests.ura.recordings.other_programs import fifos, sample_bytes
from tests.ura.recordings.saved import save_sigmf
from tests.ura_cli.captures import Air, payloads_in
from ura.air.receiving import Chunk
from ura.recordings import Writer
from ura.recordings.formats.raw_files import rate_from_name
from ura.recordings.pipes import PipedRecording
from ura_cli.main import main

BEACON, FREE = Air(free=False), Air(free=True)
both = pytest.mark.parametrize("air", [BEACON, FREE], ids=["beacon", "free"])
# A pause must not be what delivers the packets.
COMMAND = """
import signal, sys
from ura.air.receiving import Receiver
from ura_cli import main
from ura_cli.outputs import printer
Receiver.poll.__defaults__, printer.STALL_SECONDS = (0, float(sys.argv.pop(1))), 0.2
signal.signal(signal.SIGQUIT, signal.SIG_DFL)
sys.exit(main.main())
"""


@pytest.fixture
def decode(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda *words: (
        main(["decode", "--json", "--threads", "1", *map(str, words)]),
        *capsys.readouterr(),
    )


def rows_in(out):
    return [json.loads(line) for line in out.splitlines()]


@contextlib.contextmanager
def on_a_pipe(folder, pause, stdout):
    """A command to which six bursts have just been written, on a pipe that stays open."""
    words = [sys.executable, "-c", COMMAND, str(pause), "decode", "-", "--free", "--json"]
    with (
        open(folder / "said", "w") as said,
        subprocess.Popen(words, stdin=subprocess.PIPE, stdout=stdout, stderr=said) as process,
    ):
        try:
            # More than the pipe holds comes first, so the command is reading by the end.
            process.stdin.write(
                sample_bytes(np.pad(FREE.capture(1), ((0, 0), (3 << 18, 0))), "f32")
            )
            process.stdin.flush()
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("ending", "status"), [(signal.SIGTERM, 0), (signal.SIGINT, 130), (signal.SIGQUIT, 130)]
)
def test_a_signal_delivers_what_is_held(tmp_path, ending, status):
    with on_a_pipe(tmp_path, 3600, subprocess.PIPE) as process:
        process.send_signal(ending)
        assert payloads_in(process.stdout.read().decode()) == FREE.sent
        assert process.wait(PATIENCE) == status
    assert "6 packets, from 1 antenna" in (tmp_path / "said").read_text()


def test_output_that_nobody_reads_is_warned_of_and_does_not_hold_up_a_signal(tmp_path):
    reading, writing = os.pipe()
    os.write(writing, bytes(fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, 4096)))
    with open(reading), open(writing) as full, on_a_pipe(tmp_path, 0.1, full) as process:
        wait_for(lambda: "nobody is reading" in (tmp_path / "said").read_text())
        process.terminate()
        assert process.wait(PATIENCE) == 0
    assert "6 rows not printed" in (tmp_path / "said").read_text()


@pytest.mark.parametrize("silent_from_the_start", [False, True])
def test_a_pipe_that_stalls_is_given_up_with_all_that_it_gave(decode, silent_from_the_start):
    done = threading.Event()

    def write(file):
        file.write(b"" if silent_from_the_start else sample_bytes(FREE.capture(1), "f32"))
        done.wait(PATIENCE)

    with fifos(["pipe"], write):
        status, out, notes = decode("pipe", "--free", "--timeout", 1.5)
        done.set()
    assert (status, payloads_in(out)) == (1, [] if silent_from_the_start else FREE.sent)
    assert "has given nothing for 1.5 s" in notes.splitlines()[-1]


@both
def test_a_wrong_stated_rate_is_overruled_with_the_right_times_and_offsets(decode, air):
    samples = air.capture(1, shift=20e3)
    for name, rate in (("true", 1e6), ("false", 2e6)):
        with Writer(name, 1, waveform=air.waveform, sample_rate=rate) as writer:
            writer.write(samples)
    _, out, notes = decode("false")
    assert out == decode("true")[1] and payloads_in(out) == air.sent
    assert "states 2,000,000 samples/s, but the samples are at the waveform's rate" in notes


@both
@pytest.mark.parametrize(
    ("name", "rate", "note"),
    [
        ("g001_868.3M_1024k.cu8", 1.024e6, "says 1,024,000 samples/s, and"),
        ("gqrx_20261224_095153_868300000_2400000_fc.raw", 2.4e6, "says 2,400,000 samples/s, and"),
        ("g001_868.3M_1024k.cu8", 1e6, "but the samples are at the waveform's rate"),
        ("g001_868.3M_250k.cu8", 1e6, "but the samples are at the waveform's rate"),
    ],
)
def test_the_rate_in_a_name_is_tried_and_a_wrong_one_costs_nothing(decode, air, name, rate, note):
    with open(name, "wb") as file:
        file.write(sample_bytes(air.capture(1, rate), "u8" if name.endswith("cu8") else "f32"))
    _, out, notes = decode(name, *air.flags)
    assert payloads_in(out) == air.sent and note in notes
    assert rows_in(out)[4]["seconds"] == pytest.approx(0.041, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("a/250k/g1_433.92M_2.048Msps.cs16", 2.048e6),
        ("capture-250ksps.cu8", 250e3),
        ("868.3M.cu8", None),
        ("track4k2.cu8", None),
        ("x_0k.cu8", None),
    ],
)
def test_only_a_rate_in_a_name_is_taken_for_one(name, rate):
    assert rate_from_name(name) == rate


TEXT = "time, value\r\n0.001, 21.4 °C\r\n" * 900


@pytest.mark.parametrize(
    ("data", "what"),
    [
        (gzip.compress(np.random.default_rng(0).bytes(50_000)), "compressed with gzip"),
        (bz2.compress(np.random.default_rng(0).bytes(50_000)), "compressed with bzip2"),
        *((TEXT.encode(code), "holds text") for code in ("utf-8", "utf-16", "cp1252")),
    ],
    ids=["gzip", "bzip2", "utf-8", "utf-16", "cp1252"],
)
@pytest.mark.parametrize("words", [["a.cu8"], ["a", "--datatype", "ci16"]], ids=["name", "flag"])
def test_a_file_that_holds_no_samples_is_named_for_what_it_is(decode, data, what, words):
    with open(words[0], "wb") as file:
        file.write(data)
    status, _, notes = decode(*words, "--free")
    assert status == 1 and what in notes


def test_a_quiet_radio_whose_bytes_are_all_printable_is_no_text(decode):
    np.random.default_rng(0).integers(122, 127, 40_000, np.uint8).tofile("a.cu8")
    assert decode("a.cu8", "--free")[0] == 0


@pytest.mark.parametrize(
    "stated", ["2026-12-24T09:51:53.5Z", "2026-12-24T10:51:53.500000000+01:00", "noon", None]
)
def test_a_recordings_datetime_gives_utc(decode, tmp_path, stated):
    capture = {"sample_start": 0} | ({"datetime": stated} if stated else {})
    save_sigmf(tmp_path / "a", FREE.capture(1), sample_rate=1e6, captures=[capture])
    rows = rows_in(decode("a", "--free", "--offset", 500)[1])
    assert len(rows) == 6
    for row in rows:
        if stated in ("noon", None):
            assert "utc" not in row
        else:
            moment = datetime.strptime(row["utc"], "%Y-%m-%dT%H:%M:%S.%fZ")
            since = (moment - datetime(2026, 12, 24, 9, 51, 53, 500_500)).total_seconds()
            assert since == pytest.approx(row["seconds"], abs=2e-6)


def test_flags_that_cannot_apply_are_named_and_the_rest_goes_on(decode):
    with Writer("a", 1, waveform=ura.FreeRunning()) as writer:
        writer.write(FREE.capture(1))
    status, out, notes = decode("a", "--detector", "hygamp", "--slots", 4, "--no-scramble", "--air")
    assert (status, payloads_in(out)) == (0, FREE.sent)
    assert "ignoring --detector, --slots, --no-scramble:" in notes and "ignoring --air" in notes


@pytest.mark.parametrize("pace", [1, 5])
def test_a_pipe_gives_utc_only_if_its_samples_come_at_a_radios_pace(decode, monkeypatch, pace):
    def source(recording, *framing):
        samples = np.pad(FREE.capture(1), ((0, 0), (300_000, 0)))
        for end in range(10_000, samples.shape[1] + 10_000, 10_000):
            yield Chunk(samples[:, end - 10_000 : end], arrival=1.8e9 + end / 1e6 / pace)

    monkeypatch.setattr(PipedRecording, "source", source)
    with fifos(["pipe"], lambda file: file.write(sample_bytes(FREE.capture(1)[:, :999], "f32"))):
        rows = rows_in(decode("pipe", "--free")[1])
    assert [row.get("utc", "")[:21] for row in rows] == ["2027-01-15T08:00:00.3" * (pace == 1)] * 6
