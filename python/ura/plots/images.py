"""A figure as a file, in the format that its name ends in."""

import io
from pathlib import Path
from typing import Any

from ura.errors import UraError
from ura.files import textfile
from ura.files.textfile import PathLike

FORMATS = (".png", ".svg", ".pdf")


def check_path(path: PathLike, overwrite: bool = False) -> None:
    """Refuse a name under which no plot may be saved."""
    if Path(path).suffix.lower() not in FORMATS:
        raise UraError(f"a plot's name must end in {', '.join(FORMATS)}, unlike {path}")
    textfile.check_new(path, overwrite)


def new_figure(width: float, height: float) -> Any:
    """Of so many inches. Matplotlib takes a second to load, so a run with no plot never does."""
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    rcParams["text.usetex"] = False  # Titles hold users' text, on which no TeX may run.
    return Figure((width, height), layout="constrained")


def image_of(figure: Any, path: PathLike) -> bytes:
    """What a file of this name would hold."""
    figure.savefig(image := io.BytesIO(), format=Path(path).suffix[1:].lower(), dpi=100)
    return image.getvalue()


def save_figure(figure: Any, path: PathLike, overwrite: bool) -> None:
    """Write it whole or not at all."""
    textfile.write_bytes(path, image_of(figure, path), overwrite)
