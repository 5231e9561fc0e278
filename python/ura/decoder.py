"""`ura.decode`: detection in each slot, stitching, and refinement across the slots."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from threading import Event

import numpy as np
from numpy.typing import ArrayLike

from ura import limits, refinement
from ura.baseline import TreeScheme, decode_tree
from ura.bits import from_indices
from ura.codebooks import Codebook, codebook_for
from ura.codebooks.shifted import ShiftedCodebook
from ura.detection.base import Detection, Detector, check_detection, dc_offset, residual_of
from ura.detection.misfit import check_fallback, second_look
from ura.detection.registry import DETECTORS
from ura.encoder import encode
from ura.errors import UraError
from ura.frame import STAGES, Frame
from ura.numerics.arrays import ComplexArray, IndexArray, row_energy
from ura.numerics.samples import check_samples, to_slots
from ura.numerics.whitening import covariance_of, whitener_for
from ura.parallel.threads import Mapper, available_cores, slot_mapper
from ura.parts import blaming, hinted, takes
from ura.refinement import Offsets, Refinement
from ura.refinement.offsets import codebook_within
from ura.scheme import AnyScheme, Scheme, check_scheme
from ura.stitching import GAP, STITCHERS, Stitcher
from ura.stitching.base import check_tracks, mean_channels
from ura.stitching.shared_chunks import users_share_chunks

MAX_DOUBT = 0.02
"""Few messages come near this, so that under one in 200 of those reported is false."""
MAX_FRAGMENT_DOUBT = 0.5
"""A packet's CRC catches a wrong fragment, and keeping back a right one would lose the packet."""
_LOG = logging.getLogger("ura")


def check_options(
    users: int | None = None,
    detector: str | Detector = "hygamp",
    refine: bool = True,
    threads: int | None = None,
    max_doubt: float | None = None,
    stitcher: str | Stitcher = "mixture",
    fallback: AnyScheme | None = None,
) -> None:
    """Refuse options that `decode` would refuse, before there are samples."""
    DETECTORS.find(detector)
    STITCHERS.find(stitcher)
    if users is not None:
        limits.whole_number("users", users, 1, limits.MAX_USERS)
    if not isinstance(refine, int | np.bool_):
        raise UraError(f"refine must be True or False, not {refine!r}")
    if threads is not None:
        limits.whole_number("threads", threads, 1, limits.MAX_THREADS)
    if max_doubt is not None:
        limits.real_number("max_doubt", max_doubt, 0, 1)
    if fallback is not None:
        check_scheme(fallback)


def decode(
    scheme: AnyScheme,
    y: ArrayLike,
    users: int | None = None,
    detector: str | Detector = "hygamp",
    refine: bool = True,
    threads: int | None = None,
    offsets: Offsets | None = None,
    cancel: Event | None = None,
    max_doubt: float | None = None,
    stitcher: str | Stitcher = "mixture",
    fallback: AnyScheme | None = None,
    warn: Callable[[str], object] | None = _LOG.warning,
) -> Frame:
    """Find the messages in one frame. Several threads may call this at once.

    Args:
        y: (antennas, frame_length) complex samples, at any scale.
        users: Number of active users, as a hint to the first two stages. None learns it.
        detector: The name of a slot detector, or a function. Ignored for a `TreeScheme`.
        refine: False stops after the two steps of the paper. Ignored for a `TreeScheme`.
        threads: Threads in all, BLAS and FFT included. None uses every core.
        offsets: Has refinement estimate each user's leftover timing and frequency.
        cancel: Set it from another thread to end the call early.
        max_doubt: A message is kept back if its chance of being wrong is greater. None is 0.02,
            or 0.5 for a scheme of packets, which have a checksum. It needs `refine`.
        stitcher: The paper's clustering, or a function. Ignored for a `TreeScheme`.
        fallback: The scheme with another `scramble` or `plain_codebook`, to read the frame with
            if only its codewords are heard.
        warn: Is told if the senders have another scheme. The frame's `warnings` say so too.

    Raises:
        UraError: An argument is unusable, or `y` is real, misshapen or not finite.
        concurrent.futures.CancelledError: `cancel` was set.
    """
    check_fallback(check_scheme(scheme), fallback)
    check_options(users, detector, refine, threads, max_doubt, stitcher)
    if offsets is not None and not isinstance(offsets, Offsets):
        raise UraError(f"offsets must be a ura.Offsets or None, not {type(offsets).__name__}")
    slots, scale = to_slots(check_samples(y, scheme.frame_length), scheme.slots)
    if not scale:
        return Frame.silent(scheme, slots.shape[2])
    if max_doubt is None:
        max_doubt = MAX_FRAGMENT_DOUBT if scheme.packets else MAX_DOUBT

    def attempt(scheme: AnyScheme) -> Frame:
        if isinstance(scheme, TreeScheme):
            return decode_tree(scheme, slots, users, map_slots)
        parts = DETECTORS.find(detector), STITCHERS.find(stitcher)
        frame = _three_stages(scheme, slots, users, *parts, bool(refine), offsets, map_slots)
        return frame.vouched(max_doubt)

    widen, noise_share = partial(codebook_within, offsets), offsets.noise_share if offsets else None
    with slot_mapper(min(threads or available_cores(), scheme.slots), cancel) as map_slots:
        frame = second_look(attempt, scheme, fallback, slots, widen, noise_share, bool(users))
    if warn and frame.warnings:
        warn(*frame.warnings.values())
    return frame.scaled(scale)


