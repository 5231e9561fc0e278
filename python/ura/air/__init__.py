"""The scheme over real radios: the waveform, its receiver, and the two kinds of sender."""

from ura.air.bench import Bench, spread_gains
from ura.air.device import Beacon, Device, TimedBurst
from ura.air.synchroniser import Capture, Synchroniser
from ura.air.waveform import Waveform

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
