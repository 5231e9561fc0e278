"""Massive unsourced random access: NumPy in, NumPy out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ura.errors import UraError
from ura.scheme import Scheme

if TYPE_CHECKING:
    from ura import bounds, channels
    from ura.air import FreeRunning, Packet, Waveform
    from ura.baseline import TreeScheme
    from ura.bits import pack, unpack
    from ura.decoder import decode
    from ura.encoder import encode
    from ura.files.array_file import load_array, save_array
    from ura.files.scheme_file import load_scheme, save_scheme
    from ura.frame import Frame
    from ura.packets import Packets
    from ura.refinement import Offsets
    from ura.scoring import Score, score
    from ura.simulation import simulate
    from ura.trial import AntennaArray

__version__ = "0.1.0"

__all__ = [
    "AntennaArray",
    "Frame",
    "FreeRunning",
    "Offsets",
    "Packet",
    "Packets",
    "Scheme",
    "Score",
    "TreeScheme",
    "UraError",
    "Waveform",
    "bounds",
    "channels",
    "decode",
    "encode",
    "load_array",
    "load_scheme",
    "pack",
    "save_array",
    "save_scheme",
    "score",
    "simulate",
    "unpack",
]

# SciPy takes a while to load, and a command that only prints help or refuses a file needs none.
_HOMES = {
    "AntennaArray": "trial",
    "Frame": "frame",
    "FreeRunning": "air",
    "Offsets": "refinement",
    "Packet": "air",
    "Packets": "packets",
    "Score": "scoring",
    "TreeScheme": "baseline",
    "Waveform": "air",
    "decode": "decoder",
    "encode": "encoder",
    "load_array": "files.array_file",
    "load_scheme": "files.scheme_file",
    "pack": "bits",
    "save_array": "files.array_file",
    "save_scheme": "files.scheme_file",
    "score": "scoring",
    "simulate": "simulation",
    "unpack": "bits",
}


def __getattr__(name: str) -> Any:
    if name in ("bounds", "channels"):
        return import_module(f"ura.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'ura' has no attribute {name!r}")
    return getattr(import_module(f"ura.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
