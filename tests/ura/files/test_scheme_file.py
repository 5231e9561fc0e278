import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ura


@pytest.mark.parametrize(
    "scheme", [ura.Scheme(4, 12, 128, "fourier", 2**63 - 1), ura.TreeScheme(slot_length=100)]
)
def test_a_saved_scheme_loads_the_same(tmp_path, scheme):
    ura.save_scheme(scheme, tmp_path / "s.toml")
    assert ura.load_scheme(tmp_path / "s.toml") == scheme
    with pytest.raises(ura.UraError, match="exists"):
        ura.save_scheme(scheme, tmp_path / "s.toml")


@pytest.mark.parametrize(
    "text",
    [
        'slot_bits = 12\ncodebook = "fourier"',
        'SLOT_BITS = 12.0\r\nCodebook = "Fourier"\r\n',
        'version = 3\n[Scheme]\nslot-bits = 12\ncodebook = "FOURIER"',
    ],
)
def test_a_typed_file_may_leave_keys_out_and_use_any_case(tmp_path, text):
    (tmp_path / "s.toml").write_bytes(text.encode("utf-8-sig"))
    assert ura.load_scheme(tmp_path / "s.toml") == ura.Scheme(slot_bits=12, codebook="fourier")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("slot_lenght = 100", "unknown key 'slot_lenght'; did you mean 'slot_length'"),
        ("verison = 1", "did you mean 'version'"),
        ("version = 4", "has version 4"),
        ("slots = 4\nSlots = 5", "'slots' is given twice"),
        ("slots = 4.5", "slots must be a whole number"),
        ("slot_bits = 60", "slot_bits must be from 1 to"),
        ("codebook = fourier", "not valid TOML.*codebook = fourier"),
        ('kind = "tre"', "did you mean 'tree'"),
        ("scramble = True", "in lower case"),
        ('packets = "perhaps"', "packets must be true or false"),
        ("", "is empty"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, cause):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(ura.UraError, match=cause) as caught:
        ura.load_scheme(tmp_path / "s.toml")
    assert "s.toml" in str(caught.value)


KEYS = st.from_regex(r"\A(slots|slot_bits|codebook|seed|kind|parity|version|scheme|waveform)\Z")
VALUES = st.one_of(
    st.sampled_from(["4", "-1", "1e400", "nan", "true", "1979-05-27", "9" * 5000]),
    st.sampled_from(['"tree"', '"x"', "[0,2]", "[[1]]", '["a"]', "{}", "{a=1}"]),
)
LINES = st.builds("{} = {}".format, KEYS, VALUES) | st.text(max_size=8)


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(lines=st.lists(LINES, max_size=3))
def test_any_file_gives_a_scheme_or_our_error(tmp_path_factory, lines):
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_bytes("\n".join(lines).encode())
    try:
        assert ura.load_scheme(path).message_bits > 0
    except ura.UraError as error:
        assert "any.toml" in str(error)


@pytest.mark.parametrize("kind", [ura.Scheme, ura.TreeScheme])
@pytest.mark.parametrize(
    ("fields", "version", "lines"),
    [
        ({}, 3, ["scramble = true"]),
        ({"scramble": False}, 1, []),
        ({"scramble": False, "packets": True}, 2, ["packets = true"]),
        ({"plain_codebook": True}, 2, ["scramble = true"]),
    ],
)
def test_a_file_has_the_oldest_version_that_holds_it(tmp_path, kind, fields, version, lines):
    ura.save_scheme(kind(**fields), path := tmp_path / "s.toml")
    written = path.read_text().splitlines()
    assert f"version = {version}" in written
    assert [line for line in written if line.endswith(("true", "false"))] == lines
    assert ura.load_scheme(path) == kind(**fields)


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("slots = 6", {}),
        ("version = 3\nscramble = false", {"scramble": False}),
        ("version = 3\nplain_codebook = true", {"plain_codebook": True}),
        ("version = 2", {"scramble": False}),
        ("version = 1\nscramble = true", {"plain_codebook": True}),
    ],
)
def test_a_file_means_what_it_meant_in_its_version(tmp_path, text, fields):
    (path := tmp_path / "s.toml").write_text(text)
    assert ura.load_scheme(path) == ura.Scheme(**fields)
