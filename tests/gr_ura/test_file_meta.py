"""The library's reader, on what the real block writes."""

import os

import numpy as np
import pmt
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ura
from tests.gr_ura.meta_sink import record_meta
from tests.ura.recordings.checks import (
    assert_holds,
    assert_refused,
    assert_samples_or_our_error,
    damaged,
    seeded,
    whole_frames,
)
from tests.ura.recordings.other_programs import fifo, parts_of
from tests.ura.recordings.saved import noise
from ura.recordings import open_recording
from ura.recordings.formats.pmt_dicts import look_up

Y = noise(3, 1000)
both = pytest.mark.parametrize("detached", [False, True])


@both
@pytest.mark.parametrize("segment", [1_000_000, 333, 500])
def test_vectors_are_antennas_at_the_stated_rate(tmp_path, detached, segment):
    path = record_meta(tmp_path / "a.dat", Y.T, 2.4e6, detached, segment)
    recording = assert_holds(path, Y)
    assert (recording.sample_rate, len(recording.runs), recording.notes) == (2.4e6, 1, [])
    if detached:
        assert_holds([f"{path}.hdr", path], Y)
    else:
        with fifo(tmp_path / "pipe", path.read_bytes()) as pipe:
            assert assert_holds(pipe, Y).sample_rate == 2.4e6


@both
def test_a_radios_tags_give_rate_frequency_and_gaps_and_other_tags_change_nothing(
    tmp_path, detached
):
    tags = [
        *((0, "rx_rate", 1e3), (0, "rx_freq", 915e6), (0, "rx_time", (1_700_000_000, 0.25))),
        *((50, "burst", {"taps": np.ones(3, np.complex64), "names": ["a", (1, 2j)]}),),
        *((400, "rx_time", (1_700_000_000, 0.65)), (420, "frame_start", True)),
        *((700, "rx_time", (1_700_000_001, 0.0)), (900, "rx_time", (5, 0.0))),
    ]
    recording = assert_holds(record_meta(tmp_path / "a", Y.T, 32e3, detached, 130, tags), Y)
    assert (recording.sample_rate, recording.frequency) == (1e3, 915e6)
    assert [run[:3] for run in recording.runs] == [(0, 700, 0), (750, 950, 50), (950, 1050, None)]


@pytest.mark.parametrize(("gap", "change"), [(300, 600), (600, 300)])
def test_a_pipe_tells_of_both_a_gap_and_a_change_of_rate(tmp_path, gap, change):
    tags = [(0, "rx_time", (1, 0.0)), (gap, "rx_time", (9, 0.0)), (change, "rx_rate", 2e3)]
    path = record_meta(tmp_path / "a", Y.T, 1e3, tags=sorted(tags))
    with fifo(tmp_path / "pipe", path.read_bytes()) as pipe:
        rate, gaps = sorted(assert_holds(pipe, Y).notes)
    assert "changes its rate to 2,000" in rate and "has gaps" in gaps


@both
def test_integers_and_interleaved_streams_read(tmp_path, detached):
    shorts = (parts_of(Y[:1]) * 32768).astype(np.int16)
    assert_holds(record_meta(tmp_path / "a", shorts.reshape(-1, 2), 1e6, detached), Y[:1])
    scalars = record_meta(tmp_path / "b", shorts[:, None], 2e6, detached, 333)
    assert_refused(scalars, "give their type with --datatype")
    assert assert_holds(scalars, Y[:1], datatype="ci16").sample_rate == 1e6
    in_turn = record_meta(tmp_path / "c", Y.T.reshape(-1, 1), 3e6, detached, 100)
    assert assert_holds(in_turn, Y, antennas=3).sample_rate == 1e6


