"""Payloads to and from what people type and read."""

import re
import unicodedata

from ura.bits import unpack
from ura.errors import UraError, about
from ura.files import textfile
from ura.files.textfile import PathLike
from ura.packets import check_packet
from ura.scheme import AnyScheme

_FORMULA_STARTS = ("=", "+", "-", "@")
_ESCAPED_BYTES = range(0xDC80, 0xDD00)
_SPACING = re.compile(r"[\t\r\n]")
_TEXT_BYTES = 12  # Random bytes read as so much text less than once in 10,000 tries.


def from_text(scheme: AnyScheme, text: str) -> bytes:
    """A payload that holds `text` as UTF-8: a packet, or a message padded with zero bytes."""
    try:
        data = text.encode()
    except UnicodeError:
        raise UraError(f"'{printable(text[:40])}' is not valid text") from None
    if scheme.packets:
        return check_packet(data)
    room = scheme.message_bits // 8
    if len(data) > room:
        raise UraError(
            f"'{printable(text[:40])}' takes {len(data)} bytes, and a message holds {room}; "
            "send it as a packet (--packets)"
        )
    return data.ljust(scheme.payload_bytes, b"\0")


def from_hex(scheme: AnyScheme, digits: str) -> bytes:
    """As `from_text`, from hexadecimal bytes. Spaces, ":" and "0x" may stand between them."""
    groups = [group.removeprefix("0x") for group in re.split(r"[\s:]+", digits.lower())]
    shown = f"'{printable(digits[:60])}'"
    if not any(groups) or not all(re.fullmatch("[0-9a-f]*", group) for group in groups):
        raise UraError(f"{shown} is not hexadecimal")
    if any(len(group) % 2 for group in groups):
        raise UraError(f"{shown} has an odd number of digits; a byte takes two")
    data = bytes.fromhex("".join(groups))
    if scheme.packets:
        return check_packet(data)
    payload = data.ljust(scheme.payload_bytes, b"\0")
    try:
        unpack(scheme, [payload])
    except UraError as error:
        raise UraError(f"{shown}: {error}; send it as a packet (--packets)") from None
    return payload


def to_text(payload: bytes) -> str | None:
    """The text that `from_text` put in a payload, or None if it holds anything else."""
    try:
        text = payload.rstrip(b"\0").decode()
    except UnicodeError:
        return None
    return text if text.replace("\t", "").isprintable() else None


def are_texts(payloads: list[bytes]) -> bool:
    """Whether nearly all hold text, and so much of it that they cannot be random."""
    texts = [payload for payload in payloads if to_text(payload)]
    return sum(map(len, texts)) >= _TEXT_BYTES and len(texts) > 0.9 * len(payloads)


def packet_text(packet: bytes) -> str | None:
    """A packet's exact text, which may have several lines, or None if it holds anything else."""
    text = packet.decode(errors="surrogateescape")  # An escaped byte is not printable.
    return text if _SPACING.sub("", text).isprintable() else None


def printable(payload: bytes | str) -> str:
    """Anyone's bytes as one harmless line.

    Padding is dropped. Control characters, direction marks and bytes that are not UTF-8 are
    written as backslash escapes.
    """
    if not isinstance(payload, str):
        payload = bytes(payload).rstrip(b"\0").decode(errors="surrogateescape")
    return "".join(c if c.isprintable() else _escape(c) for c in payload)


def csv_cell(value: object) -> object:
    """A value that a spreadsheet will show and not run: text that could be a formula gets a "'"."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    is_formula = unicodedata.normalize("NFKC", text).lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if is_formula else text


def read_messages(
    scheme: AnyScheme, path: PathLike, hexadecimal: bool = False, encoding: str | None = None
) -> list[bytes]:
    """Read a file with a message on each line. Blank lines and spaces around a message drop out."""
    convert = from_hex if hexadecimal else from_text
    payloads = []
    for number, line in enumerate(textfile.read_text(path, encoding).split("\n"), 1):
        if message := tidy_line(line):
            with about(f"{path}, line {number}"):
                payloads.append(convert(scheme, message))
    if not payloads:
        raise UraError(f"{path} holds no message")
    return payloads


def tidy_line(line: str) -> str:
    """The message on a line of a file, without the spaces around it."""
    # macOS and Windows spell accented letters differently; the payload must not depend on it.
    return unicodedata.normalize("NFC", line).strip().lstrip("\ufeff")


def _escape(character: str) -> str:
    if ord(character) in _ESCAPED_BYTES:
        return f"\\x{ord(character) & 0xFF:02x}"
    return character.encode("unicode_escape").decode()
