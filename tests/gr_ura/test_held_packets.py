"""What a receiver block holds is delivered or accounted for, whatever happens around it."""

import threading

import numpy as np
import pytest
from gnuradio import blocks, gr, ura
from gnuradio.ura.support import receiving_block
from gnuradio.ura.support.upstream import Upstream, upstream_of

from tests.gr_ura.flowgraphs import PATIENCE, Inbox, logged, run, wait_for
from tests.ura_cli.captures import Air
from ura.air.free import free_stream
from ura.air.receiving import receiver

AIR = Air(free=True)


class Tap(gr.basic_block):
    """Gives its samples, and then nothing until it is given more."""

    def __init__(self, samples):
        super().__init__("tap", None, [np.complex64])
        self.samples = samples

    def general_work(self, inputs, outputs):
        part, self.samples = np.split(self.samples, [len(outputs[0])])
        outputs[0][: len(part)] = part
        threading.Event().wait(0 if len(part) else 0.005)
        return len(part)


@pytest.fixture
def holding(monkeypatch):
    """A running flowgraph whose receiver has taken six bursts, and published none."""
    monkeypatch.setattr(receiver, "LIVE_PAUSE_SECONDS", 3600)
    monkeypatch.setattr(receiving_block, "GRACE", PATIENCE)
    samples = AIR.capture(1)[0]
    top, tap = gr.top_block(), Tap(samples)
    top.connect(tap, block := ura.free_receiver(AIR.waveform, 1, live=True, threads=1))
    inbox = Inbox(top, block, "messages")
    top.start()
    wait_for(lambda: block.counts["samples"] > len(samples) - 9000 and not len(tap.samples))
    wait_for(lambda: block.nitems_read(0) >= len(samples) - 1)
    assert not len(inbox)
    yield top, tap, block, inbox
    top.stop()
    top.wait()


def payloads(inbox):
    return sorted(payload.hex() for _, payload in inbox.pdus)


def test_they_arrive_after_lock_and_unlock(holding):
    top, _, block, inbox = holding
    top.lock()
    top.unlock()
    wait_for(lambda: len(inbox) == 6)
    assert payloads(inbox) == AIR.sent
    assert (block.counts["packets"], block.counts["undelivered"]) == (6, 0)


def test_they_arrive_even_if_unlocking_interrupts_the_decoder(holding, monkeypatch):
    top, tap, _, inbox = holding
    monkeypatch.setattr(receiving_block, "GRACE", 0)
    top.lock()
    top.unlock()
    tap.samples = np.zeros(100, np.complex64)
    wait_for(lambda: len(inbox) == 6)
    assert payloads(inbox) == AIR.sent


def test_stopping_counts_and_logs_them(holding, capfd):
    top, _, block, inbox = holding
    top.stop()
    top.wait()
    assert (len(inbox), block.counts["undelivered"]) == (0, 6)
    assert "stopped with 6 packets undelivered" in logged(capfd)


@pytest.mark.parametrize("throttled", [False, True])
def test_a_file_is_never_shed_and_a_stand_in_for_a_radio_names_the_setting(
    tmp_path, monkeypatch, capfd, throttled
):
    np.zeros(7_000_000, np.complex64).tofile(tmp_path / "a")
    top, block = gr.top_block(), ura.free_receiver(AIR.waveform, 1, live=True, threads=1)
    seen, decode = [], free_stream.decode_piece

    def slow(piece, stop):
        """The first piece is held for as long as the source goes on."""
        while not seen or seen[-1] != block.counts["samples"] or (throttled and seen[-1] < 6.9e6):
            seen.append(block.counts["samples"])
            stop.wait(0.2)
        return decode(piece, stop)

    monkeypatch.setattr(free_stream, "decode_piece", slow)
    throttle = [blocks.throttle(8, 1e9)] * throttled
    top.connect(blocks.file_source(8, str(tmp_path / "a")), *throttle, block)
    run(top)
    assert (block.counts["shed"] > 0) == throttled == ("Source is set to Live" in logged(capfd))


def test_only_what_lies_upstream_counts():
    edges = "file_source0:0->a0:0\nsoapy_source0:0->fir_filter0:0\nfir_filter0:0->b0:0\n"
    assert upstream_of("a0", edges) == Upstream(from_files=True)
    assert upstream_of("b0", edges) == Upstream(may_change_rate=True)
    assert upstream_of("b0", edges + "a0:0->b0:1\n") == Upstream(may_change_rate=True)
    assert upstream_of("c0", edges) == Upstream()
