"""The sizes past which gr-ura refuses to work, and the checks that apply them."""

import math
import numbers

from ura.errors import UraError

MAX_SLOT_BITS = 22
MAX_SLOTS = 64
MAX_SLOT_LENGTH = 16_384
MAX_ANTENNAS = 1_024
MAX_USERS = 10_000
MAX_THREADS = 4_096
MAX_FRAME_SAMPLES = 1 << 26
"""Antennas times frame length: 512 MB of complex64."""
MAX_METADATA_BYTES = 64 << 20


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int, or refuse it if it is no whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise UraError(f"{name} must be a whole number, not {value!r}")
    if not low <= int(value) <= high:
        raise UraError(f"{name} must be from {low} to {high}, not {value}")
    return int(value)


def real_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a float, or refuse it if it is no finite number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise UraError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        raise UraError(f"{name} must be from {low:g} to {high:g}, not {float(value):g}")
    return float(value)


def check_antennas(antennas: object, frame_length: int) -> int:
    """Return the antenna count, or refuse it if a frame that wide is past the limits."""
    count = whole_number("antennas", antennas, 1, MAX_ANTENNAS)
    if count * frame_length > MAX_FRAME_SAMPLES:
        raise UraError(
            f"{count} antennas of {frame_length} samples are past the limit of "
            f"{MAX_FRAME_SAMPLES} samples a frame"
        )
    return count
