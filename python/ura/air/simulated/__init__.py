"""The simulated air: distances, oscillators, multipath, motion and neighbours."""

from ura.air.simulated.crowd import Crowd, simulate_crowd
from ura.air.simulated.link import Link
from ura.air.simulated.medium import Medium
from ura.air.simulated.mixer import Mixer
from ura.air.simulated.neighbour import Neighbour
from ura.air.simulated.oscillator import OSCILLATORS, Oscillator
from ura.air.simulated.scene import PROFILES, Scene

__all__ = [
    "OSCILLATORS",
    "PROFILES",
    "Crowd",
    "Link",
    "Medium",
    "Mixer",
    "Neighbour",
    "Oscillator",
    "Scene",
    "simulate_crowd",
]
