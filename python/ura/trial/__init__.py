"""A trial that measures itself: what its devices send, who was heard, and from where."""

from ura.trial.antenna_array import AntennaArray
from ura.trial.devices import DeviceRow, DeviceTable
from ura.trial.payload import (
    HEADER_BYTES,
    TRIAL_PAYLOAD_BYTES,
    Numbering,
    TrialPayload,
    trial_payloads,
)

__all__ = [
    "HEADER_BYTES",
    "TRIAL_PAYLOAD_BYTES",
    "AntennaArray",
    "DeviceRow",
    "DeviceTable",
    "Numbering",
    "TrialPayload",
    "trial_payloads",
]
