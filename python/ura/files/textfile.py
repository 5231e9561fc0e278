"""Small text files, read as people save them and written whole or not at all."""

import difflib
import os
import re
import secrets
import sys
from collections.abc import Collection, Iterable
from json import detect_encoding as detect_encoding
from pathlib import Path
from typing import Any

from ura import limits
from ura.errors import UraError, reading

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

PathLike = str | os.PathLike[str]

UNKNOWN_CHARACTER = "\ufffd"
_MARKS = "\ufeff\x1a"  # Of the byte order, and of the end of a file under DOS.


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """Read a text file, or standard input for "-", with every line ending turned into "\\n".

    UTF-8, UTF-16 and UTF-32 are recognised. A legacy code page cannot be, so it needs `encoding`.
    """
    return decode_text(_read_bytes(path, limits.MAX_METADATA_BYTES), str(path), encoding)


def decode_text(data: bytes, name: str, encoding: str | None = None, errors: str = "strict") -> str:
    """Turn the bytes of the file `name` into text, as `read_text` does."""
    encoding = encoding or detect_encoding(data)
    try:
        text = data.decode(encoding, errors)
    except LookupError:
        raise UraError(f"{encoding!r} is not the name of a text encoding") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise UraError(
            f"{name}, line {line}: not {encoding.upper()} text; "
            "save the file as UTF-8, or name its encoding"
        ) from None
    if "\0" in text:
        raise UraError(f"{name} holds zero bytes, so it is not a text file; save it as UTF-8")
    return re.sub(r"\r+\n|\r", "\n", text.strip(_MARKS))


def read_toml(path: PathLike) -> dict[str, Any]:
    """Read a TOML file. Keys come back in lower case, with "_" for "-" and spaces."""
    # A comment may be in any code page. A value may not, and `fold_keys` refuses it.
    text = decode_text(_read_bytes(path, limits.MAX_TOML_BYTES), str(path), errors="replace")
    try:
        return fold_keys(tomllib.loads(text), str(path))
    except UraError:
        raise
    except RecursionError:
        raise UraError(f"{path} is nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = f": {text.split(chr(10))[int(place[1]) - 1].strip()[:60]!r}" if place else ""
        if re.search("(?i)true|false", line):
            line += "; write true and false in lower case"
        raise UraError(f"{path} is not valid TOML: {error}{line}") from None


def fold_keys(table: dict[str, Any], where: str) -> dict[str, Any]:
    """Spell every key of a table one way, at every depth."""
    folded: dict[str, Any] = {}
    for key, value in table.items():
        name = re.sub(r"[- ]", "_", str(key).strip().lower())
        if name in folded:
            raise UraError(f"{where}: {name!r} is given twice")
        folded[name] = _fold_value(value, name, where)
    return folded


def tidy(value: Any, keep_case: bool = False) -> Any:
    """A value as it was meant: a word in lower case, and 6 for the 6.0 that MATLAB writes."""
    if isinstance(value, str) and not keep_case:
        return value.strip().lower()
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return value


def check_keys(table: Iterable[str], allowed: Collection[str], where: str) -> None:
    """Refuse a table with a key outside `allowed`, and name the nearest right one."""
    for key in table:
        if key not in allowed:
            raise UraError(f"{where}: unknown key {key[:60]!r}; {_suggest(key, allowed)}")


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    """Return the entry of `allowed` that `value` spells in any letter case, or refuse it."""
    for entry in allowed:
        if isinstance(value, str) and value.strip().lower() == entry.lower():
            return entry
    raise UraError(f"unknown {name} {value!r:.60}; {_suggest(str(value), allowed)}")


def check_new(path: PathLike, overwrite: bool = False) -> Path:
    """Return `path` if a file may be made there."""
    target = Path(path)
    if target.is_dir():
        raise UraError(f"{target} is a folder; give the name of a file")
    if os.path.lexists(target) and not overwrite:
        raise UraError(f"{target} exists; choose another name, or overwrite it with --force")
    if not target.parent.is_dir():
        raise UraError(f"cannot write {target}: the folder {target.parent} does not exist")
    return target


def write_text(path: PathLike, text: str, overwrite: bool = False) -> None:
    """Write UTF-8 text, as `write_bytes` does."""
    write_bytes(path, text.encode(), overwrite)


def write_bytes(path: PathLike, data: bytes, overwrite: bool = False) -> None:
    """Write a file. After a crash or on a full disk the file is either old or new."""
    target = Path(os.path.realpath(check_new(path, overwrite)))
    if target.exists() and not target.is_file():
        target.write_bytes(data)  # Renaming would replace the device or pipe.
        return
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def check_size(name: str, size: int, limit: int) -> None:
    """Refuse a text file of `size` bytes if that is past `limit`."""
    if size > limit:
        raise UraError(f"{name} is past the limit of {limit >> 20} MiB for such a file")


def _read_bytes(path: PathLike, limit: int) -> bytes:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise UraError(f"expected the name of a file, not {path!r:.60}")
    with reading(path), open(0 if path == "-" else path, "rb", closefd=path != "-") as file:
        check_size(str(path), size := os.fstat(file.fileno()).st_size, limit)
        data = file.read(size or limit + 1)  # A pipe has no size.
    check_size(str(path), len(data), limit)
    return data


def _fold_value(value: Any, key: str, where: str) -> Any:
    if isinstance(value, dict):
        return fold_keys(value, where)
    if isinstance(value, list):
        return [_fold_value(item, key, where) for item in value]
    if isinstance(value, str) and UNKNOWN_CHARACTER in value:
        raise UraError(f"{where}: {key!r} is in a legacy code page; save the file as UTF-8")
    return value


def _suggest(word: str, allowed: Collection[str]) -> str:
    nearest = difflib.get_close_matches(word.lower()[:60], list(allowed), n=1, cutoff=0.5)
    return f"did you mean {nearest[0]!r}?" if nearest else f"expected {', '.join(allowed)}"
