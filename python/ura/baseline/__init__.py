"""CB-CS, the paper's baseline: covariance-based detection under an outer tree code."""

from ura.baseline.tree_code import TreeScheme
from ura.baseline.tree_receiver import decode_tree

__all__ = ["TreeScheme", "decode_tree"]
