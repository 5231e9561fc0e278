import threading
import time
import tracemalloc
from functools import cache

import numpy as np
import pytest

from tests.ura.air.free.air import WAVEFORM, crowd, decoded, payloads_of, placed
from ura import UraError
from ura.air.free import FreeStream, free_stream
from ura.air.free.conditioning import HOP_SAMPLES
from ura.air.free.pieces import CORE_HOPS

PIECE = CORE_HOPS * HOP_SAMPLES
# A burst belongs to the piece in which its first symbol peaks, 28 samples after it starts.
CUT = PIECE - 28
BURSTS = [
    (0, b"first sample", 10),
    (CUT - 100_000, b"L" * 255, 30),
    (CUT - 60, b"before", 3),
    (CUT, b"on the cut", 0),
    (CUT + 20_000, b"under a long burst of the last piece", 0),
    (2 * PIECE - 5000, b"under a long burst of the next piece", 0),
    (2 * PIECE, b"M" * 255, 30),
    (720_000 - WAVEFORM.air_samples(11), b"last sample", 10),
]


@cache
def capture():
    return placed(720_000, BURSTS)


@cache
def whole():
    return facts(decoded(capture()))


def facts(packets):
    return [(p.payload, p.start, p.frequency_offset, p.snr_db, *p.channel) for p in packets]


def test_no_packet_is_lost_or_doubled_at_a_cut():
    assert [row[:2] for row in whole()] == [(payload, start) for start, payload, _ in BURSTS]


def test_a_long_burst_arrives_under_a_stronger_one_that_ends_past_its_piece():
    bursts = [(CUT - 1000, b"A" * 255, 0), (CUT + 100_000, b"B" * 255, 25)]
    assert payloads_of(decoded(placed(540_000, bursts))) == [b"A" * 255, b"B" * 255]


def test_chunking_changes_nothing():
    edges = np.sort(np.random.default_rng(0).integers(0, 720_000, 300))
    stream = FreeStream(WAVEFORM, 1, threads=1)
    chunks = np.split(capture(), [1, 1, *edges], axis=1)
    early = [packet for chunk in chunks for packet in stream.push(chunk)]
    assert len(early) >= 3
    assert facts(early + stream.finish()) == whole()
    assert (stream.position, stream.found, stream.shed) == (720_000, len(BURSTS), 0)


def warm_processes(stream):
    """Wait until the stream's pieces go to processes, and return those."""
    pool, deadline = stream.workers, time.monotonic() + 100
    pool.warm_up()
    while not pool._processes.warm and time.monotonic() < deadline:
        time.sleep(0.05)
    return pool._processes._processes


def test_processes_give_the_same_packets_and_are_gone_afterwards():
    stream = FreeStream(WAVEFORM, 1, threads=2)
    processes = warm_processes(stream)
    packets = stream.push(capture()) + stream.finish()
    assert [row[:2] for row in facts(packets)] == [row[:2] for row in whole()]
    assert len(processes) == 2 and all(process.poll() is not None for process in processes)


def test_a_worker_that_dies_costs_no_packet():
    stream = FreeStream(WAVEFORM, 1, threads=2)
    warm_processes(stream)[0].kill()
    assert payloads_of(stream.push(placed(9000, [(0, b"hi", 10)])) + stream.finish()) == [b"hi"]


