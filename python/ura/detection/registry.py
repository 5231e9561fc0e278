"""The detectors by name."""

from ura.detection.base import Detector
from ura.detection.hygamp import hygamp
from ura.detection.sbl import sbl
from ura.errors import UraError

DETECTORS: dict[str, Detector] = {"hygamp": hygamp, "sbl": sbl}


def find_detector(detector: str | Detector) -> Detector:
    """The detector of that name, or the function itself."""
    if callable(detector):
        return detector
    if not isinstance(detector, str) or detector not in DETECTORS:
        raise UraError(f"detector must be one of {', '.join(DETECTORS)}, not {detector!r}")
    return DETECTORS[detector]
