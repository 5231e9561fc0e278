"""The third stage: one channel per user across all slots, to mend what the first two lose."""

from ura.refinement.loop import Refinement, refine
from ura.refinement.offsets import Offsets

__all__ = ["Offsets", "Refinement", "refine"]
