import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.ura.recordings.checks import assert_holds, assert_refused, read_whole, seeded
from tests.ura.recordings.other_programs import sample_bytes
from tests.ura.recordings.saved import save_sigmf
from ura.recordings.formats.type_check import likelier_types
from ura.recordings.storage.datatypes import parse_datatype

KINDS = {"u8": "cu8", "i8": "ci8", "i16": "ci16_le", "f32": "cf32_le", "f64": "cf64_le"}


def received(level, count=4000, seed=0):
    return np.random.default_rng(seed).normal(0, level, (1, 2 * count)).view(complex)


@pytest.mark.parametrize("level", [0.02, 0.12])
@pytest.mark.parametrize("kind", KINDS)
def test_a_wrong_suffix_is_noticed_and_the_right_type_named(tmp_path, kind, level):
    for wrong in set(KINDS.values()) - {KINDS[kind]}:
        data = bytes(5008) + sample_bytes(received(level), kind)
        assert likelier_types(data, parse_datatype(wrong)) == [KINDS[kind]], wrong


def test_impossible_floats_are_refused_and_doubtful_integers_get_a_note(tmp_path):
    samples = np.round(received(0.05) * 128) / 128
    for name, kind in (("a.cf32", "i16"), ("a.bin", "i16"), ("a.cu8", "i8")):
        (tmp_path / name).write_bytes(sample_bytes(samples, kind))
    assert_refused(tmp_path / "a.cf32", "--datatype: it looks like ci16_le")
    assert_refused(tmp_path / "a.bin", "--datatype: it looks like ci16_le")
    assert "try --datatype ci8" in read_whole(tmp_path / "a.cu8")[1].notes[0]
    meta = save_sigmf(tmp_path / "a", samples, sample_bytes(samples, "u8"), datatype="ci16_le")
    assert "try --datatype cu8" in read_whole(meta)[1].notes[0]
    assert assert_holds(meta, samples, datatype="cu8").notes == []


@pytest.mark.parametrize("steps", [0.15, 0.2, 0.3, 1, 3])
def test_a_quiet_file_of_8_bits_is_named_as_that_or_not_at_all(tmp_path, steps):
    np.rint(received(steps, 100_000).view(float)).astype(np.int8).tofile(tmp_path / "a.bin")
    assert_refused(tmp_path / "a.bin", "--datatype(: it looks like ci8)?$")
    if steps >= 1:
        assert_refused(tmp_path / "a.bin", "it looks like ci8")


@seeded
@given(
    kind=st.sampled_from([*KINDS, "i32"]),
    level_db=st.integers(-70, 0),
    burst_db=st.sampled_from([0, 20, 60]),
    bits=st.sampled_from([8, 12, 24]),
    offset=st.sampled_from([0, 0.01, 0.1]),
    seed=st.integers(0, 99),
)
def test_the_right_type_is_never_doubted(kind, level_db, burst_db, bits, offset, seed):
    samples = received(10 ** (level_db / 20) / 2, 1500, seed)
    samples[:, :700] /= 10 ** (burst_db / 20)
    steps = 2 ** (min(bits, int(kind[1:])) - 1)
    parts = np.round((samples + offset).view(float) * steps).clip(-steps, steps - 1) / steps
    data = sample_bytes(parts.view(complex), kind)
    assert likelier_types(data, parse_datatype("c" + kind)) == []


def test_what_an_offset_skips_is_not_judged(tmp_path):
    samples = received(0.1, 300).astype(np.complex64)
    (tmp_path / "a.bin").write_bytes(sample_bytes(received(0.1), "i16") + samples.tobytes())
    assert assert_holds(tmp_path / "a.bin", samples, offset=2000).notes == []
