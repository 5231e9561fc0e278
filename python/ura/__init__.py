"""Massive unsourced random access: NumPy in, NumPy out."""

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
