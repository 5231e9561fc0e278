"""The simulated air: distances, oscillators, multipath, motion and neighbours."""

from ura.air.simulated.crowd import Crowd as Crowd
from ura.air.simulated.crowd import simulate_crowd as simulate_crowd
from ura.air.simulated.link import Link as Link
from ura.air.simulated.medium import Medium as Medium
from ura.air.simulated.mixer import Mixer as Mixer
from ura.air.simulated.neighbour import Neighbour as Neighbour
from ura.air.simulated.oscillator import OSCILLATORS as OSCILLATORS
from ura.air.simulated.oscillator import Oscillator as Oscillator
from ura.air.simulated.scene import PROFILES as PROFILES
from ura.air.simulated.scene import Scene as Scene
