import threading
import time

import psutil
import pytest

import ura
from tests.ura.air.channel import stream_of
from ura.air import Synchroniser, Waveform
from ura.air.live import LiveDecoder

WAVEFORM = Waveform(ura.Scheme(4, 12, 128, "fourier"))


def children():
    return set(psutil.Process().children())


@pytest.fixture
def frame():
    samples, sent = stream_of(WAVEFORM, 1)
    return Synchroniser(WAVEFORM, len(samples)).push(samples)[0], sent[0]


def test_frames_move_to_the_process_and_back_if_it_dies(frame, monkeypatch):
    capture, sent = frame
    local, decode = [], ura.decode
    monkeypatch.setattr(
        "ura.air.beacon.waveform.decode", lambda *a, **k: local.append(1) or decode(*a, **k)
    )
    before = children()
    decoder = LiveDecoder(WAVEFORM, threading.Event(), threads=2)

    def decoded_here():
        local.clear()
        assert ura.score(sent, decoder.decode(capture).bits).errors == 0
        return bool(local)

    decoder.start()
    try:
        for _ in range(600):
            if not decoded_here():
                break
            time.sleep(0.1)
        assert not decoded_here()
        (worker,) = children() - before
        worker.kill()
        assert decoded_here()
    finally:
        decoder.stop()
    assert children() <= before


def test_one_thread_means_no_process(frame):
    before = children()
    decoder = LiveDecoder(WAVEFORM, threading.Event(), threads=1)
    decoder.start()
    assert children() <= before
    assert ura.score(frame[1], decoder.decode(frame[0]).bits).errors == 0
