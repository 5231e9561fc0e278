"""A picture of one decoded frame: detection, stitching and the result.

The live display places and colours its detections with the same functions.
"""

from typing import Any

import numpy as np

from ura.encoder import slot_indices
from ura.frame import Frame
from ura.numerics.arrays import BitArray, ComplexArray, FloatArray, IndexArray
from ura.plots.images import new_figure
from ura.scheme import AnyScheme

_UNUSED = "0.6"
NOBODY = -1


def draw_frame(frame: Frame, number: int) -> Any:
    """The codewords of each slot, their channels and each message's SNR, coloured by user."""
    from matplotlib import colormaps

    scheme, figure = frame.scheme, new_figure(12, 4)
    codewords, plane, snr = figure.subplots(1, 3)
    found, antennas = frame.channels.shape
    state = ", overloaded" if frame.overloaded else ""
    figure.suptitle(f"Frame {number}{state}   messages: {found}   antennas: {antennas}")
    # Steps of the golden ratio keep neighbours apart in hue, however many they are.
    colours = colormaps["turbo"]((0.1 + np.arange(found) * (5**0.5 - 1) / 2) % 1)
    if frame.detections:
        _draw_detections(frame, colours, codewords, plane)
    snr.bar(np.arange(1, found + 1), frame.snr_db, color=colours, width=0.8 if found < 50 else 1)

    codewords.set(title="Detected codewords", xlabel="slot", ylabel="codeword")
    codewords.set(xlim=(-0.5, scheme.slots - 0.5), ylim=(0, scheme.codewords))
    plane.set(title="Their channels, projected to a plane", xticks=[], yticks=[])
    snr.set(title="Messages", xlabel="strongest first", ylabel="SNR per symbol and antenna (dB)")
    for axes in (codewords, snr):
        axes.locator_params("x", integer=True, min_n_ticks=1)
    return figure


def _draw_detections(frame: Frame, colours: Any, codewords: Any, plane: Any) -> None:
    found = frame.detections
    slots = np.repeat(np.arange(len(found)), [len(slot.indices) for slot in found])
    indices = np.concatenate([slot.indices for slot in found])
    points = to_plane(np.concatenate([slot.channels for slot in found]))
    users = owners(frame.scheme, frame.bits, slots, indices)
    used = users != NOBODY
    # Each user keeps one place across the width of a slot, so that the dots do not pile up.
    across = slots + 0.7 * np.where(used, (users + 0.5) / max(len(colours), 1) - 0.5, 0)
    for axes, x, y in ((codewords, across, indices), (plane, *points.T)):
        axes.scatter(x[used], y[used], s=12, c=colours[users[used]], linewidths=0)
        axes.scatter(x[~used], y[~used], s=14, c=_UNUSED, marker="x", label="in no message")
    if not used.all():
        plane.legend(loc="upper right")


def to_plane(channels: ComplexArray) -> FloatArray:
    """Project channels, each scaled to unit length, on the two axes along which they spread most.

    Args:
        channels: (found, antennas).

    Returns:
        (found, 2). The estimates of one user's channel fall close together.
    """
    if not len(channels):
        return np.zeros((0, 2))
    parts = np.hstack([channels.real, channels.imag]).astype(np.float64)
    parts /= np.maximum(np.linalg.norm(parts, axis=1, keepdims=True), np.finfo(float).tiny)
    spread = parts - parts.mean(axis=0)
    axes = np.linalg.eigh(spread.T @ spread)[1][:, :-3:-1]
    # An eigenvector's sign is arbitrary. Fixing it keeps steady users in place between frames.
    return parts @ (axes * np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]]))


def owners(scheme: AnyScheme, bits: BitArray, slots: IndexArray, indices: IndexArray) -> IndexArray:
    """The message that each detected codeword went into.

    Args:
        bits: (messages, message_bits) decoded messages.
        slots: (found,) slot of each detection.
        indices: (found,) its codeword.

    Returns:
        (found,) row of `bits`. NOBODY if no message has the codeword, or if several share it,
        since the channel estimate is then their sum.
    """
    rows: dict[tuple[int, int], int] = {}
    for row, chunks in enumerate(slot_indices(scheme, bits).tolist()):
        for place in enumerate(chunks):
            rows[place] = NOBODY if place in rows else row
    places = zip(slots.tolist(), indices.tolist(), strict=True)
    return np.array([rows.get(place, NOBODY) for place in places], np.intp)
