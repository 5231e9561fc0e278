"""What the tests of each kind of file assert."""

import numpy as np
import pytest
from hypothesis import settings

import ura
from ura.air.bare.framer import Framer
from ura.recordings import open_recording

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)


def read_whole(paths, **options):
    """All the samples, and the closed recording."""
    with open_recording(paths, **options) as recording:
        pieces = [chunk.samples for chunk in recording.source() if chunk]
    return np.hstack([np.zeros((recording.antennas, 0), np.complex64), *pieces]), recording


def whole_frames(recording, length):
    """Each frame's number and samples. One that a gap touches is left out."""
    framer = Framer(recording.antennas, length)
    for chunk in filter(None, recording.source(length)):
        yield from ((f.number, f.samples) for f in framer.push(chunk) if f.cut_by is None)


def assert_holds(paths, samples, **options):
    found, recording = read_whole(paths, **options)
    assert found.dtype == np.complex64
    np.testing.assert_array_equal(found, samples)
    return recording


def assert_refused(paths, cause, **options):
    with pytest.raises(ura.UraError, match=cause) as caught:
        read_whole(paths, **options)
    assert "\n" not in str(caught.value)


def assert_samples_or_our_error(path):
    try:
        assert read_whole(path)[0].size <= path.stat().st_size
    except ura.UraError as error:
        assert path.stem in str(error) and "\n" not in str(error)


def damaged(whole, patches, cut):
    """`whole` with some bytes overwritten, and `cut` fewer at its end."""
    data = bytearray(whole)
    for place, patch in patches:
        data[place : place + len(patch)] = patch
    return bytes(data[: max(len(data) - cut, 1)])
