"""The simulated air: each device's distance, crystal, multipath and motion, for both waveforms."""

from ura.air.simulated.crowd import Crowd, simulate_crowd
from ura.air.simulated.link import Link
from ura.air.simulated.medium import Medium
from ura.air.simulated.scene import PROFILES, Scene

__all__ = ["PROFILES", "Crowd", "Link", "Medium", "Scene", "simulate_crowd"]
