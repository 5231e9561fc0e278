"""A picture of raw samples in which nothing was found: their spectrum and a waterfall."""

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

from ura.air.diagnosis import SampleHistory
from ura.dsp.spectra import TINY
from ura.errors import UraError
from ura.plots.images import new_figure

_RANGE_DB = 90


def draw_spectrum(survey: SampleHistory, notes: Iterable[str] = ()) -> Any:
    """The spectrum over the waterfall, with the band that the receiver looked at.

    Args:
        notes: Lines for the title, such as those of the diagnosis.
    """
    waterfall = survey.waterfall()
    if not len(waterfall.rows):
        raise UraError(f"{survey.position} samples are too few to draw a spectrum of")
    floor = max(float(waterfall.rows.max()) * 10 ** (-_RANGE_DB / 10), TINY)
    rows, mean = (
        10 * np.log10(np.maximum(each, floor)) for each in (waterfall.rows, waterfall.mean)
    )
    frequencies = np.fft.fftshift(np.fft.fftfreq(survey.bins, 1e3 / survey.rate))
    low, high = (survey.shift + np.array([-0.5, 0.5]) * survey.waveform.bandwidth) / 1e3

    figure = new_figure(10, 7)
    spectrum, history = figure.subplots(2, sharex=True, gridspec_kw={"height_ratios": (2, 3)})
    title = "\n".join(textwrap.fill(note, 120) for note in notes) or "Nothing was found"
    figure.suptitle(title.replace("$", r"\$"), fontsize="medium")
    spectrum.axvspan(low, high, color="tab:green", alpha=0.15, label="where the receiver looked")
    spectrum.plot(frequencies, rows.max(axis=0), "tab:orange", linewidth=1, label="highest")
    spectrum.plot(frequencies, mean, "tab:blue", linewidth=1, label="mean")
    spectrum.set(ylabel="power (dB)")
    spectrum.grid(alpha=0.3)
    spectrum.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3, frameon=False)

    # The colours end at the strongest signal, and not at DC or a tone.
    darkest, brightest = np.quantile(rows, 0.1), np.quantile(rows.max(axis=0), 0.97)
    image = history.imshow(
        rows,
        aspect="auto",
        extent=(frequencies[0], frequencies[-1], waterfall.seconds, 0),
        interpolation="nearest",
        vmin=darkest,
        vmax=max(brightest, darkest + 10),
    )
    for edge in low, high:
        history.axvline(edge, color="white", linestyle="--", linewidth=0.8)
    history.set(xlabel="frequency from the centre (kHz)", ylabel="time (s)")
    history.set_xlim(frequencies[0], frequencies[-1])
    figure.colorbar(image, ax=history, label="power (dB)", pad=0.01)
    return figure