def prepare(scheme: AnyScheme) -> None:
    """Do now what would delay the first frame: build the codebook, and load the compiled loops.

    They are compiled the first time after an installation, which takes some seconds.
    """
    _rehearse(scheme.codebook if isinstance(scheme.codebook, str) else Scheme.codebook)
    codebook_for(scheme)


@cache
def _rehearse(kind: str) -> None:
    scheme, rng = Scheme(2, 14, 72, kind), np.random.default_rng(0)
    y = encode(scheme, rng.integers(2, size=(2, scheme.message_bits)))
    y += rng.standard_normal(y.shape) / 4
    decode(scheme, y, threads=1, offsets=Offsets(0.35, 0.25, 1e-4))


def _three_stages(
    scheme: AnyScheme,
    slots: ComplexArray,
    users: int | None,
    detector: Detector,
    stitcher: Stitcher,
    refine: bool,
    offsets: Offsets | None,
    map_slots: Mapper,
) -> Frame:
    """Decode (slots, slot_length, antennas) complex64 samples of unit mean power."""
    codebook = codebook_within(offsets, codebook_for(scheme))
    times = [time.perf_counter()]
    # Refinement finds the odd codeword that a shortened search leaves.
    detections = _detect(detector, slots, codebook, users, refine and users is None, map_slots)
    times.append(time.perf_counter())
    white = _in_white_noise(slots, codebook, detections)
    with blaming("stitcher", stitcher):
        tracks = check_tracks(hinted(stitcher, rough=refine)(white, users), detections)
    times.append(time.perf_counter())
    if refine:
        found = refinement.refine(slots, codebook, detections, tracks.copy(), offsets, map_slots)
    else:
        found = _complete_tracks(tracks, codebook, detections)
    times.append(time.perf_counter())

    gains = row_energy(found.channels) / slots.shape[2]
    order = np.argsort(-gains)
    return Frame(
        bits=scheme.message_bits_of(
            from_indices(found.chunks[order] % codebook.size, scheme.slot_bits)
        ),
        channels=found.channels[order],
        snr_db=10 * np.log10(np.maximum(gains[order], 1e-30) / max(found.noise_power, 1e-30)),
        doubts=found.doubts[order],
        noise_power=found.noise_power,
        overloaded=found.overloaded,
        timing_offsets=found.delays[order],
        frequency_offsets=found.frequencies[order],
        detections=tuple(replace(d, indices=d.indices % codebook.size) for d in detections),
        tracks=np.where(tracks == GAP, GAP, tracks % codebook.size),
        seconds=dict(zip(STAGES, np.diff(times).tolist())),
        leftover=found.leftover,
        shared_chunks=not (scheme.scramble or scheme.packets)
        and users_share_chunks(slots, codebook, detections, found.chunks, found.overloaded),
    )


def _detect(
    detector: Detector,
    slots: ComplexArray,
    codebook: Codebook,
    users: int | None,
    hasty: bool,
    map_slots: Mapper,
) -> tuple[Detection, ...]:
    """Each slot's codewords. If `hasty`, the first slot's tell the detector when to stop."""
    # A built-in one's answer is kept whole. It may come with its residual, which spares a fit.
    trusted = detector in DETECTORS.built_in.values()

    def detect(function: Detector, slot: ComplexArray) -> Detection:
        with blaming("detector", function):
            found = function(slot, codebook, users)
            return found if trusted else check_detection(found, codebook, slot.shape[1])

    if not (hasty and takes(detector, "like")):
        return tuple(map_slots(partial(detect, detector), slots))
    (first,) = map_slots(partial(detect, hinted(detector, rough=True)), slots[:1])
    if (offset := dc_offset(slots[0], codebook, first)).any():
        slots -= offset  # It would hide the faint users from every shortcut.
        (first,) = map_slots(partial(detect, hinted(detector, rough=True)), slots[:1])
    return first, *map_slots(partial(detect, hinted(detector, rough=True, like=first)), slots[1:])


def _in_white_noise(
    slots: ComplexArray, codebook: Codebook, detections: tuple[Detection, ...]
) -> list[Detection]:
    """An interferer colours the channels' errors, and a stitcher takes them to be white."""
    quietest = int(np.argmin([found.noise_power for found in detections]))
    found = detections[quietest]
    residual = residual_of(slots[quietest], codebook, found)
    freedom = max(codebook.length - len(found.indices), 1)
    whitener = whitener_for(covariance_of(residual), freedom)
    noise = max(found.noise_power, 1e-30)
    return [
        Detection(
            d.indices.copy(),
            d.channels @ whitener.forward,
            d.variances / noise,
            d.noise_power / noise,
        )
        for d in detections
    ]


def _complete_tracks(
    tracks: IndexArray, codebook: Codebook, detections: tuple[Detection, ...]
) -> Refinement:
    """The paper's answer: every track that has a chunk in each slot."""
    whole = (tracks != GAP).all(1)
    noise = float(np.median([found.noise_power for found in detections]))
    broken = np.count_nonzero(~whole)
    chunks = tracks[whole]
    delays, turns = np.zeros((2, len(chunks)))
    if isinstance(codebook, ShiftedCodebook):
        delays, turns = np.mean(codebook.offsets(chunks), 2)
    overloaded = bool(broken > max(2, 0.2 * len(chunks)))
    frequencies = turns / (2 * np.pi * codebook.length)
    channels, doubts = mean_channels(chunks, detections), np.full(len(chunks), np.nan)
    return Refinement(chunks, channels, doubts, noise, overloaded, delays, frequencies)
