"""The bench and the cell, end to end, with the commands that a user types."""

import json
import signal
import threading

import pytest

from tests.soapy.commands import decoded
from tests.soapy.helpers import PATIENCE
from ura.air import Waveform
from ura.radio import Source
from ura.recordings import open_recording
from ura_cli.main import main


def pairs(rows, without=()):
    return sorted((row["frame"], row["payload"]) for row in rows if row["frame"] not in without)


def test_the_bench_trial_delivers_every_message_and_its_recording_decodes(start, device):
    base = device("base", radios=2, ppm=-5, bits=8, dc=0.05, partial=1, timeout=7)
    receiver = start("receive", base, "--antennas 2 --frames 5 --record trial")
    sender = start("transmit", device("bench", ppm=20, partial=1, radios=2), "--frames 5 --seed 1")
    sent, received = sender.finish(), receiver.finish()
    assert len(sent) == 20 and pairs(received) == pairs(sent)
    assert "5 frames: 5 decoded, 0 dropped, 0 refused, 0 lost; 20 messages" in receiver.said
    assert "carrier +2287" in receiver.said and "warning" not in receiver.said + sender.said
    assert pairs(decoded("trial.sigmf-meta")) == pairs(sent)


def test_the_cell_trial_hears_devices_with_their_own_clocks_and_distances(start, device):
    base = device("base", radios=4, wait_for_tx=1, ppm=1, delay=41.3)
    receiver = start("receive", base, "--trial cell --tx-gain 30 --antennas 4 --frames 12")
    radios = {
        "near": device("near", radios=4, delay=41.3, ppm=25, loss=-8),
        "middle": device("middle", radios=4, delay=41.3, ppm=-18, master_clock=40.3e6, partial=1),
        "far": device("far", radios=4, delay=41.3, ppm=2, loss=12, overflow=0.36),
    }
    flags = "--trial cell --rx-gain 30 --frames 4"
    senders = [start("transmit", radio, f"{flags} {name}") for name, radio in radios.items()]
    received = receiver.finish()
    assert [len(sender.finish()) for sender in senders] == [4, 4, 4]
    assert sorted(row["text"] for row in received) == sorted([*radios] * 4)
    assert float(receiver.said.split("--delay")[1].split()[0]) == pytest.approx(41.3, abs=0.05)
    # The path losses differ by 20 dB, and power control takes most of that out.
    levels = [row["snr_db"] for row in received]
    assert max(levels) - min(levels) < 8
    assert all("locked: " in sender.said and "0 late" in sender.said for sender in senders)
    assert max(abs(row["timing_offset"]) for row in received) < 0.3


def test_plutos_answer_by_hearing_themselves_and_mend_their_breaks(start, device):
    base = device("base", radios=5, like="b210", wait_for_tx=1)
    receiver = start("receive", base, "--trial cell --tx-gain 30 --period 0.1 --frames 16")
    faults = {}, {"leak": 45}, {"overflow": 0.83, "lost": 0.013}, {"underflow": 0.83, "lost": 0.031}
    flags = "--trial cell --rx-gain 30 --period 0.1 --frames 10"
    plutos = [
        start("transmit", device(f"p{n}", radios=5, like="pluto", **fault), f"{flags} --seed {n}")
        for n, fault in enumerate(faults)
    ]
    heard = {row["payload"] for row in receiver.finish()}
    for pluto, fault in zip(plutos, faults, strict=True):
        lost = [row for row in pluto.finish() if row["payload"] not in heard]
        assert len(lost) <= 2 * ("lost" in fault)
        assert pluto.said.count("warning") == pluto.said.count("stream broke") == ("lost" in fault)


def test_a_radio_with_timestamps_that_cannot_hear_itself_says_so_and_goes_on(start, device):
    receiver = start("receive", device("base", radios=3), "--frames 20")
    start("transmit", device("beacon", radios=3), "--trial beacon --frames 20")
    deaf = start(
        "transmit", device("a", radios=3, leak=-80), "--trial cell --rx-gain 30 --frames 1 hi"
    )
    assert [row["text"] for row in receiver.finish()] == ["hi"] == [deaf.finish()[0]["text"]]
    assert "does not hear itself" in deaf.said


def test_a_receive_only_base_station_takes_its_beacon_from_another_radio(start, device):
    receiver = start("receive", device("base", radios=3, tx=0, clock=0), "--frames 6")
    beacon = start("transmit", device("beacon", radios=3, ppm=9), "--trial beacon --frames 6")
    sender = start("transmit", device("a", radios=3), "--trial cell --rx-gain 30 --frames 2 hello")
    assert [row["text"] for row in receiver.finish()] == ["hello"] * 2
    assert beacon.finish() == [] and len(sender.finish()) == 2


