"""--scramble and --packets, through the commands."""

import itertools
import json

import numpy as np
import pytest

import ura
from ura_cli.flags.message_options import frames_in_turn
from ura_cli.main import main

SMALL = ["--slots", "8", "--slot-bits", "12", "--slot-length", "64", "--codebook", "fourier"]
CROWD = ["--users", "5", "--antennas", "6", "--snr-db", "10"]
LONG = 'Température: "21.4 °C", and a good deal more than one message holds'


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a command in the test's folder, and return its output and its notes."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        threads = ["--threads", "1"] if words[0] in ("decode", "demo") else []
        assert main([*words, *threads]) == status
        return capsys.readouterr()

    return run


def rows(output):
    return [json.loads(line) for line in output.out.splitlines()]


@pytest.mark.parametrize("air", [[], ["--air"]])
def test_a_recording_of_packets_decodes_with_no_flag(command, air):
    texts = [LONG, "", "two\nlines", "same", "same"]
    assert "warning" not in command("encode", "-o", "r", "--packets", *air, *SMALL, *texts).err
    output = command("decode", "r", "--json")
    assert [row["text"] for row in rows(output)] == texts
    assert "5 packets, and 0 incomplete" in output.err


def test_a_packet_keeps_its_zero_bytes(command):
    command("encode", "-o", "r", "--packets", "--hex", *SMALL, "4100", "00" * 20)
    assert [row["payload"] for row in rows(command("decode", "r", "--json"))] == ["4100", "00" * 20]
    assert command("decode", "r").out.splitlines()[1].split()[1::2] == ["2", "0x4100"]


@pytest.mark.parametrize(
    ("flags", "version"),
    [("", 3), ("--air --shift 1e3", 3), ("--plain-codebook", 2), ("--no-scramble", 1)],
)
def test_a_recording_has_the_oldest_version_that_holds_it(command, tmp_path, flags, version):
    flags = flags.split()
    command("encode", "-o", "r", *SMALL, *flags, "hello")
    fields = json.loads((tmp_path / "r.sigmf-meta").read_text())["global"]
    assert fields["core:extensions"][0]["version"] == f"{version}.0.0"
    assert rows(command("decode", "r", "--json"))[0]["text"] == "hello"


@pytest.mark.parametrize(("words", "warnings"), [(["--no-scramble", "t=21"], 1), (["t=21"], 0)])
def test_text_sent_unscrambled_gets_one_warning(command, words, warnings):
    assert command("encode", "-o", "r", *SMALL, *words).err.count("--scramble") == warnings


def test_a_message_that_is_too_long_points_to_packets(command):
    assert "--packets" in command("encode", "-o", "r", LONG, status=1).err


@pytest.mark.parametrize(
    ("sender", "receiver", "hint"),
    [
        (["--plain-codebook"], ["--no-scramble"], "as text with --scramble"),
        (["--no-scramble"], ["--plain-codebook"], "as text with --no-scramble"),
        (["--packets"], [], "give --packets"),
        (["--scramble"], ["--packets"], "the senders use --packets too"),
    ],
)
def test_a_receiver_set_unlike_the_sender_is_told_the_flag(command, sender, receiver, hint):
    command("encode", "-o", "r.cf32", *SMALL, *sender, "hello", "world")
    assert command("decode", "r.cf32", *SMALL, *receiver).err.count(hint) == 1


@pytest.mark.parametrize("name", ["r", "r.cf32"])
@pytest.mark.parametrize("air", [[], ["--air"]])
def test_too_few_slots_give_no_half_messages_and_are_named(command, name, air):
    command("encode", "-o", name, *SMALL, *air, "hello", "world")
    output = command("decode", name, *SMALL, *air, "--slots", "4", "--json")
    assert not output.out and "does not fit" in output.err


@pytest.mark.parametrize(("frames", "sent"), [(1, 5), (7, 15)])
def test_simulated_packets_are_scored_as_packets(command, frames, sent):
    command("simulate", "-o", "r", "--packets", "--frames", str(frames), *SMALL, *CROWD)
    notes = command("decode", "r", "--sent", "r.sent.jsonl").err
    assert f"sent {sent}, missed 0, false 0" in notes
    assert "0 incomplete" in notes


def test_senders_take_packets_in_turn_and_split_each_afresh():
    scheme, payloads = ura.Scheme(packets=True), [b"a" * 30, b"b", b"c" * 12]
    joiner, joined, ended = ura.Packets(scheme), [], []
    for bits, packets in itertools.islice(frames_in_turn(scheme, payloads, 2), 14):
        assert len(bits) == 2
        joined += joiner.join(bits)
        ended += packets
    assert joined == ended
    assert min(map(joined.count, payloads)) >= 3


def test_the_demo_shows_whole_readings(command):
    pytest.importorskip("gnuradio.gr")
    lines = command("demo", "--packets", *SMALL, *CROWD).out.splitlines()
    assert sum(line.startswith('  {"id":') for line in lines) == 5
    assert lines[-1].startswith("Received 10 of 10 packets: 0 missed, 0 false")


def test_100_senders_readings_get_through_measured_channels(command, public_data):
    pytest.importorskip("gnuradio.gr")
    channels = ["--channels", str(public_data / "techtile.npz"), "--users", "100", "--snr-db", "-5"]
    total = rows(command("demo", "--packets", *channels, "--frames", "3", "--json"))[-1]
    assert total["sent"] == 100
    assert total["errors"] <= 0.01


def test_a_frame_lost_to_shared_chunks_is_named_as_such(command, tmp_path):
    scheme = ura.Scheme(codebook="fourier", scramble=False)
    bits = ura.unpack(scheme, [(b"t=21.4 #%03d" % n).ljust(13, b"\0") for n in range(40)])
    np.save(tmp_path / "r.npy", ura.simulate(scheme, antennas=4, seed=0, bits=bits).samples)
    notes = command("decode", "r.npy", "--codebook", "fourier", "--no-scramble").err
    assert "share chunks: give --scramble" in notes
