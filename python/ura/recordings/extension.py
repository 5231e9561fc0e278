"""The `ura` extension of SigMF: what a recording needs in order to decode with no options."""

from typing import Any

from ura.air import Waveform
from ura.errors import UraError
from ura.files.scheme_file import (
    VERSION,
    scheme_from_dict,
    scheme_to_dict,
    version_for,
    waveform_from_dict,
    waveform_to_dict,
)
from ura.scheme import AnyScheme

NAME = "ura"
SCHEME = "ura:scheme"
WAVEFORM = "ura:waveform"
FRAME = "ura:frame"
"""In a capture: the number of the frame that starts at its first sample."""
GAP = "ura:gap"
"""In a capture: true if an unknown number of samples was lost just before it."""


def to_fields(scheme: AnyScheme | None, waveform: Waveform | None) -> dict[str, Any]:
    """The extension's global fields, with its declaration."""
    version = 1 if scheme is None else version_for(scheme)
    fields: dict[str, Any] = {
        "core:extensions": [{"name": NAME, "version": f"{version}.0.0", "optional": True}]
    }
    if scheme is not None:
        fields[SCHEME] = scheme_to_dict(scheme)
    if waveform is not None:
        fields[WAVEFORM] = waveform_to_dict(waveform)
    return fields


def from_fields(fields: dict[str, Any]) -> tuple[AnyScheme | None, Waveform | None]:
    """The scheme and the waveform in a recording's global fields, each None if it is absent."""
    _check_declarations(fields.get("core:extensions") or [])
    scheme = scheme_from_dict(fields[SCHEME], SCHEME) if SCHEME in fields else None
    if WAVEFORM not in fields:
        return scheme, None
    if scheme is None:
        raise UraError(f"{WAVEFORM} is given without {SCHEME}")
    return scheme, waveform_from_dict(scheme, fields[WAVEFORM], WAVEFORM)


def _check_declarations(declarations: object) -> None:
    for entry in declarations if isinstance(declarations, list) else []:
        if isinstance(entry, dict) and str(entry.get("name")).lower() == NAME:
            version = str(entry.get("version"))
            if version.removeprefix("v").split(".")[0] not in map(str, range(1, VERSION + 1)):
                raise UraError(
                    f"it uses version {version!r:.20} of the ura extension, "
                    f"and this gr-ura reads versions 1 to {VERSION}"
                )
