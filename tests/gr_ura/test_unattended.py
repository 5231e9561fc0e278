"""What a flowgraph that nobody watches must survive."""

import gc
import signal
import subprocess
import sys
import threading
import weakref

import numpy as np
import pmt
import psutil
import pytest
from gnuradio import blocks, gr
from gnuradio import ura as gr_ura
from gnuradio.ura.support.block import Block
from threadpoolctl import threadpool_info

import ura
from tests.gr_ura.flowgraphs import (
    PATIENCE,
    SMALL,
    Inbox,
    Reception,
    finish,
    frames_of,
    logged,
    pdu,
    post,
    random_bits,
    run,
    wait_for,
)
from ura.channels import EqualPower

LENGTH = SMALL.frame_length
either_source = pytest.mark.parametrize("live", [False, True], ids=["file", "live"])


class Gate:
    """Stands in front of the real decoder, and holds each frame until it is opened."""

    def __init__(self, monkeypatch):
        self.reached, self.opened = threading.Event(), threading.Event()
        self.calls, self._decode = 0, ura.decode
        monkeypatch.setattr(ura, "decode", self)

    def __call__(self, *args, **options):
        self.calls += 1
        self.reached.set()
        assert self.opened.wait(PATIENCE)
        return self._decode(*args, **options)


def system_threads():
    return {thread.id for thread in psutil.Process().threads()}


@either_source
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_broken_sample_costs_its_own_frame_and_is_logged_once(value, live, capfd):
    samples, sent = frames_of(4)
    samples = samples.copy()
    samples[2, [LENGTH, 3 * LENGTH - 1]] = value
    reception = Reception(samples, live=live).run()
    assert reception.messages.by_frame == {0: sent[0], 3: sent[3]}
    assert reception.statuses == list(enumerate(["decoded", "refused", "refused", "decoded"]))
    assert reception.block.counts == {"decoded": 2, "dropped": 0, "refused": 2}
    reason = reception.frames.dicts[1]["reason"]
    assert "finite" in reason or "NaN" in reason
    assert logged(capfd).count("refused") == 1


def test_silence_and_clipping_cost_at_most_their_own_frames():
    samples, sent = frames_of(4)
    samples = samples.copy()
    samples[:, LENGTH : 2 * LENGTH] = 0
    parts = samples[:, 2 * LENGTH : 3 * LENGTH].view(np.float32)
    np.clip(parts, -0.5, 0.5, out=parts)
    reception = Reception(samples).run()
    found = reception.messages.by_frame
    assert (found[0], found.get(1), found[3]) == (sent[0], None, sent[3])
    assert [number for number, _ in reception.statuses] == [0, 1, 2, 3]


@either_source
def test_a_stream_that_ends_in_mid_frame_loses_just_that_frame(live, capfd):
    samples, sent = frames_of(3)
    reception = Reception(samples[:, :-10], live=live).run()
    assert reception.messages.by_frame == {0: sent[0], 1: sent[1]}
    assert "ended 10 samples before the end of frame 2" in logged(capfd)


@either_source
def test_an_exception_in_the_decoder_is_logged_once_and_the_flowgraph_goes_on(
    live, monkeypatch, capfd
):
    samples, sent = frames_of(4)
    failures, decode = [1, 2, 3], ura.decode

    def failing(*args, **options):
        if failures:
            raise np.linalg.LinAlgError(f"pivot {failures.pop()} is zero")
        return decode(*args, **options)

    monkeypatch.setattr(ura, "decode", failing)
    reception = Reception(samples, live=live).run()
    assert reception.messages.by_frame == {3: sent[3]}
    assert reception.block.counts == {"decoded": 1, "dropped": 0, "refused": 3}
    assert logged(capfd).count("LinAlgError: pivot") == 1


def test_a_live_source_never_waits_and_whole_frames_are_dropped_and_counted(monkeypatch, capfd):
    gate = Gate(monkeypatch)
    samples, sent = frames_of(40)
    reception = Reception(samples, live=True, queue_frames=2)
    reception.top.start()
    wait_for(lambda: reception.block.nitems_read(0) >= samples.shape[1] - 1)
    gate.opened.set()
    reception.top.wait()
    assert [number for number, _ in reception.statuses] == list(range(40))
    decoded = [number for number, status in reception.statuses if status == "decoded"]
    assert len(decoded) in (2, 3)
    assert reception.messages.by_frame == {number: sent[number] for number in decoded}
    assert reception.frames.dicts[-1]["dropped"] == 40 - len(decoded)
    assert logged(capfd).count("cannot keep up") == 1


def test_a_file_waits_for_a_slow_decoder_and_loses_nothing(monkeypatch):
    gate = Gate(monkeypatch)
    samples, sent = frames_of(8)
    reception = Reception(samples, queue_frames=1)
    reception.top.start()
    wait_for(lambda: reception.sources[0].nitems_written(0) == samples.shape[1])
    gate.opened.set()
    reception.top.wait()
    assert reception.messages.by_frame == sent


@either_source
def test_stopping_in_mid_decode_abandons_the_frame_and_leaves_no_thread(live, monkeypatch):
    Reception(frames_of(1)[0], threads=2).run()  # BLAS and FFT may start their pools once.
    before = system_threads()
    gate = Gate(monkeypatch)
    reception = Reception(frames_of(4)[0], repeat=True, live=live, threads=2)
    reception.top.start()
    assert gate.reached.wait(PATIENCE)
    reception.top.stop()
    assert reception.block.receiver._rivals.first.workers.cancel.wait(PATIENCE)
    gate.opened.set()
    reception.top.wait()
    assert (gate.calls, reception.block.counts["decoded"]) == (1, 0)
    assert reception.block.counts["dropped"] >= 1
    wait_for(lambda: system_threads() <= before)


