"""Each stage of the receiver beside the truth: how it did, and a genie to stand in for it.

The truth is `chunks`: (users, slots) the codeword that each user sent in each slot.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ura.codebooks import Codebook
from ura.detection import Detection, Detector, least_squares
from ura.frame import Frame
from ura.numerics.arrays import ComplexArray, IndexArray, power
from ura.numerics.solvers import best_assignment
from ura.stitching import GAP, Stitcher

GENIE = "genie"
NMSE = "channel_nmse_db"
STAGE_MEASURES = ("codewords_missed", "codewords_false", NMSE, "misassigned")

Ratios = dict[str, tuple[float, float]]
"""For each measure that a frame has, its numerator and denominator."""


def with_genies(options: dict[str, Any], chunks: IndexArray, codewords: int) -> dict[str, Any]:
    """The options of `ura.decode`, with each part that is named `GENIE` told the truth."""
    genies = {"detector": _genie_detector(chunks), "stitcher": _genie_stitcher(chunks, codewords)}
    return options | {key: genie for key, genie in genies.items() if options.get(key) == GENIE}


def _genie_detector(chunks: IndexArray) -> Detector:
    """Knows the codewords, and estimates their channels. It must be given the slots in order."""
    slots = itertools.cycle(chunks.T)

    def genie(slot: ComplexArray, codebook: Codebook, users: int | None) -> Detection:
        indices = np.unique(next(slots))
        if codebook.shifts > 1:
            indices = codebook.search(slot).locate(indices)
        return least_squares(slot, codebook, indices)

    return genie


def _genie_stitcher(chunks: IndexArray, codewords: int) -> Stitcher:
    """Gives each user those of its codewords that the detector found."""

    def genie(detections: Sequence[Detection], users: int | None) -> IndexArray:
        columns = []
        for sent, found in zip(chunks.T.tolist(), detections, strict=True):
            seen = {index % codewords: index for index in found.indices.tolist()}
            columns.append([seen.get(chunk, GAP) for chunk in sent])
        return np.transpose(columns)

    return genie


def measure_stages(frame: Frame, chunks: IndexArray, channels: ComplexArray | None) -> Ratios:
    """Judge what the detector and the stitcher handed on, before any refinement.

    Args:
        channels: (slots, users, antennas) the true ones, where they are known.
    """
    sent = missed = false = 0
    error = energy = 0.0
    for slot, found in enumerate(frame.detections):
        wanted, got = set(chunks[:, slot].tolist()), set(found.indices.tolist())
        sent += len(wanted)
        missed += len(wanted - got)
        false += len(got - wanted)
        if channels is not None:
            rows, users = np.nonzero(found.indices[:, None] == chunks[:, slot])
            true = np.zeros_like(found.channels)
            np.add.at(true, rows, channels[slot, users])  # Users on one codeword add up.
            error += power(found.channels - true)[true.any(1)].sum()
            energy += power(true).sum()
    ratios: Ratios = {"codewords_missed": (missed, sent), "codewords_false": (false, sent)}
    if error and energy:
        ratios[NMSE] = float(f"{error / energy:.5g}"), 1
    if frame.tracks is not None:
        # (slots, tracks, users). Tracks are paired with users so that the most chunks agree.
        agree = frame.tracks.T[:, :, None] == chunks.T[:, None]
        if placed := int(agree.any(2).sum()):
            merits = agree.sum(0, np.float32)
            ratios["misassigned"] = placed - int(merits[best_assignment(merits)].sum()), placed
    return ratios
