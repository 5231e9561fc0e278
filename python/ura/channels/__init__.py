"""Models of the channels from users to antennas. All are scaled for noise of unit power."""

from ura.channels.base import ChannelModel as ChannelModel
from ura.channels.base import at_level as at_level
from ura.channels.cell_free import CellFree as CellFree
from ura.channels.jakes import MAX_SPEED_KMH as MAX_SPEED_KMH
from ura.channels.jakes import doppler_per_slot as doppler_per_slot
from ura.channels.line_of_sight import LineOfSight as LineOfSight
from ura.channels.line_of_sight import Placed as Placed
from ura.channels.measured import Measured as Measured
from ura.channels.measured import load_channels as load_channels
from ura.channels.one_ring import OneRing as OneRing
from ura.channels.propagation import complex_normal as complex_normal
from ura.channels.propagation import mix as mix
from ura.channels.rayleigh import Cell as Cell
from ura.channels.rayleigh import EqualPower as EqualPower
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
