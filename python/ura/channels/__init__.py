"""Models of the channels from users to antennas. All are scaled for noise of unit power."""

from ura.channels.base import ChannelModel
from ura.channels.jakes import MAX_SPEED_KMH, doppler_per_slot
from ura.channels.line_of_sight import LineOfSight
from ura.channels.measured import Measured, load_channels
from ura.channels.propagation import complex_normal, mix
from ura.channels.rayleigh import Cell, EqualPower

__all__ = [
    "MAX_SPEED_KMH",
    "Cell",
    "ChannelModel",
    "EqualPower",
    "LineOfSight",
    "Measured",
    "complex_normal",
    "doppler_per_slot",
    "load_channels",
    "mix",
]