def test_a_dask_cluster_gives_the_same_packets():
    distributed = pytest.importorskip("distributed")
    options = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    options |= {"protocol": "tcp://", "host": "127.0.0.1", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster:
        packets = WAVEFORM.receive(capture(), scheduler=cluster.scheduler_address)
    assert [row[:2] for row in facts(packets)] == [row[:2] for row in whole()]


def test_a_gap_is_the_same_as_missing_samples():
    y = placed(70_000, [(100, b"before", 5), (50_000, b"after", 5)], antennas=2)
    y[:, 15_000:45_000] = np.nan
    stream = FreeStream(WAVEFORM, 2, threads=1)
    packets = stream.push(y[:, :15_000]) + stream.gap(30_000) + stream.gap(None)
    packets += stream.push(y[:, 45_000:]) + stream.finish()
    assert facts(packets) == facts(decoded(y))
    assert payloads_of(packets) == [b"after", b"before"]


def test_a_gap_of_days_costs_nothing_and_keeps_the_time():
    y = placed(12_000, [(500, b"tick", 10)])
    stream = FreeStream(WAVEFORM, 1, threads=1)
    assert [packet.start for packet in stream.push(y) + stream.gap(10**12)] == [500]
    assert [packet.start for packet in stream.push(y) + stream.finish()] == [10**12 + 12_500]


@pytest.mark.parametrize("seed", range(4))
def test_short_stretches_between_random_gaps_give_every_packet(seed):
    rng = np.random.default_rng(seed)
    stream, packets, starts = FreeStream(WAVEFORM, 1, threads=1), [], []
    for _ in range(4):
        packets += stream.gap(int(rng.integers(10 ** rng.integers(3, 7))))
        starts.append(stream.position)
        packets += stream.push(placed(5500, [(0, b"", 10)], seed=rng))
    assert [packet.start for packet in packets + stream.finish()] == starts
    assert stream.shed == 0


def test_a_piece_that_fails_is_counted_and_the_stream_goes_on(monkeypatch):
    stream = FreeStream(WAVEFORM, 1, warn=(warnings := []).append, threads=1)
    y = placed(12_000, [(500, b"tick", 10)])
    with monkeypatch.context() as patch:
        patch.setattr(free_stream, "decode_piece", lambda piece, stop: 1 / 0)
        assert stream.push(y) + stream.gap(10**6) == []
    assert payloads_of(stream.push(y) + stream.finish()) == [b"tick"]
    assert stream.shed == PIECE
    assert len(warnings) == 1 and "ZeroDivisionError" in warnings[0]


def test_a_flush_gives_what_has_come_and_nothing_comes_twice():
    y = placed(30_000, [(0, b"whole", 10), (12_000, b"cut by the pause", 10)])
    stream = FreeStream(WAVEFORM, 1, threads=1)
    assert payloads_of(stream.push(y[:, :18_000]) + stream.flush()) == [b"whole"]
    assert payloads_of(stream.push(y[:, 18_000:]) + stream.finish()) == [b"cut by the pause"]


def test_a_live_stream_sheds_and_counts_in_flat_memory_while_the_decoder_is_stuck(monkeypatch):
    release, warnings = threading.Event(), []
    monkeypatch.setattr(
        free_stream, "decode_piece", lambda piece, stop: release.wait(100) and free_stream.Decoded()
    )
    stream = FreeStream(WAVEFORM, 1, warn=warnings.append, threads=1, live=True)
    y, held = placed(PIECE, []), []
    tracemalloc.start()
    try:
        for _ in range(30):
            assert stream.push(y) == []
            held.append(tracemalloc.get_traced_memory()[0])
        assert stream.busy
    finally:
        tracemalloc.stop()
        release.set()
    assert stream.finish() == []
    assert stream.shed == 12 * PIECE
    assert held[-1] - held[21] < y.nbytes / 10
    assert len(warnings) == 1 and "cannot keep up" in warnings[0]


def test_a_live_stream_rides_out_a_rush_but_keeps_no_long_queue_in_an_overload(monkeypatch):
    turns = threading.Semaphore(0)
    monkeypatch.setattr(
        free_stream, "decode_piece", lambda *_: turns.acquire(timeout=100) and free_stream.Decoded()
    )
    stream, y = FreeStream(WAVEFORM, 1, warn=len, threads=1, live=True), placed(PIECE, [])

    def shed_of(pieces, waiting):
        """Of so many more pieces, after the decoder has left so many waiting."""
        while stream.workers.waiting > waiting:
            turns.release()
            stream.workers.take()
        before = stream.shed
        for _ in range(pieces):
            stream.push(y)
        return (stream.shed - before) // PIECE

    try:
        assert [shed_of(15, 0), shed_of(15, 0), shed_of(18, 0)] == [0, 0, 2]
        assert [shed_of(4, 10), shed_of(4, 2), shed_of(15, 0)] == [4, 3, 0]
    finally:
        turns.release(100)
        stream.close()


def test_a_background_stream_never_waits_and_closing_it_interrupts_the_decoder(monkeypatch):
    began, stopped = threading.Event(), []

    def stuck(piece, stop):
        began.set()
        stopped.append(stop.wait(100))
        return free_stream.Decoded()

    monkeypatch.setattr(free_stream, "decode_piece", stuck)
    stream = FreeStream(WAVEFORM, 1, threads=1, background=True)
    assert stream.push(placed(3 * PIECE, [])) + stream.flush() == []
    assert began.wait(100) and stream.busy and stream.workers.full
    stream.close()
    assert (stopped[0], stream.shed, stream.busy) == (True, 0, False)


def test_clipping_in_one_burst_and_a_dead_channel_are_told_once():
    y = placed(80_000, [(50_000, b"too loud", 40)], antennas=3) / 50
    y[2] = 0
    warnings = []
    decoded(np.clip(y.view(np.float32), -1, 1).view(np.complex64), warn=warnings.append)
    assert [text.split(",")[0] for text in warnings] == [
        "clipping on channels 0",
        "channel 2 may be dead",
    ]


def test_a_healthy_crowd_gives_no_warning():
    warnings = []
    decoded(crowd(4, 3, (0, 40))[1].samples, warn=warnings.append)
    assert warnings == []


def test_wrong_use_is_refused_by_name():
    with pytest.raises(UraError, match="waveform must be a FreeRunning"):
        FreeStream(1e6, 1)
    stream = FreeStream(WAVEFORM, 2)
    with pytest.raises(UraError, match=r"shape \(2, samples\)"):
        stream.push(np.zeros((3, 10), complex))
    with pytest.raises(UraError, match="missing"):
        stream.gap(-1)
    assert stream.finish() == stream.finish() == []
    with pytest.raises(UraError, match="has ended"):
        stream.push(np.zeros((2, 10), complex))
