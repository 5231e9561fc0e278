"""A sweep's plot."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from ura.experiments.experiment import Experiment
from ura.experiments.tables import Row, converse_db
from ura.files.messages import printable
from ura.plots.paper import PLAIN_TEXT, Images, Legend, column, finish

_AXES = {
    "spectral_efficiency": "Total spectral efficiency (bit per channel use)",
    "power_dbm": "Transmit power (dBm)",
    "snr_db": "SNR per symbol and antenna (dB)",
    "load": "Offered load (bursts on the air at a time)",
    "radius": "Radius (m)",
    "doppler": "Doppler (Hz)",
    "ebn0_db": "Eb/N0 (dB)",
    "speed_kmh": "Speed (km/h)",
    "spread_degrees": "Angular spread (± degrees)",
    "pe": "Pe (missed / sent)",
    "errors": "(Missed + false) / sent",
    "codewords_missed": "Codewords missed",
    "codewords_false": "False codewords",
    "channel_nmse_db": "Channel NMSE (dB)",
    "misassigned": "Chunks misassigned",
    "required_db": "Required Eb/N0 (dB)",
    "seconds": "CPU seconds a frame",
}
_LINEAR = ("channel_nmse_db", "required_db", "seconds")
_VALUES = {"antennas": "{} antennas", "users": "{} users", "power_dbm": "{} dBm"}
_VALUES |= {"speed_kmh": "{} km/h", "message_bits": "{} bits", "detector": "{}", "model": "{}"}
_VALUES |= {"stitcher": "{} stitcher", "codebook": "{} codebook"}
_FITS = {
    "gaussian": "Gaussian of the same variance",
    "laplacian": "Laplacian of the same variance",
    "laplacian_ml": "Laplacian of greatest likelihood",
}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#009e73", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "osD^vPX<>*h"
_DASHES = (
    (),
    (4, 1.5),
    (1, 1.5),
    (5, 1.5, 1, 1.5),
    (8, 2),
    (3, 1, 1, 1, 1, 1),
    (2, 2),
    (7, 1, 3, 1),
)
_DEEPEST = 0.03  # The bar of a single error ends at 0.05 of the floor. Longer ones run off.


def plot_rows(experiment: Experiment, rows: list[Row]) -> Images:
    """Draw each measure, or the required Eb/N0, with its intervals against the experiment's x."""
    measures = [*experiment.measure, "seconds"] if experiment.plot_time else experiment.measure
    measures = ["required_db"] if experiment.target else measures
    split, strokes = [experiment.panels] if experiment.panels else [], _strokes()
    panels = list(itertools.product(measures, _grouped(rows, split).items()))
    lines = _lines(experiment, rows, strokes)
    with column(len(panels)) as axes:
        legend: Legend = [(Line2D([], [], **style), label) for label, _, style in lines if label]
        for entry, stroke in zip(experiment.published, strokes):
            legend.append((axes[0].plot(entry.x, entry.y, color="0.5", **stroke)[0], entry.label))
        bounds: dict[str, Any] = {}
        firsts: dict[str, Any] = {}
        for axis, (measure, (title, here)) in zip(axes, panels, strict=True):
            if firsts.setdefault(measure, axis) is not axis:
                axis.sharey(firsts[measure])
            if measure in _LINEAR:
                axis.locator_params("y", nbins=6)  # Or the layout would change the labels' width.
            else:
                axis.set_yscale("log")
            for _, members, style in lines:
                shown = _grouped(members, split).get(title, [])
                _draw(axis, shown, experiment.x, measure, _floor(rows, measure), style)
            if experiment.converse and measure in ("pe", "errors", "required_db"):
                bounds |= _draw_converse(axis, here, experiment.x, measure)
            axis.set_title(title, **PLAIN_TEXT)
            axis.set_ylabel(_AXES[measure])
        for measure, axis in firsts.items():
            _limit(axis, rows, measure)
        _label_x(axes[-1], experiment.x, rows)
        legend += [(line, label) for label, line in bounds.items()]
        if any(row[measure] == 0 for row in rows for measure in set(measures) - {*_LINEAR}):
            hollow = Line2D([], [], color="k", marker="o", markerfacecolor="w", linestyle="")
            legend.append((hollow, "no error, drawn under all other points"))
        return finish(axes[0].figure, experiment.title, legend)


def plot_histogram(title: str, columns: Row, scores: dict[str, float]) -> Images:
    """Draw the histogram and its fits, on a linear and a logarithmic scale."""
    x, density = columns["coefficient"], columns["density"]
    with column(2, share_x=False) as axes:
        for axis, scale in zip(axes, ("linear", "log"), strict=True):
            area = axis.fill_between(x, density, step="mid", color="0.75", linewidth=0)
            legend = [(area, "channels")]
            for (name, score), colour, dashes in zip(scores.items(), _COLOURS, _DASHES):
                (line,) = axis.plot(x, columns[name], color=colour, dashes=dashes)
                legend.append((line, f"{_FITS[name]}: {score:.2f} nats"))
            axis.set(yscale=scale, ylabel="Density")
        typical = 0.5 / columns["laplacian_ml"].max()  # The mean magnitude, which is its scale.
        axes[0].set_xlim(-4 * typical, 4 * typical)
        axes[1].set_xlabel("Real part, over the noise's amplitude")
        axes[1].set_ylim(bottom=density[density > 0].min() / 3)
        return finish(axes[0].figure, title, legend)


