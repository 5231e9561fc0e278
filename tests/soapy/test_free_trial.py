"""`ura transmit` and `ura receive` with --trial free, and what a receiver says of silence."""

import os
import sys

import numpy as np
import pytest

from tests.gr_ura.flowgraphs import wait_for
from tests.soapy.commands import decoded
from ura import FreeRunning
from ura.air.free.format.burst_format import MAX_WAIT
from ura_cli.main import main


@pytest.fixture
def pipe(monkeypatch):
    """The writing end of standard input."""
    reading, writing = os.pipe()
    with open(reading) as standard_input, open(writing, "wb", buffering=0) as end:
        monkeypatch.setattr(sys, "stdin", standard_input)
        yield end


def test_lines_are_sent_as_they_come_and_a_bad_one_costs_only_itself(start, device, pipe):
    receiver = start("receive", device("base", radios=2, clock=0), "--trial free --frames 3")
    sender = start("transmit", device("a", radios=2, like="hackrf"), "--trial free")
    pipe.write("\ufefft=21.4 °C\r\n\r\nunfini".encode())
    wait_for(lambda: "t=21.4" in receiver.streams["stdout"].getvalue())
    pipe.write(b"shed\n" + b"x" * 20_000 + b"\nnot \xff text\nno line end")
    pipe.close()
    expected = ["t=21.4 °C", "unfinished", "no line end"]
    assert [row["text"] for row in sender.finish()] == expected
    assert [row["text"] for row in receiver.finish()] == expected
    assert "skipping line 4" in sender.said and "skipping line 5" in sender.said
    assert "3 packets; 0 late, 0 underflows" in sender.said


@pytest.mark.parametrize(
    ("data", "flags"),
    [
        ("café\rau lait\r".encode(), ""),
        ("café\r\nau lait\r\n".encode("utf-16"), ""),
        ("café\nau lait\n".encode("utf-16-le") + b"x", "--encoding utf-16"),
        ("café\r\n au lait \r\n\x1a".encode("cp1252"), "--encoding cp1252"),
        (b"63 61 66 C3 A9\n0x6175206c616974", "--hex"),
    ],
)
def test_lines_are_read_as_other_programs_write_them(start, device, pipe, data, flags):
    pipe.write(data)
    pipe.close()
    sent = start("transmit", device("a"), f"--trial free --rate 100 {flags}").finish()
    assert [row["text"] for row in sent] == ["café", "au lait"]


@pytest.mark.parametrize("encoding", ["klingon", "hex"])
def test_an_unknown_encoding_is_named(words, device, pipe, capsys, encoding):
    pipe.write(b"hello\n")
    assert main(words("transmit", device("a"), f"--trial free --encoding {encoding}")) == 1
    assert "is not the name of a text encoding" in capsys.readouterr().err


def test_an_empty_pipe_is_an_error(words, device, pipe, capsys):
    pipe.close()
    assert main(words("transmit", device("a"), "--trial free")) == 1
    assert "standard input held no message" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("limits", "seconds"),
    [
        ("--rate 20 --duty-cycle 1", 0.05),
        ("--rate 1000 --duty-cycle 25%", 4 * FreeRunning().air_samples(12) / 1e6),
    ],
)
def test_the_rate_and_the_duty_cycle_space_the_packets(start, device, limits, seconds):
    receiver = start("receive", device("base", radios=2), "--trial free --seconds 0.45")
    sender = start("transmit", device("a", radios=2), f"--trial free --frames 5 --seed 1 {limits}")
    received = receiver.finish()
    assert [row["payload"] for row in received] == [row["payload"] for row in sender.finish()]
    waits = MAX_WAIT / 1e6
    assert np.diff([row["seconds"] for row in received]) == pytest.approx([seconds] * 4, abs=waits)


def test_a_recording_at_another_rate_and_with_a_gap_decodes_to_the_same_packets(start, device):
    base = device("base", radios=2, overflow=0.22, lost=0.01)
    flags = "--trial free --antennas 2 --radio-rate 2.4e6 --shift=-5e5 --seconds 0.35 --record air"
    receiver = start("receive", base, flags)
    start("transmit", device("a", radios=2), "--trial free --frames 2 --rate 10 --hex 00 ff00")
    received = receiver.finish()
    assert [row["payload"] for row in received] == ["00", "ff00"]
    again = decoded("air.sigmf-meta")
    assert [row["payload"] for row in again] == ["00", "ff00"]
    assert again[1]["start"] == pytest.approx(received[1]["start"], abs=1)


def test_packets_from_before_a_radio_failed_are_still_printed(start, device):
    receiver = start("receive", device("base", radios=2, unplug=0.25), "--trial free")
    start("transmit", device("a", radios=2), "--trial free --frames 1 hello").finish()
    assert [row["text"] for row in receiver.finish(1)] == ["hello"]


def test_crystals_may_be_as_far_off_at_a_higher_frequency(start, device):
    flags = "--trial free --frequency 2.45e9"
    receiver = start("receive", device("base", radios=2, ppm=-24), f"{flags} --seconds 0.25")
    start("transmit", device("a", radios=2, ppm=24), f"{flags} --frames 1 hello").finish()
    assert [row["text"] for row in receiver.finish()] == ["hello"]


@pytest.mark.parametrize(
    ("sending", "hearing", "advice"),
    [
        ("--trial free --rate 50 --frequency 915.5e6", "--trial free", "use --frequency 915500000"),
        ("--trial free --rate 50", "--trial bench", "use --trial free"),
        ("--trial bench", "--trial free", "use --trial bench"),
        ("--trial bench --frequency 930e6", "--trial free", "only noise"),
    ],
)
def test_a_receiver_that_finds_nothing_says_what_it_hears(start, device, sending, hearing, advice):
    flags = f"{hearing} --radio-rate 2.4e6 --shift 2e5 --seconds 0.35"
    receiver = start("receive", device("base", radios=2, like="rtlsdr"), flags)
    start("transmit", device("a", radios=2), f"{sending} --frames 3 --seed 1").finish()
    assert receiver.finish() == []
    assert "found: check that" in receiver.said and advice in receiver.said


def test_silence_is_explained_while_the_receiver_runs(start, device, monkeypatch):
    monkeypatch.setattr("ura.air.receiving.silence.PATIENCE_SECONDS", 0.1)
    receiver = start("receive", device("base", speed=1), "--trial free --frames 1")
    wait_for(lambda: "only noise" in receiver.said)
    start("transmit", device("a"), "--trial free --frames 1 hello").finish()
    assert [row["text"] for row in receiver.finish()] == ["hello"]
    assert receiver.said.count("no packet found") == 1
