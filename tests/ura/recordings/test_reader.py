import io
import json
import os
import tarfile
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import sigmf
from hypothesis import given, settings
from hypothesis import strategies as st

import ura
from tests.ura.recordings.checks import whole_frames
from tests.ura.recordings.saved import metadata, noise, save_sigmf
from ura.recordings import open_recording

SCHEME = ura.Scheme(slots=2, slot_bits=8, slot_length=50)
Y = noise(3, 500)


def frames_of(paths, **options):
    with open_recording(paths, scheme=SCHEME, **options) as recording:
        return dict(whole_frames(recording, 100))


def assert_frames(paths, numbers=range(5), samples=Y, **options):
    frames = frames_of(paths, **options)
    assert list(frames) == list(numbers)
    for number, frame in frames.items():
        assert frame.dtype == np.complex64
        np.testing.assert_array_equal(frame, samples[:, 100 * number : 100 * (number + 1)])


def assert_refused(paths, cause, **options):
    with pytest.raises(ura.UraError, match=cause) as caught:
        frames_of(paths, **options)
    assert "\n" not in str(caught.value)


def save_collection(folder, absolute=False):
    metas = [save_sigmf(folder / f"rx {n}.a", Y[n : n + 1]) for n in range(3)]
    given_names = [str(meta) if absolute else meta.name for meta in metas]
    sigmf.SigMFCollection(given_names, base_path=folder).tofile(folder / "all")
    return folder / "all.sigmf-collection"


def save_matlab_73(path, array):
    pairs = np.ascontiguousarray(array.T).view([("real", "f4"), ("imag", "f4")])
    with h5py.File(path, "w", userblock_size=512) as file:
        file["y"] = pairs
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("suffix", ["", ".sigmf-meta", ".sigmf-data"])
def test_any_of_a_recordings_names_opens_it(tmp_path, suffix):
    save_sigmf(tmp_path / "trial 2.4 GHz.v1", Y)
    assert_frames(tmp_path / f"trial 2.4 GHz.v1{suffix}")


def test_both_names_together_and_upper_case_suffixes_are_one_recording(tmp_path):
    save_sigmf(tmp_path / "a", Y).rename(tmp_path / "A.SIGMF-META")
    assert_frames(sorted(tmp_path.iterdir()))


@pytest.mark.parametrize("order", ["_le", "_be"])
@pytest.mark.parametrize("kind", ["f64", "f32", "i32", "i16", "i8", "u32", "u16", "u8"])
def test_every_complex_type_reads_in_both_byte_orders(tmp_path, kind, order):
    bits = int(kind[1:])
    parts = np.ascontiguousarray(Y.T).view(np.float32).astype(float)
    if kind[0] != "f":
        parts = (parts + (kind[0] == "u")) * 2 ** (bits - 1)
    data = parts.astype(f"{'<' if order == '_le' else '>'}{kind[0]}{bits // 8}").tobytes()
    assert_frames(save_sigmf(tmp_path / "a", Y, data, datatype=f"c{kind}{order}"))
    (tmp_path / "raw").write_bytes(data)
    assert_frames(tmp_path / "raw", antennas=3, datatype=f"c{kind}{order}")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_metadata_reads_in_any_encoding_line_ending_and_case(tmp_path, encoding):
    meta = save_sigmf(tmp_path / "a", Y, author="?")
    text = meta.read_text().upper().replace("?", "Ü").replace("\n", "\r\n")
    meta.write_bytes(text.encode(encoding))
    assert_frames(meta)


def test_fields_that_decoding_does_not_need_may_hold_anything(tmp_path):
    assert_frames(save_sigmf(tmp_path / "a", Y, sample_rate=float("nan"), author=None, sha512="0"))


def test_a_last_sample_cut_short_is_left(tmp_path):
    assert_frames(save_sigmf(tmp_path / "a", Y, Y.T.tobytes() + bytes(13)))
    assert_frames(save_sigmf(tmp_path / "b", Y, Y.T.tobytes()[:-3]), range(4))


