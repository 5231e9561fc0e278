"""A trial's devices over time, and around each site's array."""

import math
from typing import Any

import numpy as np

from ura.files.messages import printable
from ura.numerics.arrays import FloatArray
from ura.plots.images import new_figure
from ura.trial import DeviceRow, DeviceTable
from ura.trial.devices import utc_of
from ura.trial.history import BINS, FREQUENCY_OFFSET, HEARD, LOST, SNR_DB

MOST_DRAWN = 200
"""Devices with a row of their own: the most heard. The totals are of all in the table."""

_BLUE, _ORANGE = "#0072b2", "#d55e00"
_UNITS = (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))
_MOST_TICKS, _MOST_SITES = 25, 4


def draw_trial(table: DeviceTable) -> Any:
    """The packets of all devices, and under them each one's losses, SNR and carrier."""
    from matplotlib.colors import LinearSegmentedColormap

    loss_colours = LinearSegmentedColormap.from_list("loss", [_BLUE, "#f0c850", _ORANGE])
    rows, kept = sorted(table.rows(), key=lambda row: -row.heard), table.history.sums()
    numbers = sorted([row.device for row in rows if row.device in kept][:MOST_DRAWN])
    sums, edges = _coarse(table, [kept[n] for n in [*numbers, *kept.keys() - numbers]])
    seconds, bin_seconds = table.end - table.start, edges[1] - edges[0]
    unit, size = next((u for u in _UNITS if seconds >= 3 * u[1]), _UNITS[-1])
    if table.in_frames:
        unit, size = "frames", 1
    edges /= size

    heard, lost = sums[: len(numbers), HEARD], sums[: len(numbers), LOST]
    with np.errstate(invalid="ignore"):
        loss = 100 * lost / (heard + lost)
        snr_db = sums[: len(numbers), SNR_DB] / heard
        offset = sums[: len(numbers), FREQUENCY_OFFSET] / heard / 1000
    panels = [
        (loss, "Lost (%)", {"cmap": loss_colours, "vmin": 0, "vmax": 100}),
        (snr_db, "SNR (dB)", {"cmap": "viridis"}),
        (offset, "Carrier offset (kHz)", {"cmap": "plasma"}),
    ]
    panels = [panel for panel in panels if np.isfinite(panel[0]).any()]
    heights = [1.6] + [min(1.2 + 0.08 * len(numbers), 3.2)] * len(panels)
    sites = sorted({site for row in rows for site in row.bearings})[:_MOST_SITES]
    round_height = min(10 / len(sites), 5.5) if sites else 0
    figure = over_time = new_figure(10, 1 + sum(heights) + round_height)
    if sites:
        around, over_time = figure.subfigures(2, height_ratios=[round_height, sum(heights) + 0.5])
        for place, site in enumerate(sites, 1):
            _draw_around(around.add_subplot(1, len(sites), place, polar=True), table, rows, site)
    grid = {"height_ratios": heights}
    axes = over_time.subplots(len(heights), sharex=True, squeeze=False, gridspec_kw=grid)[:, 0]
    _draw_totals(axes[0], edges, sums.sum(axis=0))
    span = f"{bin_seconds:.3g}" if bin_seconds < 100 else f"{bin_seconds:,.0f}"
    axes[0].set_ylabel(f"Packets in {span} {'frames' if table.in_frames else 's'}")
    for axis, (values, label, style) in zip(axes[1:], panels):
        mesh = axis.pcolormesh(edges, np.arange(len(numbers) + 1) - 0.5, values, **style)
        over_time.colorbar(mesh, ax=axis, label=label, pad=0.01, aspect=14)
        ticks = range(0, len(numbers), math.ceil(len(numbers) / _MOST_TICKS))
        axis.set_yticks(ticks, [str(numbers[tick]) for tick in ticks], fontsize="x-small")
        axis.set(ylabel="Device", ylim=(len(numbers) - 0.5, -0.5))
    start = f"{utc[:19]}Z" if (utc := utc_of(table.start, table.epoch)) else "the start"
    axes[-1].set_xlabel(f"{unit.capitalize()} since {start}. White: nothing is known.")
    axes[-1].set_xlim(0, seconds / size or edges[-1])
    cut = f"; the {MOST_DRAWN} most heard have a row" if len(kept) > MOST_DRAWN else ""
    figure.suptitle(table.summary() + cut)
    return figure


def _coarse(table: DeviceTable, kept: list[FloatArray]) -> tuple[FloatArray, FloatArray]:
    """(devices, 4, bins) sums, and the bins' edges: wide enough for a typical device's packet."""
    history, sums = table.history, np.array(kept).reshape(-1, 4, BINS)
    first, last = (int((t - history.start) / history.bin_seconds) for t in (table.start, table.end))
    packets = np.median(sums[:, [HEARD, LOST]].sum(axis=(1, 2))) if kept else 0
    joined = math.ceil((last + 1 - first) / max(packets / 1.5, 16))
    edges = np.arange(first, last + 1 + joined, joined)
    seconds = history.start - table.start + edges * history.bin_seconds
    return np.add.reduceat(sums, edges[:-1], axis=2), seconds


def _draw_around(axis: Any, table: DeviceTable, rows: list[DeviceRow], site: str) -> None:
    """Each device at its bearing from one site, and the weaker the further out."""
    rows = [row for row in rows if site in row.bearings]
    angles = np.radians([row.bearings[site] for row in rows])
    hearings = [table.counts[row.device].sites[site] for row in rows]
    levels = np.nan_to_num([each.snr_sum / each.heard for each in hearings])
    silent = np.array([row.silent for row in rows])
    axis.scatter(angles[~silent], levels[~silent], 14, _BLUE)
    axis.scatter(angles[silent], levels[silent], 24, _ORANGE, marker="x")
    for row, *place in zip(rows[:MOST_DRAWN], angles, levels):
        if row.silent or len(rows) <= 2 * _MOST_TICKS:
            style = {"xytext": (3, 3), "textcoords": "offset points", "fontsize": "x-small"}
            axis.annotate(str(row.device), place, color=_ORANGE if row.silent else "0.2", **style)
    axis.set(theta_zero_location="N", theta_direction=-1, ylim=(levels.max() + 8, levels.min() - 3))
    axis.set_yticks(10 * np.arange(np.ceil(levels.min() / 10), levels.max() // 10 + 1))
    axis.yaxis.set_major_formatter("{x:g} dB")
    axis.tick_params("y", labelsize="x-small", labelcolor="0.4")
    title = f"{printable(site) or 'Receiver'}: bearing and SNR. × is silent."
    axis.set_title(title, fontsize="medium", parse_math=False)


def _draw_totals(axis: Any, edges: FloatArray, totals: FloatArray) -> None:
    heard, lost = totals[HEARD], totals[LOST]
    axis.stairs(heard, edges, fill=True, color=_BLUE, label="heard")
    axis.stairs(heard + lost, edges, baseline=heard, fill=True, color=_ORANGE, label="lost")
    axis.set_ylim(0, 1.1 * max((heard + lost).max(), 1))
    axis.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handlelength=1)
