import io
import os
import threading
import tracemalloc

import numpy as np
import pytest

import ura
from tests.ura.recordings.checks import assert_holds, assert_refused, whole_frames
from tests.ura.recordings.other_programs import fifo, fifos, sample_bytes, wav
from tests.ura.recordings.saved import noise
from ura.recordings import open_recording

Y = noise(2, 300_000)


def test_standard_input_is_read_to_its_end(tmp_path, monkeypatch):
    (tmp_path / "a").write_bytes(sample_bytes(Y, "u8") + b"x")
    with open(tmp_path / "a") as file:
        monkeypatch.setattr("sys.stdin", file)
        recording = assert_holds("-", Y[:, 140_000:], datatype="cu8", antennas=2, offset=140_000)
    assert (recording.name, recording.samples) == ("standard input", 160_000)


def test_frames_come_as_they_are_written_even_a_few_bytes_at_a_time(tmp_path):
    data, heard = wav(Y[:, :300], 1e6, "i24", size=0), threading.Event()

    def write(file):
        for start in range(0, len(data), 7):
            file.write(data[start : start + 7])
            assert start < 1300 or heard.wait(30)

    with fifos([tmp_path / "pipe"], write) as pipe, open_recording(pipe) as recording:
        for number, frame in whole_frames(recording, 100):
            heard.set()
            np.testing.assert_array_equal(frame, Y[:, 100 * number : 100 * (number + 1)])
        assert number == 2
        with pytest.raises(ura.UraError, match="only once"):
            next(recording.source())


def test_several_fifos_are_antennas_even_if_one_is_filled_before_the_other(tmp_path):
    def write(*files):
        for file, row in zip(files, Y):
            file.write(row.tobytes())

    with fifos([tmp_path / "0", tmp_path / "1"], write) as pipes:
        assert_holds(pipes, Y)


def test_memory_does_not_grow_with_the_length(tmp_path):
    block = sample_bytes(Y, "f32")
    with fifos([tmp_path / "pipe"], lambda file: [file.write(block) for _ in range(30)]) as pipe:
        tracemalloc.start()
        with open_recording(pipe) as recording:
            assert sum(c.samples.shape[1] for c in recording.source() if c) == 30 * Y.size
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 6 * len(block)


def test_what_a_pipe_cannot_carry_is_refused(tmp_path, monkeypatch):
    np.save(array := io.BytesIO(), Y[:, :99])
    quiet = sample_bytes(Y[:, :3000] / 8, "u8")
    cases = {b"": "is empty", array.getvalue(): "needs a file", quiet: "--datatype"}
    for number, (data, cause) in enumerate(cases.items()):
        with fifo(tmp_path / str(number), data) as pipe:
            assert_refused(pipe, cause)
    assert_refused([tmp_path / "0", tmp_path / "1"], "--join is for files", join=True)
    screen, terminal = os.openpty()
    with open(screen), open(terminal) as keyboard:
        monkeypatch.setattr("sys.stdin", keyboard)
        assert_refused("-", "standard input is no pipe")
