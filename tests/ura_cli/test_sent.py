"""`ura decode --sent` with the list of a sender, who counts frames from its own start."""

import json
from dataclasses import replace

import numpy as np
import pytest

import ura
from tests.ura_cli.walks import AIR, SCHEME, walk
from ura.recordings.sent import SentList

NEW = [[bytes([n]) * 6] for n in range(12)]
IN_TURN = [[bytes([(4 * n + k) % 5]) * 6 for k in range(4)] for n in range(12)]
SAME = NEW[:1] * 12


def write(path, *lists):
    rows = ((n, each) for frames in lists for n, frame in enumerate(frames) for each in frame)
    lines = (json.dumps({"frame": n, "payload": each.hex(), "text": None}) for n, each in rows)
    path.write_text("\n".join(lines))
    return path


def scored(path, heard, air=AIR):
    """`heard` has each period's payloads, or None where even the beacon was missed."""
    sent = SentList(path)
    for number, payloads in enumerate(heard):
        if payloads is not None:
            sent.hear(700.3 + number * air.period_samples, payloads)
    return sent.score(air)


def test_a_receiver_that_starts_late_and_stops_early_has_a_perfect_trial(ura_main, tmp_path):
    walk("w", range(5), messages=NEW[4:9])
    notes = ura_main("decode", "w", "--sent", write(tmp_path / "s", NEW), "--threads", 1)[2]
    assert "7 more were sent before or after" in notes
    assert notes.endswith("sent 5, missed 0, false 0, Pe 0\n")


@pytest.mark.parametrize("frames", [NEW, IN_TURN, SAME])
def test_losses_count_from_the_first_beacon_to_the_last(tmp_path, frames):
    heard = [[], frames[3], None, frames[5], [*frames[6], b"false!"], []]
    each = len(frames[0])
    assert scored(write(tmp_path / "s", frames), heard) == (
        ura.Score(sent=6 * each, missed=3 * each, false=1),
        6 * each,
    )


def test_each_device_of_a_cell_counts_only_the_beacons_that_it_answers(tmp_path):
    path = write(tmp_path / "s", NEW[1:4], SAME[:4])
    heard = [[], SAME[0], NEW[1], [*SAME[0], *NEW[3]], [], SAME[0], [], SAME[0]]
    assert scored(path, heard) == (ura.Score(sent=7, missed=1, false=0), 0)


def test_another_trials_list_is_all_errors(tmp_path):
    assert scored(write(tmp_path / "s", NEW[:5]), NEW[5:8]) == (ura.Score(5, 5, 3), 0)


def test_a_packet_that_began_before_the_recording_is_not_missed(tmp_path):
    air = replace(AIR, scheme=replace(SCHEME, packets=True))
    span = ura.Packets(air.scheme).frames_for(6)
    frames = [each for packet in NEW[:3] for each in [[]] * (span - 1) + [packet]]
    heard = [[]] * (span - 1) + frames[span:]
    assert scored(write(tmp_path / "s", frames), heard, air) == (ura.Score(2, 0, 0), 1)


def test_free_running_packets_are_scored_too(ura_main, tmp_path):
    free, gap = ura.FreeRunning(), np.zeros(3000)
    bursts = np.hstack([part for n in (2, 3, 5) for part in (gap, free.burst(NEW[n][0]), gap)])
    noise = np.random.default_rng(0).normal(0, 0.01, 2 * len(bursts)).view(complex)
    (bursts + noise).astype("c8").tofile("b.cf32")
    sent = write(tmp_path / "s", NEW)
    notes = ura_main("decode", "b.cf32", "--free", "--sent", sent, "--threads", 1)[2]
    assert notes.endswith("sent 4, missed 1, false 0, Pe 0.25\n")
