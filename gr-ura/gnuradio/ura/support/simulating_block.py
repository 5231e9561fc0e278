"""The base of the blocks that simulate a channel onto the antennas."""

from collections.abc import Callable
from typing import Any

from gnuradio.ura.support.antennas import AntennaPorts
from gnuradio.ura.support.block import Block

from ura import UraError, limits
from ura.channels import MAX_SPEED_KMH, MODELS, ChannelModel, at_level
from ura.scheme import AnyScheme, check_scheme


class SimulatingBlock(Block):
    """Holds the settings that sliders change. A change takes effect at the next frame.

    A setter logs an impossible value and keeps the old one: an exception would close the window.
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
        self._ports = AntennaPorts(limits.check_antennas(antennas, scheme.frame_length), vector)
        self._users = self._checked_users(users)
        self._speed_kmh = _checked_speed(speed_kmh)
        self._seed = None if seed is None else limits.whole_number("seed", seed, 0, 2**63 - 1)
        super().__init__(name, in_sig=in_sig, out_sig=self._ports.signature)
        self._ports.size_output_buffers(self)

    def set_speed_kmh(self, speed_kmh: float) -> None:
        """Change every user's speed."""
        self._change("_speed_kmh", lambda: _checked_speed(speed_kmh))

    def set_power_dbm(self, power_dbm: float) -> None:
        """Change the transmit power of a `Cell` or `CellFree` model."""
        self._change("_model", lambda: at_level(self._given, "power_dbm", power_dbm))

    def set_snr_db(self, snr_db: float) -> None:
        """Change the mean SNR of any other model."""
        self._change("_model", lambda: at_level(self._given, "snr_db", snr_db))

    def _checked_users(self, users: int) -> int:
        self._model.check(users, self._ports.antennas)
        return users

    def _change(self, attribute: str, checked: Callable[[], object]) -> None:
        try:
            setattr(self, attribute, checked())
        except UraError as error:
            self.warn_of(error, "keeping the old setting")


def _checked_speed(speed_kmh: float) -> float:
    return limits.real_number("speed_kmh", speed_kmh, 0, MAX_SPEED_KMH)
