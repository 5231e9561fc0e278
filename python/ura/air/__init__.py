"""Real radios: the beacon waveform, the free-running one, and the front end that they share."""

from ura.air.beacon.bench import Bench, spread_gains
from ura.air.beacon.device import Beacon, Device, TimedBurst
from ura.air.beacon.synchroniser import Capture, Synchroniser
from ura.air.beacon.waveform import Waveform
from ura.air.free import FreeRunning, FreeStream, Packet
from ura.air.receiving.intake import Intake
from ura.dsp.front_end import BackEnd, FrontEnd

__all__ = [
    "BackEnd",
    "Beacon",
    "Bench",
    "Capture",
    "Device",
    "FreeRunning",
    "FreeStream",
    "FrontEnd",
    "Intake",
    "Packet",
    "Synchroniser",
    "TimedBurst",
    "Waveform",
    "spread_gains",
]
