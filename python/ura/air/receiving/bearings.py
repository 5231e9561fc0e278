"""The bearing of each message, for rows and PDUs alike."""

import math
from collections.abc import Sequence

import numpy as np

from ura.air.faults import Fault
from ura.air.receiving.events import Message
from ura.trial import AntennaArray

_SAME_BAND = 0.01  # This far off, each wavelength between two cables' lengths turns by 3.6 degrees.


def add_bearings(
    messages: Sequence[Message], array: AntennaArray | None, frequency: float | None
) -> list[Fault]:
    """Add `bearing` and `bearing_fit` to their fields. With no carrier, the array's own serves."""
    if array is None or not messages:
        return []
    channels = np.nan_to_num([message.fields["channel"] for message in messages])
    for message, bearing, fit in zip(messages, *array.find(channels, frequency)):
        if math.isfinite(bearing):
            message.fields.update(bearing=float(bearing), bearing_fit=float(fit))
    own = array.frequency
    if array.gains is None or not (frequency and own) or abs(frequency / own - 1) < _SAME_BAND:
        return []
    text = f"the array was calibrated at {own / 1e6:g} MHz, so bearings at {frequency / 1e6:g} MHz"
    return [Fault("calibration", f"{text} may be off: calibrate it again")]
