import os
import struct
import wave

import pytest
import scipy.io.wavfile
from hypothesis import given
from hypothesis import strategies as st

from tests.ura.recordings.checks import (
    assert_holds,
    assert_refused,
    assert_samples_or_our_error,
    damaged,
    seeded,
)
from tests.ura.recordings.other_programs import auxi, chunk, fifo, parts_of, sample_bytes, wav
from tests.ura.recordings.saved import noise
from ura.recordings import open_recording

Y = noise(2, 300)
KINDS = ["u8", "i16", "i24", "i32", "i64", "f32", "f64"]
INFO = chunk(b"LIST", b"INFO" + chunk(b"ISFT", b"an SDR program\0"))


@pytest.fixture
def saved(tmp_path):
    def save(data, name="a.wav"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return save


def test_files_from_other_writers_read(tmp_path):
    scipy.io.wavfile.write(tmp_path / "a.wav", 2_400_000, parts_of(Y).reshape(-1, 4))
    assert assert_holds(tmp_path / "a.wav", Y).sample_rate == 2.4e6
    with wave.open(str(tmp_path / "no suffix"), "wb") as file:
        file.setparams((2, 3, 48_000, 0, "NONE", ""))
        file.writeframes(sample_bytes(Y[:1], "i24"))
    assert assert_holds(tmp_path / "no suffix", Y[:1]).sample_rate == 48e3


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "form", [{}, {"extensible": True}, {"mark": b"RF64", "after": INFO}, {"mark": b"RIFX"}]
)
def test_every_sample_type_reads_in_every_form(saved, kind, form):
    assert assert_holds(saved(wav(Y, 2e6, kind, **form)), Y).notes == []


def test_other_chunks_are_skipped_and_auxi_gives_the_frequency(saved):
    unpadded = chunk(b"bext", b"odd")[:-1]
    before = chunk(b"JUNK", bytes(27)) + auxi(915_000_000) + unpadded
    path = saved(wav(Y, 2e6, before=before, after=INFO + chunk(b"id3 ", b"x")))
    assert assert_holds(path, Y).frequency == 915e6
    xml = chunk(b"auxi", '<?xml version="1.0"?><SDR-XML-Root/>'.encode("utf-16-le"))
    assert assert_holds(saved(wav(Y, 2e6, before=xml)), Y).frequency is None


@pytest.mark.parametrize("mark", [b"RIFF", b"RF64"])
@pytest.mark.parametrize("size", [0, 803, 0x7FFFF000, 0xFFFFFFFF])
def test_a_size_that_was_never_written_costs_no_sample(saved, tmp_path, mark, size):
    data = wav(Y, 2e6, mark=mark, size=size) + b"cut"
    assert_holds(saved(data), Y)
    with fifo(tmp_path / "pipe", data) as pipe:
        assert assert_holds(pipe, Y).sample_rate == 2e6


def test_a_size_that_wrapped_at_4_gib_is_not_believed(saved):
    path = saved(wav(Y[:1], 2e6))
    os.truncate(path, path.stat().st_size + 2**32)
    with open_recording(path) as recording:
        assert recording.samples == 300 + 2**30


def test_files_that_were_concatenated_run_on(saved):
    first, second = wav(Y[:, :100], 2e6, after=INFO), wav(Y[:, 100:], 2e6)
    assert_holds(saved(first + second), Y)
    assert "another format" in assert_holds(saved(first + wav(Y, 1e6)), Y[:, :100]).notes[0]


def test_flags_replace_a_wrong_rate_or_type(saved):
    data = bytearray(wav(Y, 2e6, "i32"))
    data[24:28], data[44:] = struct.pack("<I", 44_100), sample_bytes(Y, "f32")
    recording = assert_holds(saved(data), Y, datatype="cf32", radio_rate=2e6)
    assert recording.sample_rate == 2e6
    assert_holds(saved(wav(Y[:1], 2e6)), Y[:1], datatype="ci16", offset=11)


def patched(place, form, value):
    data = bytearray(wav(Y, 2e6))
    struct.pack_into(form, data, place, value)
    return data


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (patched(22, "<H", 1), "one channel, so its samples are real"),
        (patched(22, "<H", 3), "3 channels"),
        (patched(22, "<H", 0), "0 channels"),
        (patched(20, "<H", 7), "compressed WAV file"),
        (patched(32, "<H", 0), "take 0 bytes"),
        (patched(16, "<I", 2**31), "past the limit of 1 MiB"),
        (patched(12, "4s", b"what"), "no whole fmt chunk"),
        (wav(Y, 2e6)[:40], "cut short"),
        (wav(Y, 2e6, before=chunk(b"JUNK", b"", 2**32 - 1)), "past the limit of 64 MiB"),
        (wav(Y, 2e6, before=chunk(b"JUNK", b"") * 2000), "limit of 1,024 WAV chunks"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files_are_refused_by_name(saved, data, cause):
    assert_refused(saved(data), f"a.wav.*{cause}")


@seeded
@given(
    kind=st.sampled_from(KINDS),
    antennas=st.integers(1, 5),
    count=st.integers(0, 40),
    mark=st.sampled_from([b"RIFF", b"RF64"]),
    extensible=st.booleans(),
    extras=st.lists(st.binary(max_size=9), max_size=3),
)
def test_any_valid_file_reads(tmp_path_factory, kind, antennas, count, mark, extensible, extras):
    path, samples = tmp_path_factory.getbasetemp() / "valid.wav", noise(antennas, count)
    others = b"".join(chunk(b"note", body) for body in extras)
    path.write_bytes(wav(samples, 1e6, kind, mark, extensible, others, others))
    assert_holds(path, samples)


@seeded
@given(
    kind=st.sampled_from(KINDS),
    mark=st.sampled_from([b"RIFF", b"RF64", b"RIFX"]),
    extensible=st.booleans(),
    patches=st.lists(st.tuples(st.integers(12, 100), st.binary(max_size=4)), max_size=3),
    cut=st.integers(0, 200),
)
def test_any_damage_gives_samples_or_our_error(
    tmp_path_factory, kind, mark, extensible, patches, cut
):
    path = tmp_path_factory.getbasetemp() / "damaged.wav"
    path.write_bytes(damaged(wav(Y[:, :20], 1e6, kind, mark, extensible), patches, cut))
    assert_samples_or_our_error(path)
