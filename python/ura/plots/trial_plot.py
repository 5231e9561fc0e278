"""A trial's devices over time."""

import io
import math
from typing import Any

import numpy as np

from ura.numerics.arrays import FloatArray
from ura.trial import DeviceTable
from ura.trial.history import BINS, FREQUENCY_OFFSET, HEARD, LOST, SNR_DB

MOST_DRAWN = 200
"""Devices with a row of their own: the most heard. The totals are of all in the table."""

_BLUE, _ORANGE = "#0072b2", "#d55e00"
_UNITS = (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))
_MOST_TICKS = 25


def plot_trial(table: DeviceTable, format: str = "png") -> bytes:
    """Draw the packets of all devices, and under them each one's losses, SNR and carrier."""
    # Matplotlib takes a second to load, which a run with no plot need not wait for.
    from matplotlib import rc_context
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.figure import Figure

    loss_colours = LinearSegmentedColormap.from_list("loss", [_BLUE, "#f0c850", _ORANGE])
    rows = sorted(table.rows(), key=lambda row: -row.heard)
    numbers = sorted(row.device for row in rows[:MOST_DRAWN])
    sums, bin_seconds = _coarse(table, [*numbers, *(row.device for row in rows[MOST_DRAWN:])])
    unit, size = next((u for u in _UNITS if table.seconds >= 3 * u[1]), _UNITS[-1])
    if table.in_frames:
        unit, size = "frames", 1
    edges = np.arange(sums.shape[2] + 1) * bin_seconds / size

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
    figure = Figure((10, 1 + sum(heights)), layout="constrained")
    grid = {"height_ratios": heights}
    axes = figure.subplots(len(heights), sharex=True, squeeze=False, gridspec_kw=grid)[:, 0]
    _draw_totals(axes[0], edges, sums.sum(axis=0))
    span = f"{bin_seconds:.3g}" if bin_seconds < 100 else f"{bin_seconds:,.0f}"
    axes[0].set_ylabel(f"Packets in {span} {'frames' if table.in_frames else 's'}")
    for axis, (values, label, style) in zip(axes[1:], panels):
        mesh = axis.pcolormesh(edges, np.arange(len(numbers) + 1) - 0.5, values, **style)
        figure.colorbar(mesh, ax=axis, label=label, pad=0.01, aspect=14)
        ticks = range(0, len(numbers), math.ceil(len(numbers) / _MOST_TICKS))
        axis.set_yticks(ticks, [str(numbers[tick]) for tick in ticks], fontsize="x-small")
        axis.set(ylabel="Device", ylim=(len(numbers) - 0.5, -0.5))
    axes[-1].set_xlabel(f"{unit.capitalize()} since the start. White: nothing is known.")
    axes[-1].set_xlim(0, table.seconds / size or edges[-1])
    cut = f"; the {MOST_DRAWN} most heard have a row" * (len(rows) > MOST_DRAWN)
    figure.suptitle(table.summary() + cut, parse_math=False, usetex=False)
    image = io.BytesIO()
    with rc_context({"text.usetex": False}):
        figure.savefig(image, format=format, dpi=100)
    return image.getvalue()


def _coarse(table: DeviceTable, numbers: list[int]) -> tuple[FloatArray, float]:
    """(devices, 4, bins) sums, and a bin's seconds: enough for a typical device's packet or two."""
    history = table.history
    sums = np.array([history.sums[number] for number in numbers]).reshape(-1, 4, BINS)
    used = int(table.seconds / history.bin_seconds) + 1
    packets = np.median(sums[:, [HEARD, LOST]].sum(axis=(1, 2))) if numbers else 0
    joined = 2 ** math.ceil(math.log2(max(used / max(packets, 16), 1)))
    sums = sums.reshape(len(numbers), 4, BINS // joined, joined).sum(axis=3)
    return sums[:, :, : -(-used // joined)], history.bin_seconds * joined


def _draw_totals(axis: Any, edges: FloatArray, totals: FloatArray) -> None:
    heard, lost = totals[HEARD], totals[LOST]
    axis.stairs(heard, edges, fill=True, color=_BLUE, label="heard")
    axis.stairs(heard + lost, edges, baseline=heard, fill=True, color=_ORANGE, label="lost")
    axis.set_ylim(0, 1.1 * max((heard + lost).max(), 1))
    axis.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handlelength=1)
