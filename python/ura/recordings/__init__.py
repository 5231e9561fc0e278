"""Multi-antenna recordings: SigMF, raw files and saved arrays."""

from ura.recordings.writer import Writer

__all__ = ["Writer"]
