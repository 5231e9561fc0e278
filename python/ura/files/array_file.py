"""An array's geometry and calibration, as a small TOML file."""

from typing import Any

import numpy as np

from ura import limits
from ura.errors import UraError, about
from ura.files import textfile
from ura.files.textfile import PathLike
from ura.trial import AntennaArray

AnyArray = AntennaArray | PathLike | None

_CALIBRATION = ("gains_db", "phases_degrees")
_HEADING = "# A gr-ura array: each antenna's metres east and north, and what its cable does.\n"


def load_array(path: PathLike) -> AntennaArray:
    """Read an array's file."""
    table = textfile.read_toml(path)
    textfile.check_keys(table, ("positions", "frequency", *_CALIBRATION), str(path))
    with about(path):
        array = AntennaArray(table.get("positions"))
        levels, phases = (_each(table, key, array.antennas) for key in _CALIBRATION)
        gains = 10 ** (levels / 20) * np.exp(1j * np.radians(phases))
        calibrated = table.keys() & _CALIBRATION
        return AntennaArray(array.positions, gains if calibrated else None, table.get("frequency"))


def array_for(given: AnyArray, antennas: int) -> AntennaArray | None:
    """An array or that of a file, once it is known to fit a receiver of so many antennas."""
    array = given if given is None or isinstance(given, AntennaArray) else load_array(given)
    if array is not None and array.antennas != antennas:
        raise UraError(f"the array has {array.antennas} antennas, but the receiver has {antennas}")
    return array


def save_array(array: AntennaArray, path: PathLike, overwrite: bool = False) -> None:
    """Write an array's file."""
    table: dict[str, Any] = {"positions": (array.positions.round(6) + 0.0).tolist()}
    if array.frequency is not None:
        table["frequency"] = float(array.frequency)
    if array.gains is not None:
        table["gains_db"] = (20 * np.log10(np.maximum(abs(array.gains), 1e-9))).round(2).tolist()
        table["phases_degrees"] = np.angle(array.gains, deg=True).round(2).tolist()
    lines = (f"{key} = {value}\n" for key, value in table.items())
    textfile.write_text(path, _HEADING + "".join(lines), overwrite)


def _each(table: dict[str, Any], key: str, antennas: int) -> Any:
    values = table.get(key, [0] * antennas)
    if not isinstance(values, list) or len(values) != antennas:
        raise UraError(f"{key} must list one number for each of the {antennas} antennas")
    return np.array([limits.real_number(key, value, -1000, 1000) for value in values])
