"""Real radios: the beacon waveform, the free-running one, and the front end that they share."""

from ura.air.beacon.bench import Bench as Bench
from ura.air.beacon.bench import spread_gains as spread_gains
from ura.air.beacon.device import Beacon as Beacon
from ura.air.beacon.device import Device as Device
from ura.air.beacon.device import TimedBurst as TimedBurst
from ura.air.beacon.synchroniser import Capture as Capture
from ura.air.beacon.synchroniser import Synchroniser as Synchroniser
from ura.air.free import FreeStream as FreeStream
from ura.air.free import Packet as Packet
from ura.air.receiving import Receiver as Receiver
from ura.air.receiving.intake import Intake as Intake
from ura.air.waveforms import FreeRunning as FreeRunning
from ura.air.waveforms import Waveform as Waveform
from ura.dsp.front_end import BackEnd as BackEnd
from ura.dsp.front_end import FrontEnd as FrontEnd
