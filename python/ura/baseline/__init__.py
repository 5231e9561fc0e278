"""CB-CS, the paper's baseline: covariance-based detection under an outer tree code."""

from ura.baseline.tree_code import TreeScheme

__all__ = ["TreeScheme"]
