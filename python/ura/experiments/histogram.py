"""The distribution of channel coefficients, and the priors that are fitted to it."""

from dataclasses import dataclass

import numpy as np

from ura import limits
from ura.errors import UraError
from ura.experiments.parameters import Point
from ura.experiments.tables import Row
from ura.experiments.trial import Trial
from ura.numerics.arrays import FloatArray

_BINS = 401
_SHOWN = 0.995  # The share of coefficients that the bins span.


@dataclass(frozen=True, eq=False)
class Histogram:
    """The real parts of channels, in units of the noise's amplitude.

    Attributes:
        centres: (bins,) the middle of each bin.
        density: (bins,) as drawn.
        fits: Each fitted density at the centres.
        scores: Each fit's mean log likelihood over all coefficients, in nats.
        typical: The coefficients' mean magnitude.
    """

    centres: FloatArray
    density: FloatArray
    fits: dict[str, FloatArray]
    scores: dict[str, float]
    typical: float

    def rows(self) -> list[Row]:
        """A row for each bin."""
        columns = {"coefficient": self.centres, "density": self.density, **self.fits}
        rows = np.column_stack(list(columns.values())).tolist()
        return [dict(zip(columns, row, strict=True)) for row in rows]


def channel_histogram(point: Point) -> Histogram:
    """Draw the channels of `max_frames` frames, and fit them.

    "gaussian" and "laplacian" match the variance, as the paper's figure does. "laplacian_ml"
    matches the mean magnitude, which is the maximum-likelihood fit.
    """
    trial = point.trial
    assert isinstance(trial, Trial)
    if point.max_frames * trial.users * trial.antennas > limits.MAX_HISTOGRAM_COEFFICIENTS:
        raise UraError(
            f"max_frames gives more than {limits.MAX_HISTOGRAM_COEFFICIENTS} channel coefficients"
        )
    draws = [
        trial.model.draw(trial.generator(frame), trial.users, trial.antennas).real
        for frame in range(point.max_frames)
    ]
    values = np.concatenate(draws, axis=None).astype(np.float64)
    span = float(np.quantile(abs(values), _SHOWN))
    counts, edges = np.histogram(values, _BINS, (-span, span))
    centres = (edges[:-1] + edges[1:]) / 2
    variance, magnitude = np.mean(values**2), np.mean(abs(values))

    def log_densities(x: FloatArray) -> dict[str, FloatArray]:
        scale = np.sqrt(variance / 2)
        return {
            "gaussian": -(x**2 / variance + np.log(2 * np.pi * variance)) / 2,
            "laplacian": -abs(x) / scale - np.log(2 * scale),
            "laplacian_ml": -abs(x) / magnitude - np.log(2 * magnitude),
        }

    return Histogram(
        centres,
        counts / len(values) / np.diff(edges),
        {name: np.exp(logs) for name, logs in log_densities(centres).items()},
        {name: float(logs.mean()) for name, logs in log_densities(values).items()},
        float(magnitude),
    )