@either_source
def test_a_second_run_counts_from_0_and_forgets_the_unfinished_frame(live):
    samples, sent = frames_of(3)
    reception = Reception(samples[:, :-100], live=live).run()
    for source in reception.sources:
        source.rewind()
    reception.run()
    assert reception.statuses == [(0, "decoded"), (1, "decoded")] * 2
    assert reception.messages.by_frame == {0: sent[0], 1: sent[1]}
    assert len(reception.messages) == 12


def relock(top, receiver):
    """Lock and unlock a running flowgraph three times, with some frames decoded around each."""
    top.start()
    for last in (False, False, False, True):
        goal = receiver.counts["decoded"] + 3
        wait_for(lambda goal=goal: receiver.counts["decoded"] >= goal)
        if not last:
            top.lock()
            top.unlock()
    top.stop()
    top.wait()


@either_source
def test_after_lock_and_unlock_frames_keep_the_numbers_that_the_source_gave_them(live):
    top = gr.top_block()
    source = gr_ura.cell_source(SMALL, 4, users=2, model=EqualPower(10), vector=True)
    receiver = gr_ura.receiver(SMALL, 4, vector=True, live=live, threads=1)
    top.connect(source, blocks.throttle(4 * gr.sizeof_gr_complex, 100 * LENGTH), receiver)
    sent, messages = Inbox(top, source, "sent"), Inbox(top, receiver, "messages")
    relock(top, receiver)
    truth, found = sent.by_frame, messages.by_frame
    assert len(found) >= 10
    assert all(payloads <= truth[number] for number, payloads in found.items())


def test_after_lock_and_unlock_the_receiver_finds_a_transmitters_frames_again():
    scheme = ura.Scheme(4, 12, 131, "fourier")  # No buffer holds a whole number of these frames.
    top, transmitter = gr.top_block(), gr_ura.transmitter(scheme)
    channel = gr_ura.channel(scheme, 1, 4, model=EqualPower(10), vector=True)
    receiver = gr_ura.receiver(scheme, 4, vector=True, threads=1)
    top.connect(transmitter, channel, receiver)
    payloads = ura.pack(random_bits(scheme, 2000))
    for payload in payloads:
        post(transmitter, pdu(payload))
    messages = Inbox(top, receiver, "messages")
    relock(top, receiver)
    found = messages.pdus  # Stopping may lose the last few on their way to the inbox.
    assert len(found) >= 10
    assert [metadata["frame"] for metadata, _ in found] == list(range(len(found)))
    assert {payload for _, payload in found} <= set(payloads)


def test_a_flood_at_a_slow_block_keeps_its_queue_bounded(capfd):
    top, source, slow = gr.top_block(), gr_ura.scoreboard(senders=0), Block("slow")
    handled = []
    slow.add_message_input("in", lambda message: handled.append(pmt.to_long(message)), backlog=10)
    top.msg_connect(source, "scores", slow, "in")
    for number in range(5000):
        post(slow, pmt.from_long(number), "in")
    finish(source)
    run(top)
    assert handled == [0, *range(4990, 5000)]
    assert logged(capfd).count("they arrive too fast") == 1


def test_two_receivers_share_a_flowgraph_and_leave_the_thread_settings_alone():
    other = ura.Scheme(3, 11, 100, seed=3)
    (first, sent_first), (second, sent_second) = frames_of(4), frames_of(4, 4, 3, other)
    Reception(second, other).run()  # Loads every library that has threads.
    before = threadpool_info()
    one = Reception(first, threads=2)
    two = Reception(second, other, top=one.top, live=True)
    one.run()
    assert (one.messages.by_frame, two.messages.by_frame) == (sent_first, sent_second)
    assert threadpool_info() == before


def test_blocks_are_freed_with_their_flowgraph():
    top = gr.top_block()
    source = gr_ura.cell_source(SMALL, 2, users=1, model=EqualPower(10), frames=1, vector=True)
    block = gr_ura.receiver(SMALL, 2, vector=True, live=True)
    top.connect(source, block)
    references = [weakref.ref(source), weakref.ref(block)]
    del source, block
    gc.collect()
    run(top)
    assert references[1]().counts["decoded"] == 1
    del top
    gc.collect()
    assert [reference() for reference in references] == [None, None]


ENDLESS = """
import threading
from gnuradio import gr, ura
scheme = ura.Scheme(4, 12, 128)
top, board = gr.top_block(), ura.scoreboard(verbose=True)
source = ura.cell_source(scheme, 4, users=3, vector=True)
receiver = ura.receiver(scheme, 4, vector=True, live=True)
top.connect(source, receiver)
top.msg_connect(source, "sent", board, "sent")
top.msg_connect(receiver, "frames", board, "frames")
top.run()
print("left:", [each.name for each in threading.enumerate() if each.name.startswith("ura")])
"""


def test_ctrl_c_ends_an_endless_flowgraph_cleanly():
    with subprocess.Popen([sys.executable, "-c", ENDLESS], stdout=subprocess.PIPE) as child:
        try:
            next(line for line in child.stdout if line.startswith(b"frame 3:"))
            child.send_signal(signal.SIGINT)
            output = child.communicate(timeout=PATIENCE)[0]
        finally:
            child.kill()
    assert (child.returncode, output.splitlines()[-1]) == (0, b"left: []")
