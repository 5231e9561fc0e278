import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ura
from ura.files import messages

SCHEME = ura.Scheme()
seeded = settings(derandomize=True, deadline=None, database=None)


def test_text_is_utf8_padded_with_zeros():
    payload = messages.from_text(SCHEME, "héllo")
    assert payload == b"h\xc3\xa9llo" + bytes(7)
    assert messages.to_text(payload) == "héllo"


def test_text_that_does_not_fit_is_refused():
    with pytest.raises(ura.UraError, match="13 bytes, and a message holds 12"):
        messages.from_text(SCHEME, "thirteen long")


@pytest.mark.parametrize("digits", ["dead01", "DE AD 01", "0xDEAD01", "de:ad:01", "0xde 0xad 0x01"])
def test_hex_is_read_in_the_usual_spellings(digits):
    assert messages.from_hex(SCHEME, digits) == b"\xde\xad\x01" + bytes(10)


@pytest.mark.parametrize(
    ("digits", "cause"),
    [("abc", "odd"), ("hello", "not hex"), ("", "not hex"), ("ff" * 13, "pad"), ("00" * 14, "13")],
)
def test_bad_hex_is_refused(digits, cause):
    with pytest.raises(ura.UraError, match=cause):
        messages.from_hex(SCHEME, digits)


def test_control_codes_and_direction_marks_are_escaped():
    payload = "\x1b[2J\n\u202eé".encode() + b"\xff\0\0"
    assert messages.printable(payload) == r"\x1b[2J\n\u202eé\xff"
    assert messages.to_text(payload) is None


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "＝1"])
def test_formulas_stay_text_in_csv(text):
    assert messages.csv_cell(text) == "'" + text


def test_a_message_file_names_the_line_at_fault(tmp_path):
    path = tmp_path / "m.txt"
    path.write_bytes("one\r\n\r\n two \r\n".encode("utf-16"))
    assert [messages.to_text(p) for p in messages.read_messages(SCHEME, path)] == ["one", "two"]
    path.write_text("00\n\nzz\n")
    with pytest.raises(ura.UraError, match="line 3: 'zz'"):
        messages.read_messages(SCHEME, path, hexadecimal=True)


@seeded
@given(st.integers(1, 8), st.integers(1, 20), st.randoms(use_true_random=False))
def test_bits_round_trip_through_payloads_and_hex(slots, slot_bits, random):
    scheme = ura.Scheme(slots=slots, slot_bits=slot_bits)
    value = random.getrandbits(scheme.message_bits)
    bits = np.array([[int(bit) for bit in f"{value:0{scheme.message_bits}b}"]], np.uint8)
    (payload,) = ura.pack(bits)
    assert int.from_bytes(payload, "big") == value << (-scheme.message_bits % 8)
    assert (ura.unpack(scheme, [messages.from_hex(scheme, payload.hex())]) == bits).all()


@seeded
@given(st.binary(max_size=13))
def test_any_payload_prints_as_one_harmless_line(payload):
    assert messages.printable(payload).isprintable()


@seeded
@given(st.text(st.characters() | st.sampled_from("0af x:"), max_size=16))
def test_parsers_raise_only_our_error(text):
    for parse in (messages.from_text, messages.from_hex):
        try:
            assert len(parse(SCHEME, text)) == 13
        except ura.UraError as error:
            assert str(error).isprintable()