@pytest.mark.parametrize(
    ("junk", "fields", "options"),
    [
        (24 * 37, {}, {"offset": 37}),
        (24 * 37, {"captures": [{"sample_start": 37}]}, {}),
        (0, {"offset": 1037, "captures": [{"sample_start": 1037}]}, {}),
        (0, {"offset": 1037}, {}),
        (0, {"captures": [{"sample_start": 0, "global_index": 123_457}]}, {}),
        (44, {"captures": [{"sample_start": 0, "header_bytes": 44}]}, {}),
        (0, {"captures": []}, {}),
    ],
)
def test_frames_count_from_the_start_offset(tmp_path, junk, fields, options):
    assert_frames(save_sigmf(tmp_path / "a", Y, bytes(junk) + Y.T.tobytes(), **fields), **options)


def test_a_dataset_with_headers_and_a_footer_reads(tmp_path):
    rows = Y.T.tobytes()
    (tmp_path / "x.dat").write_bytes(b"head" + rows[:3600] + b"ab" + rows[3600:] + bytes(2400))
    captures = [{"sample_start": 0, "header_bytes": 4}, {"sample_start": 150, "header_bytes": 2}]
    fields = {"dataset": "x.dat", "trailing_bytes": 2400, "captures": captures}
    assert_frames(save_sigmf(tmp_path / "a", Y, b"", **fields))


@pytest.mark.parametrize("first", [0, 777])
def test_a_gap_costs_only_the_frames_that_it_touches(tmp_path, first):
    captures = [
        {"sample_start": 0, "global_index": first},
        {"sample_start": 150, "global_index": first + 230},
        {"sample_start": 260},
    ]
    kept = np.delete(Y, slice(150, 230), axis=1)
    assert_frames(save_sigmf(tmp_path / "a", kept, captures=captures), [0, 3, 4])


def test_a_gap_of_any_length_costs_no_time(tmp_path):
    captures = [{"sample_start": 0}, {"sample_start": 400, "global_index": 10**18}]
    assert list(frames_of(save_sigmf(tmp_path / "a", Y, captures=captures))) == [0, 1, 2, 3, 10**16]


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_the_sigmf_packages_archives_read(tmp_path, suffix):
    sigmf.fromfile(save_sigmf(tmp_path / "a", Y)).tofile(tmp_path / f"b c.d{suffix}")
    assert_frames(tmp_path / f"b c.d{suffix}")


@pytest.mark.parametrize("absolute", [False, True])
def test_a_collection_reads_after_it_has_moved_and_in_an_archive(tmp_path, absolute):
    (tmp_path / "old").mkdir()
    save_collection(tmp_path / "old", absolute)
    (tmp_path / "old").rename(tmp_path / "new")
    assert_frames(tmp_path / "new" / "all.sigmf-collection")
    with tarfile.open(tmp_path / "all.sigmf", "w") as archive:
        archive.add(tmp_path / "new", "./new")
    assert_frames(tmp_path / "all.sigmf")


def test_a_gap_in_one_recording_of_a_collection_keeps_the_antennas_in_step(tmp_path):
    collection = save_collection(tmp_path)
    captures = [{"sample_start": 0}, {"sample_start": 210, "global_index": 250}]
    save_sigmf(tmp_path / "rx 1.a", np.delete(Y[1:2], slice(210, 250), axis=1), captures=captures)
    assert_frames(collection, [0, 1, 3, 4])


def test_a_forgotten_channel_count_can_be_given(tmp_path):
    assert_frames(save_sigmf(tmp_path / "a", Y, num_channels=1), antennas=3)
    assert_refused(save_sigmf(tmp_path / "b", Y), "3 antennas, not 2", antennas=2)


def test_raw_files_are_one_antenna_each_and_the_shortest_counts(tmp_path):
    paths = [tmp_path / f"rx{n}.bin" for n in range(3)]
    for path, row, length in zip(paths, Y, (500, 450, 500)):
        row[:length].tofile(path)
    assert_frames(paths, range(4))
    with open_recording(paths) as recording:
        assert "rx1.bin ends 50 samples before" in recording.notes[0]
    assert_refused([paths[0], paths[0]], "given twice")


def test_a_raw_files_suffix_gives_its_type(tmp_path):
    (np.ascontiguousarray(Y.T).view(np.float32) * 32768).astype("<i2").tofile(tmp_path / "a.SC16")
    assert_frames(tmp_path / "a.SC16", antennas=3)


