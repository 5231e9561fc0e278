"""The CB-CS receiver: each slot's powers by maximum likelihood, then the tree search."""

import time
from functools import partial
from typing import Any

import numpy as np

from ura.baseline.tree_code import TreeScheme
from ura.baseline.tree_search import Candidates, search
from ura.bits import from_indices
from ura.codebooks import codebook_for
from ura.detection.covariance import Gains, estimate_gains
from ura.detection.screening import energy_threshold
from ura.encoder import modulate
from ura.frame import STAGES, Frame
from ura.numerics.arrays import ComplexArray, row_energy
from ura.parallel.threads import Mapper

# A user missed in any one slot is lost, while parity rejects most false codewords. So the lists are
# generous: noise alone would get this share of the codebook past the threshold.
_LISTED_SHARE = 0.25
# False codewords to a slot at the SINR of a sure codeword, and at the least that a message's median
# codeword must reach.
_SURE_FALSE_ALARMS = 0.02
_MESSAGE_FALSE_ALARMS = 4.0
_DRIFT = 0.01  # Variance of a user's log power between slots, beyond the estimation error.


def decode_tree(
    scheme: TreeScheme,
    slots: ComplexArray,
    users: int | None,
    map_slots: Mapper = map,
) -> Frame:
    """Decode one frame. Channels are reported, but play no part in linking the slots.

    Args:
        slots: (slots, slot_length, antennas) complex64 of unit mean power.
        users: At most this many messages are returned.
        map_slots: A `map`, which may spread the slots over threads.
    """
    started = time.perf_counter()
    antennas = slots.shape[2]
    level = energy_threshold(antennas, scheme.codewords, _LISTED_SHARE * scheme.codewords)
    estimate = partial(estimate_gains, codebook=codebook_for(scheme), level=level)
    found: list[Gains] = list(map_slots(estimate, slots))
    detected = time.perf_counter()
    sure = energy_threshold(antennas, scheme.codewords, _SURE_FALSE_ALARMS) - 1
    paths = search(scheme, [_candidates(gains, antennas, sure) for gains in found])
    picks = list(zip(found, paths.T, strict=True))
    sinr = np.median([gains.sinr[pick] for gains, pick in picks], axis=0)
    real = 1 + sinr > energy_threshold(antennas, scheme.codewords, _MESSAGE_FALSE_ALARMS)
    indices = np.column_stack([gains.detection.indices[pick] for gains, pick in picks])
    indices = indices[real][:users]
    bits = scheme.message_bits_of(from_indices(indices, scheme.slot_bits))
    channels, noise = _fit_channels(modulate(scheme, indices), slots)
    powers = row_energy(channels) / antennas
    heard = users or np.median([np.count_nonzero(gains.sinr > sure) for gains in found])
    order = np.argsort(-powers)
    return Frame(
        bits=bits[order],
        channels=channels[order],
        snr_db=10 * np.log10(powers[order] / noise),
        doubts=np.full(len(bits), np.nan),
        noise_power=noise,
        overloaded=bool(heard > 2 * len(bits) + 2),
        timing_offsets=np.zeros(len(bits)),
        frequency_offsets=np.zeros(len(bits)),
        detections=tuple(gains.detection for gains in found),
        seconds=dict(zip(STAGES, (detected - started, time.perf_counter() - detected, 0.0))),
    )


def _fit_channels(words: ComplexArray, slots: ComplexArray) -> tuple[ComplexArray, float]:
    """One channel to a message, by least squares over the frame, and the power that is left.

    The likelihood's own noise is too low, because false codewords take up some of it.
    """
    samples = slots.reshape(-1, slots.shape[2])
    signals = words.reshape(len(words), len(samples)).astype(np.complex128)
    gram = signals.conj() @ signals.T + 1e-9 * np.eye(len(signals))
    channels = np.linalg.solve(gram, signals.conj() @ samples)
    left = row_energy(samples - signals.T @ channels).sum() / samples.shape[1]
    noise = max(float(left) / max(len(samples) - len(signals), 1), 1e-14)
    return channels.astype(np.complex64), noise


def _candidates(found: Gains, antennas: int, sure: float) -> Candidates:
    """Weigh one slot's codewords. An SINR of `sure` is as likely a user's as a noise peak."""

    def evidence(sinr: Any) -> Any:
        return antennas * (sinr - np.log1p(sinr))

    return Candidates(
        indices=found.detection.indices,
        levels=np.log(found.gains),
        variances=(1 + 2 * found.sinr) / (antennas * found.sinr**2) + _DRIFT,
        costs=np.maximum(evidence(sure) - evidence(found.sinr), 0) / 2,
    )