def _strokes() -> Iterator[Row]:
    """A marker and a dash for each line, so that a print in grey tells them apart."""
    for marker, dashes in zip(itertools.cycle(_MARKERS), itertools.cycle(_DASHES)):
        yield {"marker": marker, "linestyle": (0, dashes) if dashes else "-"}


def _grouped(rows: list[Row], keys: Iterable[str]) -> dict[str, list[Row]]:
    """The rows by what they hold under `keys`, in words."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        words = (_VALUES.get(key, key + " = {}").format(row[key]) for key in keys)
        groups.setdefault(printable(", ".join(words)), []).append(row)
    return groups


def _lines(
    experiment: Experiment, rows: list[Row], strokes: Iterator[Row]
) -> list[tuple[str, list[Row], Row]]:
    """Each line's label, rows and looks. The lines of one curve among several share a colour."""
    curves = dict.fromkeys(row["curve"] for row in rows)
    keys = [key for key in experiment.varied if key not in (experiment.x, experiment.panels)]
    lines = []
    for number, curve in enumerate(curves):
        points = [point for point in experiment.points if point.curve == curve]
        within = [key for key in keys if len({repr(p.settings.get(key)) for p in points}) > 1]
        groups = _grouped([row for row in rows if row["curve"] == curve], within)
        for line, (words, members) in enumerate(groups.items()):
            colour = _COLOURS[(number if len(curves) > 1 else line) % len(_COLOURS)]
            label = ", ".join(filter(None, (curve, words)))
            lines.append((label, members, {"color": colour, **next(strokes)}))
    return lines


def _along(rows: list[Row], x_key: str) -> tuple[list[Row], Any]:
    """The rows in the order of the axis, and their places on it."""
    if any(isinstance(row[x_key], str | bool) for row in rows):
        return rows, np.array([printable(str(row[x_key])).replace("$", r"\$") for row in rows])
    rows = sorted(rows, key=lambda row: row[x_key])
    return rows, np.array([row[x_key] for row in rows])


def _floor(rows: list[Row], measure: str) -> float:
    """Where points with no error are drawn: under every rate that a point has, or could have."""
    if measure in _LINEAR:
        return np.nan
    counted = (row["sent"] * (1 if measure in ("pe", "errors") else row["slots"]) for row in rows)
    return 0.5 / float(max(counted))


def _draw(axis: Any, rows: list[Row], x_key: str, measure: str, floor: float, style: Row) -> None:
    rows, x = _along([row for row in rows if row[measure] is not None], x_key)
    if not rows:
        return
    if x.dtype.kind == "U":
        style = style | {"linestyle": ""}
    y = np.array([row[measure] for row in rows], float)
    seen = (y != 0) | (measure in _LINEAR)
    y[~seen] = floor
    axis.plot(x, np.where(seen, y, np.nan), **style)
    axis.plot(x[~seen], y[~seen], **style | {"linestyle": "", "markerfacecolor": "w", "zorder": 3})
    ends = [[row.get(f"{measure}_{end}") for row in rows] for end in ("low", "high")]
    low, high = np.array(ends, float)
    bars = np.maximum([np.where(seen, y - low, 0), high - y], 0)
    for which, alpha in (seen, 0.6), (~seen, 0.25):
        looks = {"color": style["color"], "alpha": alpha, "linewidth": 0.6, "capsize": 1.5}
        if (which := which & np.isfinite(high)).any():
            axis.errorbar(x[which], y[which], bars[:, which], fmt="none", capthick=0.6, **looks)


def _draw_converse(axis: Any, rows: list[Row], x_key: str, measure: str) -> dict[str, Any]:
    """The bound for each size of the system, by its label."""
    keys = [key for key in ("users", "antennas", "message_bits") if key != x_key]
    groups = _grouped(rows, [key for key in keys if len({row[key] for row in rows}) > 1])
    lines = {}
    for (words, members), dashes in zip(groups.items(), itertools.cycle(_DASHES)):
        if measure == "required_db":
            members, x = _along(members, x_key)
            y = np.array([row["converse_db"] for row in members], float)
        else:
            y = np.geomspace(_floor(rows, measure), 0.99)
            x = np.array([converse_db(members[0], errors) for errors in y])
        marker = "_" if len(set(x)) == 1 else ""
        (line,) = axis.plot(x, y, "k", dashes=dashes, linewidth=1.5, marker=marker, markersize=12)
        lines[", ".join(filter(None, ("Converse bound", words)))] = line
    return lines


def _limit(axis: Any, rows: list[Row], measure: str) -> None:
    if measure == "seconds":
        axis.set_ylim(bottom=0)
    elif axis.get_ylim()[0] < (deepest := _DEEPEST * _floor(rows, measure)):
        axis.set_ylim(deepest, 1.5 * max(row[f"{measure}_high"] or 0 for row in rows))


def _label_x(axis: Any, key: str, rows: list[Row]) -> None:
    axis.set_xlabel(_AXES.get(key, key.replace("_", " ").capitalize()))
    if key == "load":
        axis.set_xscale("log")
    elif _along(rows, key)[1].dtype.kind == "U":
        axis.figure.autofmt_xdate()  # Slants the names, which are long for a column.
    elif all(isinstance(row[key], int) for row in rows):
        axis.xaxis.get_major_locator().set_params(integer=True)
