"""Massive unsourced random access: NumPy in, NumPy out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ura.errors import UraError as UraError
from ura.scheme import Scheme as Scheme

if TYPE_CHECKING:
    from ura import bounds as bounds
    from ura import channels as channels
    from ura.air import FreeRunning as FreeRunning
    from ura.air import Packet as Packet
    from ura.air import Waveform as Waveform
    from ura.baseline import TreeScheme as TreeScheme
    from ura.bits import pack as pack
    from ura.bits import unpack as unpack
    from ura.decoder import decode as decode
    from ura.encoder import encode as encode
    from ura.files.array_file import load_array as load_array
    from ura.files.array_file import save_array as save_array
    from ura.files.scheme_file import load_scheme as load_scheme
    from ura.files.scheme_file import save_scheme as save_scheme
    from ura.frame import Frame as Frame
    from ura.packets import Packets as Packets
    from ura.refinement import Offsets as Offsets
    from ura.scoring import Score as Score
    from ura.scoring import score as score
    from ura.simulation import simulate as simulate
    from ura.trial import AntennaArray as AntennaArray

__version__ = "0.1.0"

# SciPy takes a while to load, and a command that only prints help or refuses a file needs none.
_NAMES = {
    "air": ["FreeRunning", "Packet", "Waveform"],
    "baseline": ["TreeScheme"],
    "bits": ["pack", "unpack"],
    "decoder": ["decode"],
    "encoder": ["encode"],
    "files.array_file": ["load_array", "save_array"],
    "files.scheme_file": ["load_scheme", "save_scheme"],
    "frame": ["Frame"],
    "packets": ["Packets"],
    "refinement": ["Offsets"],
    "scoring": ["Score", "score"],
    "simulation": ["simulate"],
    "trial": ["AntennaArray"],
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}
__all__ = sorted([*_HOMES, "Scheme", "UraError", "bounds", "channels"])


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'ura' has no attribute {name!r}")
    module = import_module(f"ura.{_HOMES.get(name, name)}")
    return getattr(module, name) if name in _HOMES else module


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