def test_an_overflow_and_a_late_burst_cost_only_their_frames(start, device):
    # Frames start 0.2 s in, 0.05 s apart: the overflow swallows frame 2.
    base = device("base", radios=2, overflow=0.285, lost=0.03)
    receiver = start("receive", base, "--seconds 0.45 --record trial")
    sender = start("transmit", device("bench", radios=2, late=5), "--frames 6 --seed 2")
    sent, received = sender.finish(), receiver.finish()
    assert pairs(received) == pairs(sent, without={2, 5})
    assert "1 lost" in receiver.said and "1 overflow" in receiver.said
    assert receiver.said.count("warning: overflow") == 1
    assert "1 late" in sender.said and "warning: late burst" in sender.said
    assert pairs(decoded("trial.sigmf-meta")) == pairs(received)


def test_radios_with_no_clock_and_rounded_rates_run_a_bench_with_precoders(start, device):
    receiver = start(
        "receive", device("base", radios=2, clock=0, master_clock=10.4e6), "--frames 3"
    )
    bench = device("bench", radios=2, clock=0, master_clock=30.72e6)
    sender = start("transmit", bench, "--frames 3 --precoder 1,0 --precoder 0,1j one two three")
    assert [row["text"] for row in sender.finish()] == ["one", "two", "three"] * 2
    texts = sorted((row["frame"], row["text"]) for row in receiver.finish())
    assert texts == [(0, "one"), (0, "two"), (1, "one"), (1, "three"), (2, "three"), (2, "two")]
    assert "rounds the sample rate" in receiver.said and "rounds the sample rate" in sender.said


def test_clipping_a_dead_channel_and_channels_out_of_step_are_each_named_once(start, device):
    base = device("base", radios=2, dead=1, skew=9)
    receiver = start("receive", base, "--antennas 4 --gain 48 --frames 3")
    start("transmit", device("bench", radios=2), "--frames 3 --seed 1").finish()
    receiver.finish()
    for warning in ("clipping on", "channel 1 may be dead", "channel 3 out of step"):
        assert receiver.said.count(warning) == 1


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_both_ends_and_keeps_the_recording(start, device, tmp_path, ending):
    base, bench = device("base", radios=2, speed=1), device("bench", radios=2, speed=1)
    receiver = start("receive", base, "--record trial", process=True)
    sender = start("transmit", bench, "hi", process=True)
    assert json.loads(receiver.process.stdout.readline())["text"] == "hi"
    for command in (receiver, sender):
        command.process.send_signal(ending)
        command.finish(0 if ending == signal.SIGTERM else 130)
        assert "frame" in command.said.split("interrupted")[0]
    assert open_recording(tmp_path / "trial.sigmf-meta").samples > 100_000
    assert not list(tmp_path.glob("urasim*"))


def test_a_closed_pipe_ends_both_commands_quietly(start, device, tmp_path):
    receiver = start("receive", device("base", radios=2, speed=1), "--record trial", process=True)
    sender = start("transmit", device("bench", radios=2, speed=1), "hi", process=True)
    for command in (receiver, sender):
        command.process.stdout.readline()
        command.process.stdout.close()
        assert command.process.wait(PATIENCE) == 141
        assert "Traceback" not in command.said and "Broken" not in command.said
    assert open_recording(tmp_path / "trial.sigmf-meta").samples > 100_000
    assert not list(tmp_path.glob("urasim*"))


def test_frames_that_find_the_queue_full_are_dropped_whole_and_counted(start, device, monkeypatch):
    """The decoder is held until the radio has been closed, when all six frames have come."""
    closed, close, decode = threading.Event(), Source.close, Waveform.decode
    monkeypatch.setattr(Source, "close", lambda source: (close(source), closed.set()))
    monkeypatch.setattr(Waveform, "decode", lambda *a, **k: closed.wait() and decode(*a, **k))
    sender = start("transmit", device("bench", radios=2), "--frames 6 --seed 3")
    receiver = start("receive", device("base", radios=2), "--frames 6 --queue-frames 2")
    received, said = receiver.finish(), receiver.said
    kept = {row["frame"] for row in received}
    assert len(kept) in (2, 3)  # The queue, and perhaps one in the decoder's hand.
    assert pairs(received) == pairs(sender.finish(), without=set(range(6)) - kept)
    assert f"6 frames: {len(kept)} decoded, {6 - len(kept)} dropped" in said
    assert said.count("cannot keep up") == 1


def test_noise_alone_says_what_to_check(words, device, capsys):
    assert main(words("receive", device("base", dc=0.1), "--seconds 0.2")) == 0
    printed, said = capsys.readouterr()
    assert printed == "" and "no beacon found: check" in said and "0 frames" in said


def test_a_device_that_hears_no_beacon_sends_nothing_and_says_so(words, device, capsys):
    flags = "--trial cell --rx-gain 30 --sample-rate 2e5 --period 0.1"
    assert main(words("transmit", device("a", unplug=3.2), flags)) == 1
    printed, said = capsys.readouterr()
    assert printed == "" and said.count("not locked to a beacon") == 1


