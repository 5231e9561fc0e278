"""The distribution of channel coefficients, and the priors that are fitted to it."""

import numpy as np

from ura import limits
from ura.errors import UraError
from ura.experiments.parameters import Point
from ura.experiments.trial import Trial
from ura.numerics.arrays import FloatArray

_BINS = 401
_SHOWN = 0.995  # The share of coefficients that the bins span.


def channel_histogram(point: Point) -> tuple[dict[str, FloatArray], dict[str, float]]:
    """Draw the channels of `max_frames` frames, and fit them.

    "gaussian" and "laplacian" match the variance, as the paper's figure does. "laplacian_ml"
    matches the mean magnitude, which is the maximum-likelihood fit.

    Returns:
        For each bin its middle "coefficient", a real part in units of the noise's amplitude, its
        "density" as drawn, and each fit's. Then each fit's mean log likelihood, in nats.
    """
    trial = point.trial
    if not isinstance(trial, Trial):
        raise UraError('measure = "channels" needs the recording as channels, and not as stack')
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

    columns = {"coefficient": centres, "density": counts / len(values) / np.diff(edges)}
    columns |= {name: np.exp(logs) for name, logs in log_densities(centres).items()}
    return columns, {name: float(logs.mean()) for name, logs in log_densities(values).items()}