@pytest.mark.parametrize(
    "array",
    [Y, Y.T, np.asfortranarray(Y), Y.T.copy(), Y.reshape(3, 5, 100).transpose(1, 0, 2)],
    ids=["rows", "transposed", "fortran", "columns", "frames"],
)
@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.npy", np.save),
        ("a.npy", lambda path, y: np.save(path, y.astype(">c16"))),
        ("a.npz", lambda path, y: np.savez_compressed(path, y=y, rate=1e6)),
        ("a.mat", lambda path, y: scipy.io.savemat(path, {"fs": 1e6, "y": y}, do_compression=True)),
        ("a.mat", save_matlab_73),
    ],
)
def test_saved_arrays_read_in_any_orientation(tmp_path, name, save, array):
    save(tmp_path / name, array)
    assert_frames(tmp_path / name)


@pytest.mark.parametrize("array", [Y, Y.T.copy()])
def test_an_array_cut_short_loses_its_last_frame(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    os.truncate(tmp_path / "a.npy", (tmp_path / "a.npy").stat().st_size - 3)
    assert_frames(tmp_path / "a.npy", range(4))


def test_vectors_are_one_antenna_each(tmp_path):
    np.save(tmp_path / "0.npy", Y[0])
    scipy.io.savemat(tmp_path / "1.mat", {"y": Y[1]})
    scipy.io.savemat(tmp_path / "2.mat", {"y": Y[2]}, oned_as="column")
    assert_frames(sorted(tmp_path.iterdir()))


def test_ambiguous_arrays_are_refused_until_an_option_settles_them(tmp_path):
    wide = noise(300, 100)
    np.save(tmp_path / "a.npy", wide)
    assert_refused(tmp_path / "a.npy", "either axis could be the antennas")
    assert_frames(tmp_path / "a.npy", [0], wide, antennas=300)
    scipy.io.savemat(tmp_path / "a.mat", {"tx": Y[::-1], "rx": Y})
    assert_refused(tmp_path / "a.mat", "several complex arrays")
    assert_frames(tmp_path / "a.mat", variable="rx")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"datatype": "ri16_le"}, r"the samples are real \(ri16_le\)"),
        ({"datatype": "complex64"}, "unknown sample type"),
        ({"datatype": None}, "core:datatype is missing"),
        ({"num_channels": 10**9}, "core:num_channels must be from 1 to 1024"),
        ({"num_channels": None}, "core:num_channels must be a whole number"),
        ({"dataset": "gone.dat"}, "samples are missing"),
        ({"dataset": "gone.dat", "metadata_only": True}, "metadata only"),
        ({"extensions": [{"name": "ura", "version": "4.0.0"}]}, "version '4.0.0' of the ura"),
        ({"captures": [{}, {"sample_start": 200, "global_index": 100}]}, "goes back"),
    ],
)
def test_unusable_metadata_is_refused_with_its_cause(tmp_path, fields, cause):
    assert_refused(save_sigmf(tmp_path / "a", Y, **fields), f"a.sigmf-meta: .*{cause}")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.cf32", b"", "is empty"),
        ("a.wav", b"RIFF" + bytes(2000), "a WAV file"),
        ("a.csv", b"0.1,0.2\r\n" * 200, "holds text"),
        ("a.f32", bytes(2000), "real samples"),
        ("a.sigmf-data", bytes(2000), "no .sigmf-meta file beside it"),
        ("a.sigmf-meta", b'{"global": {', "not valid JSON"),
        ("a.sigmf-meta", b"[" * 100_000, "nested too deeply"),
        ("a.sigmf", b"x" * 2000, "not a SigMF archive"),
        ("a.npy", b"x" * 2000, "not a NumPy"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_refused_with_their_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    assert_refused(tmp_path / name, cause)


def test_missing_real_and_unrelated_files_are_refused(tmp_path):
    assert_refused(tmp_path / "nothing", "No such file")
    assert_refused(tmp_path, "is a folder")
    np.save(tmp_path / "real.npy", Y.real)
    assert_refused(tmp_path / "real.npy", "samples are real")
    assert_refused([save_sigmf(tmp_path / n, Y) for n in "ab"], "one antenna each")
    rates = [save_sigmf(tmp_path / f"r{n}", Y[:1], sample_rate=n) for n in (1, 2)]
    assert_refused(rates, "differ in their sample rate")


def test_a_pickle_is_never_run(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    for name, save in (("a.npy", np.save), ("a.npz", np.savez)):
        save(tmp_path / name, np.array([MakesAFolder()]))
        assert_refused(tmp_path / name, "object values")
    assert not (tmp_path / "ran").exists()


def test_names_in_metadata_cannot_lead_out_of_its_folder(tmp_path):
    save_sigmf(tmp_path / "outside", Y)
    inner = tmp_path / "inner"
    inner.mkdir()
    for name in ("../outside", str(tmp_path / "outside")):
        assert_refused(save_sigmf(inner / "a", Y, dataset=name + ".sigmf-data"), "beside")
        collection = inner / "c.sigmf-collection"
        collection.write_text(json.dumps({"collection": {"core:streams": [{"name": name}]}}))
        assert_refused(collection, "not beside it")


def test_an_archive_is_never_unpacked_and_its_links_are_not_followed(tmp_path, monkeypatch):
    (tmp_path / "inner").mkdir()
    monkeypatch.chdir(tmp_path / "inner")
    text = json.dumps(metadata(3)).encode()
    with zipfile.ZipFile("up.sigmf.zip", "w") as archive:
        archive.writestr("../a.sigmf-meta", text)
        archive.writestr("../a.sigmf-data", Y.T.tobytes())
    Y.T.tofile(tmp_path / "outside")
    with tarfile.open("link.sigmf", "w") as archive:
        meta, link = tarfile.TarInfo("a.sigmf-meta"), tarfile.TarInfo("a.sigmf-data")
        meta.size, link.type, link.linkname = len(text), tarfile.SYMTYPE, str(tmp_path / "outside")
        archive.addfile(meta, io.BytesIO(text))
        archive.addfile(link)
    before = set(tmp_path.rglob("*"))
    assert_frames("up.sigmf.zip")
    assert_refused("link.sigmf", "samples are missing")
    assert set(tmp_path.rglob("*")) == before


seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 600) | st.integers() | st.floats() | st.text(),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["name", "slots", "kind", "sample_rate"]), inner)
    ),
    max_leaves=3,
)
GLOBAL_KEYS = [
    *("core:datatype", "core:num_channels", "core:offset", "core:dataset", "core:extensions"),
    *("core:trailing_bytes", "core:sample_rate", "ura:scheme", "ura:waveform"),
    *("ura:free_running", "ura:shift", "ura:radius"),
]
CAPTURE_KEYS = [
    "core:sample_start",
    "core:global_index",
    "core:header_bytes",
    "ura:frame",
    "ura:gap",
]


