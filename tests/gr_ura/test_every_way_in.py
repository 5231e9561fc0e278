"""One damaged capture through an array, a file, a pipe, a radio and a block."""

import functools
import json
from dataclasses import asdict

import numpy as np
import pytest
from gnuradio import gr
from gnuradio import ura as gr_ura

import ura
from tests.gr_ura.flowgraphs import SMALL, Inbox, feed, frames_of, run
from tests.ura.recordings.other_programs import fifo, sample_bytes
from tests.ura_cli.captures import SCHEME_FLAGS, SPACING, Air
from ura.air.receiving import Chunk, Fault, Receiver
from ura.radio import reconnecting
from ura.radio.base import Delivery
from ura_cli.main import main

BEACON, FREE = Air(free=False), Air(free=True)


@functools.cache
def damaged(air):
    """I and Q are swapped, an antenna is dead, the first round has a NaN and the third is cut."""
    samples = air.capture(3)[:, : 2 * SPACING + 5200].conj()
    samples[2] = 0
    samples[:, 5000:5600] = np.nan if not air.free else samples[:, 5000:5600]
    return samples


class StandIn(Delivery):
    """A radio that gives the capture in short reads, and is then stopped by --seconds."""

    def __init__(self, samples, settings, warn):
        super().__init__(settings, warn)
        self.radio_rate = settings.sample_rate
        self._reads = iter(np.array_split(samples, 7, axis=1))

    def read_raw(self):
        return Chunk(next(self._reads))

    def close(self):
        pass


def by_array(air, samples, capsys):
    found = air.waveform.receive(samples, threads=1)
    return [p for each in found for p in ([each.payload] if air.free else each.payloads)]


def command(capsys, *words):
    assert main([*map(str, words), "--json", "--threads", "1"]) == 0
    rows = map(json.loads, capsys.readouterr().out.splitlines())
    return [bytes.fromhex(row["payload"]) for row in rows]


def by_file(air, samples, capsys):
    with open("a.cf32", "wb") as file:
        file.write(sample_bytes(samples, "f32"))
    return command(capsys, "decode", "a.cf32", "--antennas", len(samples), *air.flags)


def by_pipe(air, samples, capsys):
    with fifo("pipe", sample_bytes(samples, "f32")):
        return command(capsys, "decode", "pipe", "--antennas", len(samples), *air.flags)


def by_radio(air, samples, capsys):
    trial = ("--trial", "free") if air.free else (*SCHEME_FLAGS, "--period", SPACING / 1e6)
    radio = "--device", "driver=standin", "--frequency", 915e6, "--antennas", len(samples)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(reconnecting.SOURCES, "standin", functools.partial(StandIn, samples))
        return command(capsys, "receive", *radio, *trial, "--seconds", samples.shape[1] / 1e6)


def by_block(air, samples, capsys):
    kinds = {ura.Scheme: gr_ura.receiver, ura.Waveform: gr_ura.air_receiver}
    kind = kinds.get(type(air.waveform), gr_ura.free_receiver)
    top, block = gr.top_block(), kind(air.waveform, len(samples), threads=1)
    feed(top, block, samples)
    inbox = Inbox(top, block, "messages")
    run(top)
    return [payload for _, payload in inbox.pdus]


@pytest.fixture
def report(tmp_path, monkeypatch, capsys):
    """Gives the payloads that come out of a way in, and its receiver's counts and faults."""
    monkeypatch.chdir(tmp_path)
    ended, faults = [], []

    def watch(name):
        step = getattr(Receiver, name)

        def watched(receiver, *arguments, **options):
            events = step(receiver, *arguments, **options)
            faults.extend(event.text for event in events if isinstance(event, Fault))
            ended.extend([receiver] * (name == "finish"))
            return events

        monkeypatch.setattr(Receiver, name, watched)

    for name in ("push", "poll", "finish"):
        watch(name)

    def through(way, air, samples):
        ended.clear()
        faults.clear()
        payloads = way(air, samples, capsys)
        (receiver,) = ended
        counts = asdict(receiver.counts) | {"seconds": round(receiver.counts.seconds, 6)}
        return sorted(payloads), counts, sorted(faults)

    return through


@pytest.mark.parametrize("air", [BEACON, FREE], ids=["beacon", "free"])
def test_every_way_in_gives_the_same_messages_counts_and_faults(report, air):
    payloads, counts, faults = expected = report(by_array, air, damaged(air))
    assert len(payloads) == (4 if air.free else 2) == counts["messages"]
    assert {payload.hex() for payload in payloads} < set(air.sent)
    lost = ["the stream ended in frame 2", "2 of 3 frames were not whole", "NaN"]
    for text in ["I and Q are swapped", "channel 2 may be dead", *lost * (not air.free)]:
        assert sum(text in fault for fault in faults) == 1
    for way in (by_file, by_pipe, by_radio, by_block):
        assert report(way, air, damaged(air)) == expected, way.__name__


def test_bare_frames_give_the_same_by_file_pipe_and_block(report):
    class Bare:
        waveform, flags = SMALL, SCHEME_FLAGS

    samples, sent = frames_of(3)
    samples = samples[:, :-10].copy()
    samples[1, 7] = np.nan
    payloads, counts, faults = expected = report(by_file, Bare, samples)
    assert set(payloads) == sent[1]
    assert [counts[fate] for fate in ("frames", "decoded", "refused", "lost")] == [3, 1, 1, 1]
    assert "1 of 3 frames were not whole" in faults
    assert report(by_pipe, Bare, samples) == report(by_block, Bare, samples) == expected


def test_the_command_prints_that_a_frame_was_not_whole(tmp_path, capsys):
    damaged(BEACON).T.tofile(tmp_path / "a.cf32")
    main(["decode", str(tmp_path / "a.cf32"), "--antennas", "3", *map(str, BEACON.flags)])
    assert "warning: 2 of 3 frames were not whole" in capsys.readouterr().err
