"""The base of the blocks that simulate a channel onto the antennas."""

from typing import Any

from gnuradio.ura.support.block import Block, antenna_ports

from ura import limits
from ura.channels import MAX_SPEED_KMH, MODELS, ChannelModel, at_level
from ura.scheme import AnyScheme, check_scheme

KEEPING = "keeping the old setting"


class SimulatingBlock(Block):
    """Holds the settings that sliders change. A change takes effect at the next frame.

    A setter logs an impossible value, and keeps the old one.
    """

    def __init__(
        self,
        name: str,
        in_sig: Any,
        scheme: AnyScheme,
        users: int,
        antennas: int | None,
        model: ChannelModel | None,
        speed_kmh: float,
        seed: int | None,
        vector: bool,
    ) -> None:
        self._scheme = check_scheme(scheme)
        self._model = self._given = MODELS.find("cell" if model is None else model)
        antennas = self._model.default_antennas if antennas is None else antennas
        self._antennas = limits.check_antennas(antennas, scheme.frame_length)
        self._model.check(users, antennas)
        self._users, self._speed_kmh = users, _checked_speed(speed_kmh)
        self._seed = limits.check_seed(seed)
        super().__init__(name, in_sig, antenna_ports(antennas, vector))

    def set_speed_kmh(self, speed_kmh: float) -> None:
        """Change every user's speed."""
        with self.tolerating(KEEPING):
            self._speed_kmh = _checked_speed(speed_kmh)

    def set_power_dbm(self, power_dbm: float) -> None:
        """Change the transmit power of a `Cell` or `CellFree` model."""
        with self.tolerating(KEEPING):
            self._model = at_level(self._given, "power_dbm", power_dbm)

    def set_snr_db(self, snr_db: float) -> None:
        """Change the mean SNR of any other model."""
        with self.tolerating(KEEPING):
            self._model = at_level(self._given, "snr_db", snr_db)


def _checked_speed(speed_kmh: float) -> float:
    return limits.real_number("speed_kmh", speed_kmh, 0, MAX_SPEED_KMH)
