import json
import subprocess
import sys

import numpy as np
import pytest
import sigmf

import ura
from tests.ura.recordings.checks import whole_frames
from tests.ura.recordings.saved import noise
from ura.recordings import Writer, open_recording

SCHEME = ura.Scheme(slots=2, slot_bits=8, slot_length=50)
Y = noise(3, 500)


def frames_of(path):
    with open_recording(path) as recording:
        return dict(whole_frames(recording, 100))


@pytest.mark.filterwarnings("error::DeprecationWarning")
@pytest.mark.parametrize("datatype", ["cf32_le", "cf64_be", "ci16_le", "cu8"])
def test_the_sigmf_package_validates_and_reads_a_recording(tmp_path, datatype):
    with Writer(tmp_path / "a.b", 3, SCHEME, None, 1e6, 915e6, datatype) as writer:
        writer.write(Y[:, :123])
        writer.skip(7)
        writer.skip(None)
        writer.start_frame(4)
        writer.write(Y[:, 123:])
    sigmf.validate.validate(json.loads((tmp_path / "a.b.sigmf-meta").read_text()))
    theirs = sigmf.fromfile(tmp_path / "a.b.sigmf-meta")
    np.testing.assert_array_equal(theirs.read_samples().T, Y)
    assert theirs.get_global_field("ura:scheme")["slot_length"] == 50
    assert theirs.get_captures()[1]["core:global_index"] == 130
    assert theirs.get_captures()[1]["core:frequency"] == 915e6


def test_the_scheme_and_the_waveform_come_back(tmp_path):
    waveform = ura.Waveform(SCHEME, sample_rate=2e6, roll_off=0.5)
    Writer(tmp_path / "a", 2, waveform=waveform).close()
    with open_recording(tmp_path / "a") as recording:
        assert (recording.scheme, recording.waveform) == (SCHEME, waveform)
        assert (recording.antennas, recording.sample_rate, recording.samples) == (2, 2e6, 0)


def test_frames_keep_their_numbers_across_gaps_even_at_the_start(tmp_path):
    with Writer(tmp_path / "a", 3) as writer:
        writer.skip(30)
        writer.write(Y[:, 30:250])
        writer.skip(20)
        writer.skip(30)
        writer.write(Y[:, 300:])
    frames = frames_of(tmp_path / "a")
    assert list(frames) == [1, 3, 4]
    np.testing.assert_array_equal(frames[3], Y[:, 300:400])


def test_marked_frames_come_back_however_many_they_are(tmp_path):
    with Writer(tmp_path / "a", 3) as writer:
        for number in range(150):
            writer.start_frame(2 * number)
            writer.write(Y[:, number : number + 107])
    frames = frames_of(tmp_path / "a")
    assert list(frames) == list(range(0, 300, 2))
    np.testing.assert_array_equal(frames[298], Y[:, 149:249])


def test_integer_types_clip_and_do_not_wrap(tmp_path):
    with Writer(tmp_path / "a", 1, datatype="ci8") as writer:
        writer.write([[2 - 2j]])
    assert np.fromfile(writer.data_path, np.int8).tolist() == [127, -128]


@pytest.mark.parametrize("existing", ["a.sigmf-meta", "a.sigmf-data"])
def test_nothing_is_overwritten_unasked(tmp_path, existing):
    (tmp_path / existing).write_text("precious")
    with pytest.raises(ura.UraError, match="exists"):
        Writer(tmp_path / "a", 1)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


@pytest.mark.parametrize("name", ["", ".", "..", ".sigmf-meta"])
def test_a_folder_is_no_name_for_a_recording(tmp_path, name):
    with pytest.raises(ura.UraError, match="needs a file name"):
        Writer(f"{tmp_path}/{name}", 1)


def test_wrong_samples_are_refused(tmp_path):
    with Writer(tmp_path / "a", 3) as writer:
        for samples in (Y.T, Y.real):
            with pytest.raises(ura.UraError, match=r"complex, of shape \(3, count\)"):
                writer.write(samples)


def test_a_recording_cut_off_by_a_crash_opens(tmp_path):
    script = """
import os, numpy as np
from ura.recordings import Writer
writer = Writer("a", 3)
writer.write(np.full((3, 150), 1j))
writer.skip(150)
writer.write(np.full((3, 100), 2j))
os._exit(9)
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 9
    frames = frames_of(tmp_path / "a")
    assert {number: frame.mean() for number, frame in frames.items()} == {0: 1j, 3: 2j}
    assert sigmf.fromfile(tmp_path / "a.sigmf-meta").sample_count == 250
