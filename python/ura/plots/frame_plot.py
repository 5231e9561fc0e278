"""A picture of one decoded frame: detection, stitching and the result."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from ura.errors import UraError
from ura.files import textfile
from ura.files.textfile import PathLike
from ura.frame import Frame
from ura.plots import projection
from ura.scheme import AnyScheme

FORMATS = (".png", ".svg", ".pdf")
_UNUSED = "0.6"


def check_path(path: PathLike, overwrite: bool = False) -> Path:
    """Return `path` if a plot may be saved there."""
    if Path(path).suffix.lower() not in FORMATS:
        raise UraError(f"a plot's name must end in {', '.join(FORMATS)}, unlike {path}")
    return textfile.check_new(path, overwrite)


def save_frame_plot(
    scheme: AnyScheme, frame: Frame, path: PathLike, number: int = 0, overwrite: bool = False
) -> None:
    """Draw the codewords of each slot, their channels and each message's SNR, coloured by user."""
    from matplotlib import colormaps
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    target = check_path(path, overwrite)
    figure = Figure(figsize=(12, 4), layout="constrained")
    codewords, plane, snr = figure.subplots(1, 3)
    found, antennas = frame.channels.shape
    state = ", overloaded" if frame.overloaded else ""
    figure.suptitle(f"Frame {number}{state}   messages: {found}   antennas: {antennas}")
    # Steps of the golden ratio keep neighbours apart in hue, however many they are.
    colours = colormaps["turbo"]((0.1 + np.arange(found) * (5**0.5 - 1) / 2) % 1)
    if frame.detections:
        _draw_detections(scheme, frame, colours, codewords, plane)
    snr.bar(np.arange(1, found + 1), frame.snr_db, color=colours, width=0.8 if found < 50 else 1)

    codewords.set(title="Detected codewords", xlabel="slot", ylabel="codeword")
    codewords.set(xlim=(-0.5, scheme.slots - 0.5), ylim=(0, scheme.codewords))
    plane.set(title="Their channels, projected to a plane", xticks=[], yticks=[])
    snr.set(title="Messages", xlabel="strongest first", ylabel="SNR per symbol and antenna (dB)")
    for axes in (codewords, snr):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    save_figure(figure, target, overwrite)


def save_figure(figure: Any, target: Path, overwrite: bool) -> None:
    """Write a figure whole or not at all, in the format that the name ends in."""
    image = io.BytesIO()
    figure.savefig(image, format=target.suffix[1:].lower(), dpi=100)
    textfile.write_bytes(target, image.getvalue(), overwrite)


def _draw_detections(
    scheme: AnyScheme, frame: Frame, colours: Any, codewords: Any, plane: Any
) -> None:
    found = frame.detections
    slots = np.repeat(np.arange(len(found)), [len(slot.indices) for slot in found])
    indices = np.concatenate([slot.indices for slot in found])
    points = projection.to_plane(np.concatenate([slot.channels for slot in found]))
    owners = projection.owners(scheme, frame.bits, slots, indices)
    used = owners != projection.NOBODY
    # Each user keeps one place across the width of a slot, so that the dots do not pile up.
    across = slots + 0.7 * np.where(used, (owners + 0.5) / max(len(colours), 1) - 0.5, 0)
    for axes, x, y in ((codewords, across, indices), (plane, *points.T)):
        axes.scatter(x[used], y[used], s=12, c=colours[owners[used]], linewidths=0)
        axes.scatter(x[~used], y[~used], s=14, c=_UNUSED, marker="x", label="in no message")
    if not used.all():
        plane.legend(loc="upper right")
