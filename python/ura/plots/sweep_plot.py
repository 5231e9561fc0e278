"""A sweep's plot, as a PNG."""

import io
import itertools
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ura.experiments.experiment import Experiment
from ura.experiments.histogram import Histogram
from ura.experiments.tables import Row
from ura.files.messages import printable

_AXES = {
    "spectral_efficiency": "Total spectral efficiency (bit per channel use)",
    "power_dbm": "Transmit power (dBm)",
    "snr_db": "SNR per symbol and antenna (dB)",
    "load": "Offered load (bursts on the air at a time)",
    "radius": "Radius (m)",
    "doppler": "Doppler (Hz)",
    "ebn0_db": "Eb/N0 (dB)",
    "speed_kmh": "Speed (km/h)",
    "pe": "Pe (missed / sent)",
    "errors": "Errors ((missed + false) / sent)",
    "required_db": "Required Eb/N0 (dB)",
    "seconds": "CPU seconds a frame",
}
_VALUES = {"antennas": "{} antennas", "users": "{} users", "power_dbm": "{} dBm"}
_VALUES |= {"speed_kmh": "{} km/h", "detector": "{}", "codebook": "{} codebook"}
_FITS = {
    "gaussian": "Gaussian of the same variance",
    "laplacian": "Laplacian of the same variance",
    "laplacian_ml": "Laplacian of greatest likelihood",
}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#009e73", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_STROKES = (("-", "o"), ("--", "s"), (":", "D"), ("-.", "^"))
_MAX_LEGEND = 24
# A label is the user's text: a "$" in it is not mathematics, and no TeX is run on it.
_PLAIN_TEXT = {"parse_math": False, "usetex": False}


def plot_rows(experiment: Experiment, rows: list[Row]) -> bytes:
    """Draw the measure, or the required Eb/N0, with its intervals against the experiment's x."""
    y = experiment.measure if experiment.target is None else "required_db"
    split = [experiment.panels] if experiment.panels else []
    panels = [(title, y) for title in _grouped(rows, split)]
    if experiment.plot_time and experiment.target is None:
        panels += [(title, "seconds") for title, _ in panels]
    figure = Figure((max(4.6 * len(panels), 7.5), 5.0), layout="constrained")
    axes = figure.subplots(1, len(panels), squeeze=False)[0]
    styles = _styles(experiment, rows)
    for axis, (title, column) in zip(axes, panels, strict=True):
        if column == y and axis is not axes[0]:
            axis.sharey(axes[0])
        axis.set_yscale("linear" if column in ("required_db", "seconds") else "log")
        for members, style in styles.values():
            here = _grouped(members, split).get(title, [])
            _draw(
                axis, [row for row in here if row[column] is not None], experiment.x, column, style
            )
        if experiment.x == "load":
            axis.set_xscale("log")
        axis.set_title(title, fontsize="medium", **_PLAIN_TEXT)
        axis.set_xlabel(_AXES.get(experiment.x, experiment.x.replace("_", " ").capitalize()))
        axis.set_ylabel(_AXES[column])
        axis.grid(alpha=0.3)
        if column == "seconds":
            axis.set_ylim(bottom=0)
    legend = [(Line2D([], [], **style), label) for label, (_, style) in styles.items() if label]
    for entry, (stroke, marker) in zip(experiment.published, itertools.cycle(_STROKES)):
        style = {"color": "0.45", "linestyle": stroke, "marker": marker, "fillstyle": "none"}
        legend.append((axes[0].plot(entry.x, entry.y, **style)[0], printable(entry.label)))
    if y != "required_db" and any(row[y] == 0 for row in rows):
        bound = Line2D([], [], color="k", marker="v", fillstyle="none", linestyle="")
        legend.append((bound, "no error; drawn where three errors would be"))
    return _finish(figure, experiment.title, legend)


def plot_histogram(title: str, histogram: Histogram) -> bytes:
    """Draw the histogram and its fits, on a linear and a logarithmic scale."""
    figure = Figure((9.2, 5.0), layout="constrained")
    for axis, scale in zip(figure.subplots(1, 2), ("linear", "log"), strict=True):
        width = histogram.centres[1] - histogram.centres[0]
        legend = [(axis.bar(histogram.centres, histogram.density, width, color="0.75"), "channels")]
        for (name, density), colour in zip(histogram.fits.items(), _COLOURS):
            label = f"{_FITS[name]}: {histogram.scores[name]:.2f} nats a coefficient"
            legend.append((axis.plot(histogram.centres, density, color=colour)[0], label))
        axis.set(yscale=scale, xlabel="Real part, over the noise's amplitude", ylabel="Density")
        axis.grid(alpha=0.3)
    reach = 4 * histogram.typical
    figure.axes[0].set_xlim(-reach, reach)
    axis.set_ylim(bottom=histogram.density[histogram.density > 0].min() / 3)
    return _finish(figure, title, legend)


