"""The third stage: one channel per user across all slots, to mend what the first two lose."""

from ura.refinement.offsets import Offsets
from ura.refinement.rounds import Refinement, refine

__all__ = ["Offsets", "Refinement", "refine"]
