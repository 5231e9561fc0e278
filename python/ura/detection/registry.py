"""The detectors by name."""

from ura.detection.amp_mmv import amp_mmv
from ura.detection.base import Detector
from ura.detection.cosamp import cosamp
from ura.detection.covariance import covariance
from ura.detection.group_lasso import group_lasso
from ura.detection.hygamp import hygamp
from ura.detection.sbl import sbl
from ura.parts import Kind

DETECTORS: Kind[Detector] = Kind(
    "detector",
    {
        "hygamp": hygamp,
        "sbl": sbl,
        "covariance": covariance,
        "amp-mmv": amp_mmv,
        "cosamp": cosamp,
        "group-lasso": group_lasso,
    },
)
