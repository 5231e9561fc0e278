import numpy as np
import psutil
import pytest

from tests.ura.recordings.checks import assert_holds, assert_refused
from tests.ura.recordings.other_programs import sample_bytes, wav
from tests.ura.recordings.saved import noise, save_sigmf
from ura.recordings import open_recording

Y = noise(2, 900)
PARTS = np.split(Y, [250, 251], axis=1)


def save_each(folder, contents, name="part{}"):
    paths = [folder / name.format(number) for number in range(len(contents))]
    for path, content in zip(paths, contents):
        path.write_bytes(content)
    return paths


@pytest.mark.parametrize("whole", [sample_bytes(Y, "i16"), wav(Y, 1e6)], ids=["raw", "wav"])
def test_a_file_that_was_split_in_mid_sample_is_joined(tmp_path, whole):
    paths = save_each(tmp_path, [whole[:1001], whole[1001:5003], b"", whole[5003:]], "{}.sc16")
    assert assert_holds(paths, Y, antennas=2, join=True).notes == []


def test_parts_with_headers_of_their_own_are_joined_whatever_their_kind(tmp_path):
    (first,) = save_each(tmp_path, [wav(PARTS[0], 1e6, "f32")])
    np.save(tmp_path / "last.npy", PARTS[2])
    paths = [first, save_sigmf(tmp_path / "middle", PARTS[1]), tmp_path / "last.npy"]
    recording = assert_holds(paths, Y, join=True)
    assert (recording.sample_rate, len(recording.runs)) == (1e6, 1)


def test_the_parts_own_indices_show_a_gap(tmp_path):
    starts = (7000, 7250, 7300)
    paths = [save_sigmf(tmp_path / str(n), part, offset=n) for n, part in zip(starts, PARTS)]
    runs = assert_holds(paths, Y, join=True).runs
    assert [run[:3] for run in runs] == [(0, 251, 0), (300, 949, 49)]


def test_many_parts_are_opened_one_at_a_time_and_a_shells_order_is_noted(tmp_path):
    paths = save_each(tmp_path, [wav(part, 1e6) for part in np.split(Y, 100, axis=1)])
    before = psutil.Process().num_fds()
    with open_recording(paths, join=True) as recording:
        np.testing.assert_array_equal(recording.read(0, 900), Y)
        assert psutil.Process().num_fds() <= before + 1 and not recording.notes
    with open_recording(sorted(paths), join=True) as recording:
        assert "part19 is joined before" in recording.notes[0]


def test_parts_that_do_not_match_are_refused(tmp_path):
    paths = save_each(tmp_path, [wav(Y, 1e6), wav(Y, 2e6), wav(Y[:1], 1e6)])
    assert_refused(paths[:2], "differ in their sample rate", join=True)
    assert_refused(paths[::2], "holds 2 antennas and .* holds 1", join=True)


def test_without_the_flag_uneven_or_wide_files_suggest_it(tmp_path):
    assert_refused(save_each(tmp_path, [wav(part, 1e6) for part in PARTS]), "--join")
    with open_recording(save_each(tmp_path, [part[0].tobytes() for part in PARTS])) as recording:
        assert "--join" in recording.notes[-1]
