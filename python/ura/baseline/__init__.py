"""CB-CS, the paper's baseline: covariance-based detection under an outer tree code."""

from ura.baseline.receiver import decode_tree
from ura.baseline.tree_code import TreeScheme

__all__ = ["TreeScheme", "decode_tree"]
