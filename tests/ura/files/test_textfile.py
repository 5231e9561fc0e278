import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ura import UraError
from ura.files import textfile

TEXT = "# Zürich\nslots = 4\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_encoding_and_line_ending_gives_the_same_text(tmp_path, encoding, mark, ending):
    path = tmp_path / "a.txt"
    path.write_bytes((mark + TEXT.replace("\n", ending)).encode(encoding))
    assert textfile.read_text(path) == TEXT


def test_a_legacy_code_page_is_not_guessed(tmp_path):
    path = tmp_path / "a.txt"
    path.write_bytes(TEXT.encode("cp1252"))
    with pytest.raises(UraError, match="line 1: not UTF-8"):
        textfile.read_text(path)
    assert textfile.read_text(path, "cp1252") == TEXT


def test_toml_takes_a_legacy_code_page_in_comments_but_not_in_values(tmp_path):
    path = tmp_path / "a.toml"
    path.write_bytes(TEXT.encode("cp1252"))
    assert textfile.read_toml(path) == {"slots": 4}
    path.write_bytes('title = "Zürich"'.encode("cp1252"))
    with pytest.raises(UraError, match="'title' is in a legacy code page"):
        textfile.read_toml(path)


def test_toml_keys_are_folded_at_every_depth(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text('[[Curve]]\nSlot-Bits = 3\nLabel = "Mine"')
    assert textfile.read_toml(path) == {"curve": [{"slot_bits": 3, "label": "Mine"}]}


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    path = tmp_path / "big.txt"
    with open(path, "wb") as file:
        file.truncate(1 << 40)
    with pytest.raises(UraError, match="past the limit of 64 MiB"):
        textfile.read_text(path)


def test_writing_never_overwrites_unasked(tmp_path):
    path = tmp_path / "a.txt"
    textfile.write_text(path, "old")
    with pytest.raises(UraError, match="exists"):
        textfile.write_text(path, "new")
    assert path.read_text() == "old"
    textfile.write_text(path, "new", overwrite=True)
    assert path.read_text() == "new"
    assert list(tmp_path.iterdir()) == [path]


@settings(derandomize=True, deadline=None, database=None)
@given(st.binary(max_size=40))
def test_any_bytes_give_text_or_our_error(data):
    try:
        assert "\r" not in textfile.decode_text(data, "a.txt")
    except UraError as error:
        assert "a.txt" in str(error)
