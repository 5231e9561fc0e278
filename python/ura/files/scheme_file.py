"""Schemes and waveforms as plain tables, and as small TOML files."""

import dataclasses
from typing import Any

from ura.air import Waveform
from ura.baseline import TreeScheme
from ura.errors import UraError
from ura.files import textfile
from ura.files.textfile import PathLike
from ura.scheme import AnyScheme, Scheme, check_scheme

VERSION = 3
PLAIN_VERSION = 2
"""Up to this version a scheme scrambled only if it said so, and always had the plain codebook."""
KINDS = {"clustered": Scheme, "tree": TreeScheme}
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}
_HEADING = "# A gr-ura scheme. Transmitters and the receiver must use the same one.\n"


def load_scheme(path: PathLike, version: int = VERSION) -> AnyScheme:
    """Read a scheme file. A key that it leaves out takes the default of the file's version.

    Args:
        version: That of a file which states none.
    """
    return load_with_waveform(path, version)[0]


def load_with_waveform(path: PathLike, version: int = VERSION) -> tuple[AnyScheme, dict[str, Any]]:
    """As `load_scheme`, with the `[waveform]` table as it stands, for `waveform_from_dict`."""
    table = textfile.read_toml(path)
    if not table:
        raise UraError(f"{path} is empty; a scheme file holds lines such as 'slots = 6'")
    waveform = _as_table(table.pop("waveform", {}), f"{path}, [waveform]")
    nested = _as_table(table.pop("scheme", {}), f"{path}, [scheme]")
    for key in table.keys() & nested.keys():
        raise UraError(f"{path}: {key!r} is given twice")
    return scheme_from_dict(table | nested, str(path), version), waveform


def save_scheme(scheme: AnyScheme, path: PathLike, overwrite: bool = False) -> None:
    """Write a scheme file, with every size spelt out."""
    import tomli_w

    table = {"version": version_for(scheme), **scheme_to_dict(scheme)}
    textfile.write_text(path, _HEADING + tomli_w.dumps(table), overwrite)


def scheme_to_dict(scheme: AnyScheme) -> dict[str, Any]:
    """The scheme as a table that TOML and JSON can hold.

    The table is of the oldest version that holds the scheme, and states any after `PLAIN_VERSION`.
    """
    if not isinstance(check_scheme(scheme).codebook, str):
        raise UraError(
            "a scheme with a codebook of your own cannot be stored: record with no scheme, and "
            "give it again when you decode"
        )
    version = {"version": VERSION} if scheme.has_own_codebook else {}
    kind = {} if isinstance(scheme, Scheme) else {"kind": "tree"}
    table = _to_table(scheme)
    del table["plain_codebook"]
    return version | kind | {key: value for key, value in table.items() if value is not False}


def version_for(scheme: AnyScheme) -> int:
    """The oldest format that holds the scheme, so that older programs read all that they can."""
    if scheme.has_own_codebook:
        return VERSION
    return 2 if scheme.scramble or scheme.packets else 1


def scheme_from_dict(table: object, where: str = "the scheme", version: int = VERSION) -> AnyScheme:
    """The scheme in a table. With `PLAIN_VERSION`, this is the inverse of `scheme_to_dict`.

    Args:
        where: How errors begin.
        version: That of a table which states none.
    """
    stated = (table := _as_table(table, where)).pop("version", version)
    if (number := str(textfile.tidy(stated))) not in map(str, range(1, VERSION + 1)):
        raise UraError(f"{where} has version {stated!r:.20}; gr-ura reads versions 1 to {VERSION}")
    if int(number) <= PLAIN_VERSION:
        table = {"scramble": False, "plain_codebook": True} | table
    kind = textfile.choice(f"kind in {where}:", table.pop("kind", "clustered"), KINDS)
    return from_table(KINDS[kind], table, where, "kind", "version")


def waveform_to_dict(waveform: Waveform) -> dict[str, Any]:
    """The waveform's own parameters, without its scheme.

    A radius of 0 is left out, since older programs refuse a key that they do not know.
    """
    return {key: value for key, value in _to_table(waveform).items() if key != "radius" or value}


def waveform_from_dict(scheme: AnyScheme, table: object, where: str = "the waveform") -> Waveform:
    """The inverse of `waveform_to_dict`."""
    return from_table(Waveform, table, where, scheme=scheme)


def from_table(kind: Any, table: object, where: str, *other_keys: str, **given: Any) -> Any:
    """A dataclass from a table of its fields. An error may also suggest one of `other_keys`."""
    table = _as_table(table, where)
    textfile.check_keys(table, [*_parameters(kind), *other_keys], where)
    try:
        return kind(**given, **{key: _tidy(value) for key, value in table.items()})
    except (UraError, TypeError, OverflowError) as error:
        raise UraError(f"{where}: {error}") from None


def _as_table(table: object, where: str) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise UraError(f"{where} must be a table of keys and values, not {table!r:.40}")
    return textfile.fold_keys(table, where)


def _parameters(kind: Any) -> list[str]:
    return [f.name for f in dataclasses.fields(kind) if f.init and f.name != "scheme"]


def _to_table(value: Any) -> dict[str, Any]:
    entries = {name: getattr(value, name) for name in _parameters(value)}
    return {k: list(v) if isinstance(v, tuple) else v for k, v in entries.items() if v is not None}


def _tidy(value: Any) -> Any:
    if isinstance(value := textfile.tidy(value), str):
        return _TRUTHS.get(value, value)
    return tuple(value) if isinstance(value, list) else value
