"""Models of the channels from users to antennas. All are scaled for noise of unit power."""

from ura.channels.base import ChannelModel
from ura.channels.cell_free import CellFree
from ura.channels.jakes import MAX_SPEED_KMH, doppler_per_slot
from ura.channels.levels import at_level
from ura.channels.line_of_sight import LineOfSight
from ura.channels.measured import Measured, load_channels
from ura.channels.one_ring import OneRing
from ura.channels.placed import Placed
from ura.channels.propagation import complex_normal, mix
from ura.channels.rayleigh import Cell, EqualPower
from ura.parts import Kind

MODELS: Kind[ChannelModel] = Kind(
    "model",
    {
        "cell": Cell(),
        "equal-power": EqualPower(),
        "line-of-sight": LineOfSight(),
        "one-ring": OneRing(),
        "cell-free": CellFree(),
    },
    "an instance of ChannelModel, such as ura.channels.Cell()",
    lambda model: isinstance(model, ChannelModel),
)

__all__ = [
    "MAX_SPEED_KMH",
    "MODELS",
    "Cell",
    "CellFree",
    "ChannelModel",
    "EqualPower",
    "LineOfSight",
    "Measured",
    "OneRing",
    "Placed",
    "at_level",
    "complex_normal",
    "doppler_per_slot",
    "load_channels",
    "mix",
]