def _grouped(rows: list[Row], keys: Iterable[str]) -> dict[str, list[Row]]:
    """The rows by what they hold under `keys`, in words."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        words = (_VALUES.get(key, key + " = {}").format(row[key]) for key in keys)
        groups.setdefault(printable(", ".join(words)), []).append(row)
    return groups


def _styles(experiment: Experiment, rows: list[Row]) -> dict[str, tuple[list[Row], Row]]:
    """Each line's rows and looks: a colour for each curve, and a stroke for each line within it."""
    curves = dict.fromkeys(row["curve"] for row in rows)
    keys = [key for key in experiment.varied if key not in (experiment.x, experiment.panels)]
    styles: dict[str, tuple[list[Row], Row]] = {}
    for number, curve in enumerate(curves):
        points = [point for point in experiment.points if point.curve == curve]
        within = [key for key in keys if len({repr(p.settings.get(key)) for p in points}) > 1]
        lines = _grouped([row for row in rows if row["curve"] == curve], within)
        for line, (words, members) in enumerate(lines.items()):
            colour = _COLOURS[(number if len(curves) > 1 else line) % len(_COLOURS)]
            stroke, marker = _STROKES[line % len(_STROKES)]
            style = {"color": colour, "linestyle": stroke, "marker": marker, "markersize": 4.5}
            styles[", ".join(filter(None, (printable(curve), words)))] = members, style
    return styles


def _draw(axis: Any, rows: list[Row], x_key: str, column: str, style: Row) -> None:
    if not rows:
        return
    if isinstance(rows[0][x_key], str | bool):
        x = np.array([printable(str(row[x_key])).replace("$", r"\$") for row in rows])
        style = style | {"linestyle": ""}
    else:
        rows = sorted(rows, key=lambda row: row[x_key])
        x = np.array([row[x_key] for row in rows])
    y = np.array([row[column] for row in rows], float)
    if column == "seconds":
        axis.plot(x, y, **style)
        return
    low, high = (np.array([row[f"{column}_{end}"] for row in rows]) for end in ("low", "high"))
    seen = (y != 0) | (column == "required_db")
    if column != "required_db":
        resolution = np.array([row["resolution"] for row in rows])
        y = np.where(seen, y, resolution)
        low = np.maximum(low, np.minimum(y, resolution / 10))  # Keeps the axis from stretching.
    axis.plot(
        x, y, alpha=0.3, **style | {"marker": ""}
    )  # Faint where it joins a point with no error.
    axis.plot(x, np.where(seen, y, np.nan), **style)
    if seen.any():
        bars = np.maximum([y - low, high - y], 0)[:, seen]
        axis.errorbar(x[seen], y[seen], bars, fmt="none", color=style["color"], alpha=0.45)
        axis.plot(x[seen], low[seen], x[seen], high[seen], alpha=0)  # Keeps the bars in view.
    axis.plot(x[~seen], y[~seen], "v", color=style["color"], markerfacecolor="w", markersize=7)


def _finish(figure: Figure, title: str, legend: list[tuple[Any, str]]) -> bytes:
    figure.suptitle(printable(title), **_PLAIN_TEXT)
    if legend:
        handles, labels = zip(*legend[:_MAX_LEGEND], strict=True)
        # Matplotlib would drop a label that begins with "_", so each begins with a space.
        box = figure.legend(
            handles,
            [f" {label}" for label in labels],
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncol=2 if max(map(len, labels)) > 50 else 3,
            frameon=False,
        )
        for text in box.get_texts():
            text.update(_PLAIN_TEXT)
    image = io.BytesIO()
    with warnings.catch_warnings(), rc_context({"text.usetex": False}):
        warnings.simplefilter("ignore", UserWarning)  # Such as for a letter that the font lacks.
        figure.savefig(image, format="png", dpi=110, bbox_inches="tight")
    return image.getvalue()
