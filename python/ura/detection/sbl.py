"""Sparse Bayesian learning on a growing set of codewords.

Each codeword has a Gaussian channel whose power is learnt. A step costs a matrix inverse, so it is
slower than HyGAMP's, but it holds on when the users nearly fill the slot.
"""

import numpy as np

from ura.codebooks import Codebook
from ura.detection.base import Detection
from ura.detection.screening import energy_threshold, scan
from ura.detection.support import Support
from ura.numerics.arrays import ComplexArray, FloatArray, row_energy
from ura.numerics.whitening import covariance_of, whitener_for

MAX_SCANS = 16
FITS_PER_SCAN = 2
SCREEN_FALSE_ALARMS = 10.0
"""Codewords that a scan lets through by chance."""
FINAL_FALSE_ALARMS = 0.3
"""Codewords a slot that are reported by chance."""


def _strengths(support: Support) -> FloatArray:
    """Each channel's power over its error variance, in noise whitened by the residual."""
    whitener = whitener_for(covariance_of(support.residual), support.freedom)
    antennas = support.residual.shape[1]
    return row_energy(support.channels @ whitener.forward) / antennas / support.spreads


def sbl(slot: ComplexArray, codebook: Codebook, users: int | None = None) -> Detection:
    """Find the codewords in one (slot_length, antennas) slot."""
    length, antennas = slot.shape
    support = Support(slot, codebook)
    stay = energy_threshold(antennas, codebook.size, SCREEN_FALSE_ALARMS)
    report = energy_threshold(antennas, codebook.size, FINAL_FALSE_ALARMS)
    glancing = codebook.folds(antennas) > 1
    strengths = np.zeros(0)
    for number in range(MAX_SCANS):
        known, before = support.indices, row_energy(support.residual).sum() / support.freedom
        room = min(length // 3 + 1, 3 * length // 2 - len(known))
        glance = number if glancing else None
        # The last users are the residual's strong directions, and must keep their weight.
        noise = before / antennas if number > 1 else None
        found = scan(codebook, support.residual, known, noise, glance)
        support.add(found.above(SCREEN_FALSE_ALARMS, room))
        strengths = _strengths(support)
        for fit in range(FITS_PER_SCAN):
            if fit:
                support.keep(strengths > stay)
                strengths = strengths[strengths > stay]
            support.fit(slot, None, np.maximum(strengths - 1, 0.1) * support.spreads)
            strengths = _strengths(support)
        gained = np.setdiff1d(support.indices[strengths > report], known)
        after = row_energy(support.residual).sum() / support.freedom
        if len(gained) <= 0.01 * len(known) and after >= 0.8 * before:
            if not glancing:
                break
            glancing = False

    best = np.argsort(-strengths)[: users or np.count_nonzero(strengths > report)]
    noise = float(row_energy(support.residual).sum()) / antennas / support.freedom
    return Detection(
        support.indices[best], support.channels[best], noise * support.spreads[best], noise
    )
