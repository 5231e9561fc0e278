"""A trial that measures itself: what its devices send, who was heard, and from where."""

from ura.trial.antenna_array import AntennaArray as AntennaArray
from ura.trial.devices import DeviceRow as DeviceRow
from ura.trial.devices import DeviceTable as DeviceTable
from ura.trial.payload import HEADER_BYTES as HEADER_BYTES
from ura.trial.payload import TRIAL_PAYLOAD_BYTES as TRIAL_PAYLOAD_BYTES
from ura.trial.payload import Numbering as Numbering
from ura.trial.payload import TrialPayload as TrialPayload
from ura.trial.payload import trial_payloads as trial_payloads
