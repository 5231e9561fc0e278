"""Any model at another level, for sweeps and sliders."""

from dataclasses import dataclass

import numpy as np

from ura.channels.base import ChannelModel, check_level
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray


@dataclass(frozen=True)
class _Amplified(ChannelModel):
    model: ChannelModel
    gain_db: float

    @property
    def default_antennas(self) -> int:
        return self.model.default_antennas

    def check(self, users: int, antennas: int) -> None:
        self.model.check(users, antennas)

    def generate(
        self, rng: np.random.Generator, users: int, antennas: int, slots: int, doppler: float
    ) -> ComplexArray:
        channels = self.model.draw_slots(rng, users, antennas, slots, doppler)
        return channels * 10 ** (self.gain_db / 20)


def at_level(model: ChannelModel, name: str, level: float) -> ChannelModel:
    """The model with its "snr_db" or "power_dbm" at `level`. One with neither is at 0 dB of SNR."""
    if not hasattr(model, name) and (name == "power_dbm" or hasattr(model, "power_dbm")):
        raise UraError(f"the {type(model).__name__} model has no {name}")
    return _Amplified(model, check_level(name, level) - getattr(model, name, 0))
