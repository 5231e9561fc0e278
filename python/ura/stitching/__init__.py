"""The paper's second step: a Gaussian mixture over the channels, and an assignment in each slot."""

from ura.stitching.assignment import GAP
from ura.stitching.stitch import Stitching, stitch

__all__ = ["GAP", "Stitching", "stitch"]
