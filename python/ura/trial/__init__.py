"""A trial that measures itself: what its devices send, and the table of who was heard."""

from ura.trial.devices import DeviceRow, DeviceTable
from ura.trial.payload import TRIAL_PAYLOAD_BYTES, TrialPayload, trial_payloads

__all__ = ["TRIAL_PAYLOAD_BYTES", "DeviceRow", "DeviceTable", "TrialPayload", "trial_payloads"]
