"""Figures at the width of a journal's column, as PNG and as PDF."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from ura.files.messages import printable

COLUMN_INCHES = 3.5
# A label is the user's text: a "$" in it is not mathematics, and no TeX is run on it.
PLAIN_TEXT = {"parse_math": False, "usetex": False}
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "lines.linewidth": 1,
    "lines.markersize": 3.5,
    "axes.grid": True,
    "grid.alpha": 0.3,
    "text.usetex": False,
    "savefig.bbox": "standard",
    "pdf.fonttype": 42,  # Publishers refuse the default, Type 3.
}
_DPI = 220
_LETTERS = 50  # In a line of a title or a legend.
_MAX_LEGEND = 24
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

Legend = list[tuple[Any, str]]
Images = list[bytes]
"""The PNG and the PDF."""


class _Powers(LogFormatter):
    """Powers of ten as plain text. Matplotlib's own load a parser of mathematics, which is slow."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        digit, power = f"{x:.0e}".split("e")
        text = f"{digit}×10{str(int(power)).translate(_RAISED)}".removeprefix("1×")
        return super().__call__(x, pos) and text


@contextmanager
def column(panels: int, share_x: bool = True) -> Iterator[Any]:
    """A figure's axes, one above the other. Draw on them and `finish` them within the context."""
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # Such as for a letter that the font lacks.
        figure = Figure((COLUMN_INCHES, max(0.4 + 1.5 * panels, 2.6)), _DPI)
        yield figure.subplots(panels, squeeze=False, sharex=share_x)[:, 0]


def finish(figure: Figure, title: str, legend: Legend) -> Images:
    """Put the title above the panels and the legend below, and save the figure."""
    for axis in (each for axes in figure.axes for each in (axes.xaxis, axes.yaxis)):
        if axis.get_scale() == "log":
            axis.set(major_formatter=_Powers(), minor_formatter=_Powers())
    renderer, above, below = FigureCanvasAgg(figure).get_renderer(), 0.0, 0.0
    if title:
        heading = figure.text(0.5, 1, _wrapped(title), ha="center", va="top", **PLAIN_TEXT)
        above = heading.get_window_extent(renderer).height / _DPI + 0.04
    if legend:
        handles, labels = zip(*legend[:_MAX_LEGEND], strict=True)
        box = figure.legend(
            handles,
            # Matplotlib would drop a label that begins with "_", so each begins with a space.
            [_wrapped(label, " ") for label in labels],
            loc="lower center",
            ncol=1 if max(map(len, labels)) > 0.4 * _LETTERS else 2,
            handlelength=3.2,
            handletextpad=0.3,
            labelspacing=0.3,
            borderaxespad=0,
            frameon=False,
        )
        for text in box.get_texts():
            text.update(PLAIN_TEXT)
        below = box.get_window_extent(renderer).height / _DPI
    figure.set_figheight(height := figure.get_figheight() + above + below)
    if title:
        heading.set_y(1 - 0.03 / height)
    figure.align_ylabels()
    figure.tight_layout(pad=0.4, rect=(0, below / height, 1, 1 - above / height))
    images = {"png": io.BytesIO(), "pdf": io.BytesIO()}
    for format, image in images.items():
        figure.savefig(image, format=format, dpi=_DPI, metadata={"CreationDate": None})
    return [image.getvalue() for image in images.values()]


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.indent(textwrap.fill(printable(text), _LETTERS), indent)
