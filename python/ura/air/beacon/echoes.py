"""Whether a frame's devices were lost to their own echoes, which a wide band tells apart."""

import numpy as np

from ura.air.beacon.format import AirFormat
from ura.air.beacon.synchroniser import Capture
from ura.codebooks import codebook_for
from ura.frame import Frame
from ura.numerics.arrays import ComplexArray, power, row_energy
from ura.refinement.offsets import floor_margin

ECHOES = "echoes"
"""The cause of that fault, and its key in a frame's `warnings`."""
UNEXPLAINED = 0.03
"""A frame has lost devices if its messages leave this share of its power besides the noise."""
LATE_SHARE = 0.07
"""Echoes are to blame if this share of a device's power comes two symbols or more off its peak."""
HARMLESS_SPAN = 8
"""Symbols that a city's echoes may last, with the paper's 150 devices in slots of 340."""
_CODEWORDS = 16
"""Of each slot. The strongest show the surroundings best."""
_SURE = 4.0
"""Standard deviations by which an echo stands above the other devices."""


def blame_echoes(
    air: AirFormat, frame: Frame, capture: Capture, total: float, reach: int
) -> dict[str, str]:
    """A warning, if echoes of up to `reach` symbols are why devices were lost.

    Args:
        total: The capture's power per symbol and antenna.
    """
    if reach <= 2 or not _has_lost_devices(frame, capture, total):
        return {}
    share, span = _measure_echoes(frame, capture.symbols, reach)
    if share < LATE_SHARE:
        return {}
    rate = air.sample_rate * min(HARMLESS_SPAN / span, 0.25)
    text = (
        f"frames are overloaded by echoes, which last {1e6 * span / air.symbol_rate:.2g} µs, "
        f"or {span} symbols, and take the room of other devices: lower the sample rate to "
        f"{float(f'{rate:.1g}') / 1e6:g} MS/s, or lengthen the slots"
    )
    return {ECHOES: text}


def _has_lost_devices(frame: Frame, capture: Capture, total: float) -> bool:
    """Whether much is left of the capture's symbols without the frame's messages."""
    if frame.leftover is None or not capture.quiet_power:
        return frame.overloaded
    left = power(frame.leftover.astype(complex)).mean()
    return frame.overloaded or left > floor_margin(0) * capture.quiet_power + UNEXPLAINED * total


def _measure_echoes(frame: Frame, symbols: ComplexArray, reach: int) -> tuple[float, int]:
    """Follow the detected codewords to `reach` symbols either side of each one's strongest path.

    Returns:
        The share of the devices' power that echoes hold, and the span of symbols that they fill.
    """
    profiles, lags = [], np.arange(-2 * reach, 2 * reach + 1)
    scaled = symbols / np.abs(symbols).max()
    for slot, found in zip(np.split(scaled, len(frame.detections), axis=1), frame.detections):
        strongest = found.indices[np.argsort(-row_energy(found.channels))[:_CODEWORDS]]
        words = np.fft.fft(codebook_for(frame.scheme).codewords(strongest)).conj()
        matches = power(np.fft.ifft(words[:, None] * np.fft.fft(slot))).sum(axis=1)
        for match in matches:
            peak = lags[match[lags % len(match)].argmax()]
            profiles.append(match.take(peak + np.arange(-reach, reach + 1), mode="wrap"))
    if not profiles:
        return 0.0, 0
    floor = np.median(profiles)
    profile = np.mean(profiles, axis=0) - floor
    paths = np.flatnonzero(profile > _SURE * floor / np.sqrt(len(profiles) * len(symbols)))
    if not len(paths):
        return 0.0, 0
    late = profile[paths[abs(paths - reach) > 1]].sum()
    return float(late / profile[paths].sum()), max(int(np.ptp(paths)), 1)
