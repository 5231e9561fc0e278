"""The `ura` extension of SigMF: what a recording needs in order to decode with no options."""

import dataclasses
from typing import Any

from ura import limits
from ura.air.receiving.rivals import is_same_rate
from ura.air.waveforms import AnyWaveform, FreeRunning
from ura.errors import UraError
from ura.files.scheme_file import (
    PLAIN_VERSION,
    VERSION,
    from_table,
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
RADIUS = "ura:radius"
"""The waveform's, kept apart because readers of version 1 refuse a key there that they lack."""
FREE_RUNNING = "ura:free_running"
SHIFT = "ura:shift"
FRAME = "ura:frame"
"""In a capture: the number of the frame that starts at its first sample."""
GAP = "ura:gap"
"""In a capture: true if an unknown number of samples was lost just before it."""


def to_fields(
    scheme: AnyScheme | None, waveform: AnyWaveform | None, sample_rate: float | None, shift: float
) -> dict[str, Any]:
    """The extension's global fields, with its declaration.

    The version is the oldest whose readers make the right sense of the samples.
    """
    version, fields = 1, dict[str, Any]()
    if scheme is not None:
        version, fields[SCHEME] = version_for(scheme), scheme_to_dict(scheme)
    if isinstance(waveform, FreeRunning):
        version, fields[FREE_RUNNING] = max(version, 2), dataclasses.asdict(waveform)
        # Readers that know only BPSK refuse this key, so they cannot misread another modulation.
        if waveform.modulation == FreeRunning.modulation:
            del fields[FREE_RUNNING]["modulation"]
    elif waveform is not None:
        fields[WAVEFORM] = waveform_to_dict(waveform)
        if radius := fields[WAVEFORM].pop("radius", 0):
            fields[RADIUS] = radius
    if shift:
        version, fields[SHIFT] = max(version, 2), shift
    if waveform and sample_rate and not is_same_rate(sample_rate, waveform.sample_rate):
        version = max(version, 2)
    declaration = {"name": NAME, "version": f"{version}.0.0", "optional": True}
    return {"core:extensions": [declaration], **fields}


def from_fields(
    fields: dict[str, Any],
) -> tuple[AnyScheme | None, AnyWaveform | None, float | None]:
    """The scheme, waveform and shift in a recording's global fields, each None if it is absent."""
    _check_declarations(fields.get("core:extensions") or [])
    scheme = scheme_from_dict(fields[SCHEME], SCHEME, PLAIN_VERSION) if SCHEME in fields else None
    shift = fields.get(SHIFT)
    if shift is not None:
        shift = limits.real_number(SHIFT, shift, -limits.MAX_HERTZ, limits.MAX_HERTZ)
    if FREE_RUNNING in fields:
        if WAVEFORM in fields:
            raise UraError(f"{WAVEFORM} and {FREE_RUNNING} are both given")
        return scheme, from_table(FreeRunning, fields[FREE_RUNNING], FREE_RUNNING), shift
    if WAVEFORM not in fields:
        return scheme, None, shift
    if scheme is None:
        raise UraError(f"{WAVEFORM} is given without {SCHEME}")
    table = fields[WAVEFORM]
    if RADIUS in fields and isinstance(table, dict):
        table = table | {"radius": fields[RADIUS]}
    return scheme, waveform_from_dict(scheme, table, WAVEFORM), shift


def _check_declarations(declarations: object) -> None:
    for entry in declarations if isinstance(declarations, list) else []:
        if isinstance(entry, dict) and str(entry.get("name")).lower() == NAME:
            version = str(entry.get("version"))
            if version.removeprefix("v").split(".")[0] not in map(str, range(1, VERSION + 1)):
                raise UraError(
                    f"it uses version {version!r:.20} of the ura extension, "
                    f"and this gr-ura reads versions 1 to {VERSION}"
                )
