"""Why nothing was found: what the samples have shown, and the setting that would mend it."""

from ura.air.diagnosis.causes import FLAGS, OPTIONS, TRIAL_FLAGS, Names, diagnose
from ura.air.diagnosis.sample_history import SampleHistory

__all__ = ["FLAGS", "OPTIONS", "TRIAL_FLAGS", "Names", "SampleHistory", "diagnose"]
