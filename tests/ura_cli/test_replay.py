"""A recording in place of a radio."""

import json

import numpy as np
import pytest

import ura
from tests.ura_cli.captures import SCHEME, Air, payloads_in
from ura.air.receiving import Chunk
from ura.air.simulated import Scene
from ura.recordings import Writer, playback
from ura.recordings.looped_cell import record_cell
from ura_cli.main import main


class Time:
    now = 100.0

    def monotonic(self):
        return self.now

    time = monotonic

    def sleep(self, seconds):
        self.now += seconds


def test_samples_come_at_their_rate_and_a_slow_reader_loses_a_counted_run(monkeypatch):
    monkeypatch.setattr(playback, "time", clock := Time())
    stream, position, gaps = np.arange(10_000.0)[None] + 0j, 0, []
    for chunk in playback.paced([Chunk(stream[:, :7000], utc=5.0), Chunk(stream[:, 7000:])], 1000):
        position += chunk.lost
        gaps += [chunk.lost] if chunk.lost else []
        assert (chunk.samples[0, 0], chunk.utc) == (position, None)
        assert chunk.arrival == pytest.approx(100 + position / 1000) and chunk.arrival <= clock.now
        position += chunk.samples.shape[1]
        clock.sleep({2000: 0.9, 5000: 2.0}.get(position, 0))
    assert gaps == [pytest.approx(1500, abs=40)] and clock.now == pytest.approx(110, abs=0.03)


def test_a_cell_is_looped_with_the_settings_that_it_stores(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(playback, "BUFFER_SECONDS", 1e3)
    waveform = ura.Waveform(SCHEME, period=0.02)
    sent = record_cell(tmp_path / "a", waveform, 3, 4, Scene((10, 20)), frames=2, seed=1)
    words = f"receive --replay {tmp_path / 'a'} --frames 5 --json --threads 1"
    assert main(words.split()) == 0
    rows = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    for number in range(5):
        heard = {bytes.fromhex(row["payload"]) for row in rows if row["frame"] == number}
        assert heard == set(sent[number % 2])


def test_packets_are_replayed_at_the_files_rate_and_shift(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(playback, "BUFFER_SECONDS", 1e3)
    air = Air(free=True)
    with Writer(tmp_path / "a", 2, waveform=air.waveform, sample_rate=2e6, shift=3e5) as writer:
        writer.write(air.capture(2, 2e6, 3e5))
    assert main(f"receive --replay {tmp_path / 'a'} --frames 12 --json --threads 1".split()) == 0
    assert payloads_in(capsys.readouterr().out) == sorted(2 * air.sent)


def test_what_cannot_be_replayed_is_refused(tmp_path, capsys):
    with Writer(tmp_path / "bare", 1, SCHEME) as writer:
        writer.write(np.ones((1, 512), complex))
    assert main(["receive", "--replay", str(tmp_path / "bare")]) == 1
    assert "stores its waveform" in capsys.readouterr().err
    with pytest.raises(SystemExit, match="2"):
        main(["receive", "--frequency", "915M"])
    assert "required: --device" in capsys.readouterr().err