def assert_frames_or_our_error(path):
    try:
        assert all(frame.shape[1] == 100 for frame in frames_of(path).values())
    except ura.UraError as error:
        assert path.stem.split(".")[0] in str(error)


@seeded
@given(
    fields=st.dictionaries(st.sampled_from(GLOBAL_KEYS), VALUES, max_size=2),
    captures=st.lists(st.dictionaries(st.sampled_from(CAPTURE_KEYS), st.integers(0, 600) | VALUES)),
)
def test_any_metadata_gives_frames_or_our_error(tmp_path_factory, fields, captures):
    meta = save_sigmf(tmp_path_factory.getbasetemp() / "any", Y)
    fields = metadata(3)["global"] | {"ura:scheme": {}} | fields
    meta.write_text(json.dumps({"global": fields, "captures": captures}))
    assert_frames_or_our_error(meta)


@pytest.fixture(scope="module")
def whole_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    meta = save_sigmf(folder / "whole", Y[:1, :100])
    paths = [folder / f"packed.sigmf{end}" for end in ("", ".gz", ".xz", ".zip")]
    for path in paths:
        sigmf.fromfile(meta).tofile(path)
    np.save(folder / "array.npy", Y[:, :100])
    return [meta, folder / "array.npy", save_collection(folder), *paths]


@seeded
@given(which=st.integers(0, 6), share=st.integers(0, 999), patch=st.binary(max_size=3))
def test_any_damage_gives_frames_or_our_error(whole_files, which, share, patch):
    path = whole_files[which]
    whole = path.read_bytes()
    place = len(whole) * share // 1000
    try:
        path.write_bytes(whole[:place] + (patch and patch + whole[place + len(patch) :]))
        assert_frames_or_our_error(path)
    finally:
        path.write_bytes(whole)
