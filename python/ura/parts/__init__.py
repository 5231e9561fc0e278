"""Parts that a user may replace: the detector, the stitcher, the codebook and the channel model."""

from ura.parts.kind import Kind, blaming, checked_array, hinted, takes

__all__ = ["Kind", "blaming", "checked_array", "hinted", "takes"]
