"""The scheme over real radios: the waveform, its receiver, and the two kinds of sender."""

from ura.air.beacon.bench import Bench, spread_gains
from ura.air.beacon.device import Beacon, Device, TimedBurst
from ura.air.beacon.synchroniser import Capture, Synchroniser
from ura.air.beacon.waveform import Waveform

__all__ = [
    "Beacon",
    "Bench",
    "Capture",
    "Device",
    "Synchroniser",
    "TimedBurst",
    "Waveform",
    "spread_gains",
]
