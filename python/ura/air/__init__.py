"""Real radios: the beacon waveform, the free-running one, and the front end that they share."""

from ura.air import free
from ura.air.beacon.bench import Bench, spread_gains
from ura.air.beacon.device import Beacon, Device, TimedBurst
from ura.air.beacon.synchroniser import Capture, Synchroniser
from ura.air.free import FreeStream, Packet
from ura.air.receiving import Receiver
from ura.air.receiving.intake import Intake
from ura.air.waveforms import FreeRunning, Waveform
from ura.dsp.front_end import BackEnd, FrontEnd

vars(free)["FreeRunning"] = FreeRunning  # A release had it there too.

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
    "Receiver",
    "Synchroniser",
    "TimedBurst",
    "Waveform",
    "spread_gains",
]
