"""The detectors by name."""

from ura.detection.amp_mmv import amp_mmv
from ura.detection.base import Detector
from ura.detection.cosamp import cosamp
from ura.detection.covariance import covariance
from ura.detection.group_lasso import group_lasso
from ura.detection.hygamp import hygamp
from ura.detection.sbl import sbl
from ura.errors import UraError

DETECTORS: dict[str, Detector] = {
    "hygamp": hygamp,
    "sbl": sbl,
    "covariance": covariance,
    "amp-mmv": amp_mmv,
    "cosamp": cosamp,
    "group-lasso": group_lasso,
}


def find_detector(detector: str | Detector) -> Detector:
    """The detector of that name, or the function itself."""
    if callable(detector):
        return detector
    if not isinstance(detector, str) or detector not in DETECTORS:
        raise UraError(f"detector must be one of {', '.join(DETECTORS)}, not {detector!r}")
    return DETECTORS[detector]
