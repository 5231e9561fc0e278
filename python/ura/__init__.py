"""Massive unsourced random access: NumPy in, NumPy out."""

from importlib import import_module
from typing import Any

from ura.bits import pack, unpack
from ura.encoder import encode
from ura.errors import UraError
from ura.frame import Frame
from ura.scheme import Scheme
from ura.scoring import Score, score

__version__ = "0.1.0"

__all__ = [
    "Frame",
    "Scheme",
    "Score",
    "UraError",
    "encode",
    "pack",
    "score",
    "unpack",
]

_HOMES = {
    "decode": "ura.decoder",
    "Offsets": "ura.refinement",
    "TreeScheme": "ura.baseline",
    "Waveform": "ura.air",
    "load_scheme": "ura.scheme_file",
    "save_scheme": "ura.scheme_file",
    "simulate": "ura.simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ura' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
