"""The receiver: detection in each slot, stitching, and refinement across slots."""

import time
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.arrays import ComplexArray, row_energy
from ura.bits import from_indices
from ura.codebooks import codebook_for
from ura.detection.base import Detector
from ura.detection.registry import find_detector
from ura.frame import Frame
from ura.samples import check_samples, to_slots
from ura.scheme import AnyScheme, Scheme, check_scheme
from ura.stitching import GAP, stitch
from ura.threads import Mapper, available_cores, slot_mapper


def decode(
    scheme: AnyScheme,
    y: ArrayLike,
    users: int | None = None,
    detector: str | Detector = "hygamp",
    refine: bool = True,
    threads: int | None = None,
) -> Frame:
    """Find the messages in one frame."""
    check_scheme(scheme)
    detect = find_detector(detector)
    if users is not None:
        users = limits.whole_number("users", users, 1, limits.MAX_USERS)
    threads = available_cores() if threads is None else threads
    threads = limits.whole_number("threads", threads, 1, 4096)
    slots, scale = to_slots(check_samples(y, scheme.frame_length), scheme.slots)
    with slot_mapper(min(threads, scheme.slots)) as map_slots:
        if isinstance(scheme, Scheme):
            frame = _receive(scheme, slots, users, detect, map_slots)
        else:
            from ura.baseline import decode_tree  # type: ignore[attr-defined]

            frame = decode_tree(scheme, slots, users, map_slots)
    return replace(frame, channels=frame.channels * scale, noise_power=frame.noise_power * scale**2)


def _receive(
    scheme: Scheme, slots: ComplexArray, users: int | None, detect: Detector, map_slots: Mapper
) -> Frame:
    codebook = codebook_for(scheme)
    start = time.perf_counter()
    detections = tuple(map_slots(lambda slot: detect(slot, codebook, users), slots))
    detected = time.perf_counter()
    tracks = stitch(detections, users)
    whole = (tracks.chunks != GAP).all(1)
    noise = float(np.median([found.noise_power for found in detections]))
    channels = tracks.channels[whole]
    zeros = np.zeros(len(channels))
    return Frame(
        from_indices(tracks.chunks[whole], scheme.slot_bits),
        channels,
        10 * np.log10(row_energy(channels) / slots.shape[2] / max(noise, 1e-30)),
        noise,
        False,
        zeros,
        zeros,
        detections,
        {
            "detection": detected - start,
            "stitching": time.perf_counter() - detected,
            "refinement": 0.0,
        },
    )
