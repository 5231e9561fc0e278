"""Finding the codewords of one slot."""

from ura.detection.base import Detection, Detector, least_squares

__all__ = ["Detection", "Detector", "least_squares"]