@both
def test_a_killed_recorder_loses_no_whole_sample(tmp_path, detached):
    path = record_meta(tmp_path / "a", Y.T, 1e6, detached, 400)
    headers = tmp_path / "a.hdr" if detached else path
    closed = b"bytes\x0b" + (200 * 24).to_bytes(8, "big")
    assert closed in headers.read_bytes()
    headers.write_bytes(headers.read_bytes().replace(closed, b"bytes\x0b" + bytes(8)))
    os.truncate(path, path.stat().st_size - 5)
    assert_holds(path, Y[:, :-1])
    os.truncate(headers, headers.stat().st_size - (20 if detached else 200 * 24 + 20))
    assert_holds(path, Y[:, :-1] if detached else Y[:, :800])


def test_unusable_detached_headers_leave_a_raw_file(tmp_path):
    path = record_meta(tmp_path / "a", parts_of(Y[:1])[:, None], 2e6, detached=True)
    assert "read as raw samples" in assert_holds(path, Y[:1]).notes[0]


def test_frames_that_have_a_time_each_all_stay_whole(tmp_path):
    tags = [(100 * number, "rx_time", (number, 0.0)) for number in range(10)]
    path = record_meta(tmp_path / "a", Y.T, 1234.0, True, tags=tags)
    with open_recording(path, scheme=ura.Scheme(2, 8, 50)) as recording:
        np.testing.assert_array_equal(
            np.hstack(list(dict(whole_frames(recording, 100)).values())), Y
        )


def test_headers_of_older_gnu_radios_read(tmp_path):
    path = record_meta(tmp_path / "a", Y.T, 1e6)
    data = path.read_bytes()
    path.write_bytes(data[:149].replace(b"\x09\x07\x02", b"\x07\x07\x02") + data[149:])
    assert_holds(path, Y)


def test_unusable_headers_are_refused_by_name_and_a_later_one_ends_the_file(tmp_path):
    path = record_meta(tmp_path / "a.dat", Y.T, 1e6, segment=400)
    whole = path.read_bytes()
    for data, cause in (
        (whole[:100], "cut short"),
        (whole.replace(b"strt\x0b\0", b"strt\x0b\1"), "'strt' must be from 149 to 1048576"),
        (whole.replace(b"size\x03\0", b"size\x03\1"), "'size' must be from 1"),
        (whole.replace(b"type\x03\0\0\0\5", b"type\x03\0\0\0\x09"), "unknown sample type 9"),
        (whole[:9] + b"\x0c\0\0\0\1" * 100, "'strt' must be a whole number"),
    ):
        path.write_bytes(data)
        assert_refused(path, f"a.dat: .*{cause}")
    path.write_bytes(whole[:200] + whole[200:].replace(b"strt", b"????"))
    assert "header at byte 9,750" in assert_holds(path, Y[:, :400]).notes[0]


VALUES = st.booleans() | st.integers(-(2**62), 2**62) | st.floats(allow_nan=False)


@seeded
@given(entries=st.dictionaries(st.text("abc", min_size=1), VALUES, max_size=4))
def test_any_dictionary_reads_as_gnu_radio_wrote_it(entries):
    data = pmt.serialize_str(pmt.to_pmt(entries))
    assert {key: look_up(data, key) for key in entries} == entries


@pytest.fixture(scope="module")
def whole_files(tmp_path_factory):
    folder, tags = tmp_path_factory.mktemp("meta"), [(0, "rx_freq", 1e9), (3, "rx_time", (1, 0.5))]
    inline = record_meta(folder / "whole", Y.T[:9], 1e6, False, 4, tags)
    record_meta(folder / "whole.dat", Y.T[:9], 1e6, True, 4, tags)
    return [(inline, inline), (folder / "whole.dat.hdr", folder / "whole.dat")]


@seeded
@given(
    which=st.integers(0, 1),
    patches=st.lists(st.tuples(st.integers(9, 450), st.binary(max_size=4)), max_size=3),
    cut=st.integers(0, 700),
)
def test_any_damage_gives_samples_or_our_error(whole_files, which, patches, cut):
    headers, path = whole_files[which]
    whole = headers.read_bytes()
    try:
        headers.write_bytes(damaged(whole, patches, cut))
        assert_samples_or_our_error(path)
    finally:
        headers.write_bytes(whole)
