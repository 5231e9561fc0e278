"""The paper's second step: a Gaussian mixture over the channels, and an assignment in each slot."""

from ura.parts import Kind
from ura.stitching.assignment import GAP
from ura.stitching.base import Stitcher
from ura.stitching.stitch import stitch

STITCHERS: Kind[Stitcher] = Kind("stitcher", {"mixture": stitch})

__all__ = ["GAP", "STITCHERS", "Stitcher", "stitch"]