@pytest.mark.parametrize(
    ("command", "faults", "flags", "cause"),
    [
        ("receive", {"unplug": 0.15}, "", "is it unplugged?"),
        ("receive", {"unplug": 0.3, "wait_for_tx": 1}, "--trial cell --tx-gain 0", "unplugged?"),
        ("receive", {"stall": 0}, "--timeout 0.1", "has not moved for 0.1 s"),
        ("receive", {}, "--trial cell", "needs an explicit --tx-gain"),
        ("receive", {}, "--tx-gain 3", "--tx-gain is for --trial cell"),
        ("receive", {}, "--antennas 5", "has 4 receive channels, not 5"),
        ("receive", {}, "--trial free --period 1", "--period is for --trial bench"),
        ("receive", {}, "--trial free --no-refine", "are for --trial bench or cell"),
        ("receive", {}, "--radio-rate 2e5", "cannot hold the signal"),
        ("receive", {}, "--stream-args buffers", "must be like KEY=VALUE"),
        ("transmit", {}, "--rate 2", "--rate is for --trial free"),
        ("transmit", {}, "--trial free --rate 0 hi", "--rate must be from"),
        ("transmit", {}, "--trial free " + "x" * 256, "at most 255 bytes, not 256"),
        ("receive", {}, "--detector best", "best"),
        ("receive", {}, "--seconds nan", "--seconds must be a finite number"),
        ("transmit", {"unplug": 0.3}, "", "is it unplugged?"),
        ("transmit", {}, "much-too-long", "a message holds 6"),
        ("transmit", {}, "--period 0.001", "shorter than a frame"),
        ("transmit", {}, "--device type=b200", "must name its driver"),
        ("transmit", {}, "--precoder 1 --outputs 2", "leave out the other flags"),
        ("transmit", {}, "--trial beacon hi", "sends no messages"),
        ("transmit", {}, "--trial cell --outputs 2", "--outputs is for --trial bench or beacon"),
    ],
)
def test_what_cannot_work_ends_with_its_cause(
    words, device, capsys, tmp_path, command, faults, flags, cause
):
    assert main(words(command, device("a", **faults), flags)) == 1
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert not list(tmp_path.glob("urasim*"))


@pytest.mark.parametrize("given", [["--gain", "0"], ["--frequency", "915e6"]])
def test_transmitting_needs_an_explicit_frequency_and_gain(capsys, given):
    with pytest.raises(SystemExit, match="2"):
        main(["transmit", "--device", "driver=urasim", *given])
    assert "required" in capsys.readouterr().err


def test_a_recording_is_overwritten_only_if_asked_and_only_by_a_radio_that_works(
    words, device, tmp_path
):
    data = tmp_path / "trial.sigmf-data"
    data.write_bytes(b"precious")
    flags = f"--seconds 0.01 --record {tmp_path / 'trial'}"
    assert main(words("receive", device("a"), flags)) == 1
    assert main(words("receive", device("a", rx=1), f"{flags} --antennas 2 --force")) == 1
    assert data.read_bytes() == b"precious"
    assert main(words("receive", device("a"), f"{flags} --force")) == 0
    assert data.stat().st_size == 10_000 * 2 * 8


def test_json_gives_each_message_its_offsets_and_those_of_its_beacon(start, device):
    receiver = start("receive", device("base", radios=3), "--scramble --frames 5")
    start("transmit", device("beacon", radios=3, ppm=10), "--trial beacon --frames 5")
    flags = "--scramble --trial cell --rx-gain 30 --frames 1 --delay 0 hello"
    start("transmit", device("a", radios=3, delay=0.6), flags).finish()
    (row,) = receiver.finish()
    assert row["timing_offset"] == pytest.approx(0.6, abs=0.1)
    assert abs(row["frequency_offset"]) < 30 and row["beacon_snr_db"] > 10
    assert row["carrier_offset"] == pytest.approx(9150, abs=30)


@pytest.mark.parametrize("messages", ["a1 b2", "dev1 dev2 dev3 dev4"])
def test_the_manuals_bench_trial_delivers_messages_that_are_alike(
    start, device, checkout, messages
):
    scheme = f"--scheme {checkout}/examples/packets.toml --frames 4"
    receiver = start("receive", device("base", radios=2), scheme)
    sent = start("transmit", device("bench", radios=2, ppm=2), f"{scheme} {messages}").finish()
    assert {row["text"] for row in sent} == set(messages.split())
    assert pairs(receiver.finish()) == pairs(sent)
    assert f"{len(sent)} packets, and 0 incomplete" in receiver.said


def test_a_distant_device_is_found_within_the_radius_and_reports_its_distance(start, device):
    receiver = start("receive", device("base", radios=3), "--scramble --frames 5 --radius 1500")
    start("transmit", device("beacon", radios=3), "--trial beacon --frames 5")
    flags = "--scramble --trial cell --rx-gain 30 --frames 1 --delay 0 hello"
    start("transmit", device("a", radios=3, delay=8), flags).finish()  # 8 us: 1,200 m and back
    (row,) = receiver.finish()
    assert row["text"] == "hello" and row["distance"] == pytest.approx(1200, abs=50)
    assert row["delay"] == pytest.approx(8e-6, abs=3e-7)
