"""The three stages in order: detection in each slot, stitching, and refinement across slots."""

import time
from dataclasses import replace

import numpy as np

from ura import refinement
from ura.arrays import ComplexArray, row_energy
from ura.bits import from_indices
from ura.codebooks import Codebook, codebook_for
from ura.detection.base import Detection, Detector, check_detection
from ura.frame import STAGES, Frame
from ura.refinement import Offsets, Refinement
from ura.scheme import AnyScheme
from ura.stitching import GAP, Stitching, stitch
from ura.threads import Mapper
from ura.whitening import covariance_of, whitener_for


def receive(
    scheme: AnyScheme,
    slots: ComplexArray,
    users: int | None,
    detect: Detector,
    refine: bool,
    offsets: Offsets | None,
    map_slots: Mapper,
) -> Frame:
    """Decode (slots, slot_length, antennas) complex64 samples of unit mean power."""
    codebook = codebook_for(scheme)

    def detect_slot(slot: ComplexArray) -> Detection:
        return check_detection(detect(slot, codebook, users), codebook, slot.shape[1])

    times = [time.perf_counter()]
    detections = tuple(map_slots(detect_slot, slots))
    times.append(time.perf_counter())
    tracks = _stitch_in_white_noise(slots, codebook, detections, users)
    times.append(time.perf_counter())
    if refine:
        found = refinement.refine(slots, codebook, detections, tracks.chunks, offsets, map_slots)
    else:
        found = _complete_tracks(tracks, detections)
    times.append(time.perf_counter())

    gains = row_energy(found.channels) / slots.shape[2]
    order = np.argsort(-gains)
    return Frame(
        bits=from_indices(found.chunks[order], scheme.slot_bits),
        channels=found.channels[order],
        snr_db=10 * np.log10(np.maximum(gains[order], 1e-30) / max(found.noise_power, 1e-30)),
        noise_power=found.noise_power,
        overloaded=found.overloaded,
        timing_offsets=found.delays[order],
        frequency_offsets=found.frequencies[order],
        detections=detections,
        seconds=dict(zip(STAGES, np.diff(times).tolist())),
    )


def _stitch_in_white_noise(
    slots: ComplexArray, codebook: Codebook, detections: tuple[Detection, ...], users: int | None
) -> Stitching:
    """An interferer colours the channels' errors, and the mixture takes them to be white."""
    quietest = int(np.argmin([found.noise_power for found in detections]))
    found = detections[quietest]
    residual = slots[quietest] - codebook.codewords(found.indices).T @ found.channels
    freedom = max(codebook.length - len(found.indices), 1)
    whitener = whitener_for(covariance_of(residual), freedom)
    noise = max(found.noise_power, 1e-30)
    white = [
        replace(d, channels=d.channels @ whitener.forward, variances=d.variances / noise)
        for d in detections
    ]
    tracks = stitch(white, users)
    return replace(tracks, channels=tracks.channels @ whitener.backward)


def _complete_tracks(tracks: Stitching, detections: tuple[Detection, ...]) -> Refinement:
    """The paper's answer: every track that has a chunk in each slot."""
    whole = (tracks.chunks != GAP).all(1)
    noise = float(np.median([found.noise_power for found in detections]))
    broken = np.count_nonzero(~whole)
    zeros = np.zeros(len(whole) - broken)
    overloaded = bool(broken > max(2, 0.2 * len(zeros)))
    return Refinement(tracks.chunks[whole], tracks.channels[whole], noise, overloaded, zeros, zeros)
