"""A second look at a frame that gave no message, for senders who have another scheme."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ura.bits import pack
from ura.codebooks import Codebook, codebook_for
from ura.detection.screening import scan
from ura.errors import UraError
from ura.files.messages import are_texts
from ura.frame import Frame
from ura.numerics.arrays import ComplexArray
from ura.numerics.whitening import covariance_of
from ura.scheme import AnyScheme, check_scheme

SURE, WORTH_A_TRY = 1e-6, 0.02
"""False alarms a slot: of a warning, and of decoding the frame once more."""
FALLBACK_SLOTS = 6
"""A user who can only just be decoded shows in one of so many. A scan takes 5% of a decoding."""
LOUD = 1.4
"""How far a frame's power, or that of its strongest direction, must pass what noise gives."""

OTHER_CODEBOOK, MISFIT, FALLBACK = "other codebook", "misfit", "fallback"
"""Keys of `Frame.warnings`."""
_PLAIN_SENDERS = (
    "the senders do not scramble, or run gr-ura 0.1.0, so none of their messages is read: set "
    "scramble=False (--no-scramble), or if they do scramble, plain_codebook=True (--plain-codebook)"
)
_DEFAULT_SENDERS = (
    "the senders scramble, as is the default, so none of their messages is read: set scramble=True "
    "and plain_codebook=False (--scramble --no-plain-codebook), or version = 3 in the scheme file"
)
_NO_CODEWORD = (
    "a signal is heard, but no codeword: the scheme does not fit the senders' (check its slots, "
    "sizes, codebook and seed), unless they are far too many, or the signal is somebody else's"
)
_READ_UNSCRAMBLED = (
    "reading unscrambled messages (--no-scramble), the default of gr-ura 0.1.0: if that release "
    "scrambled them, give --scramble"
)
_READ_PLAIN = "reading messages that are scrambled as by gr-ura 0.1.0 (--plain-codebook)"
_READ_DEFAULT = "reading messages that are scrambled on the scheme's own codebook, the default"


def twin_of(scheme: AnyScheme) -> AnyScheme:
    """The scrambled scheme of the same sizes that has the other codebook."""
    return replace(scheme, scramble=True, plain_codebook=scheme.has_own_codebook)


def check_fallback(scheme: AnyScheme, fallback: object) -> None:
    """Refuse a `fallback` that is neither None nor the scheme on the other codebook."""
    if fallback is not None and twin_of(twin_of(check_scheme(fallback))) != twin_of(scheme):
        raise UraError("fallback must differ from the scheme only in scramble and plain_codebook")


def second_look(
    attempt: Callable[[AnyScheme], Frame],
    scheme: AnyScheme,
    fallback: AnyScheme | None,
    slots: ComplexArray,
    widen: Callable[[Codebook], Codebook],
    noise_share: float | None,
    forced: bool,
) -> Frame:
    """The frame that `attempt` decodes. If it is empty, the fallback's, or one that says why.

    Args:
        fallback: Packets need none to be named, since their CRC would refuse other bytes.
        slots: (slots, slot_length, antennas) samples.
        widen: Gives a codebook the shifts at which users are sought.
        noise_share: As in `Offsets`, or None for bare frames.
        forced: The receiver was told a number of users, and may fill it up with noise.
    """

    def heard(sender: AnyScheme, false_alarms: float = SURE, count: int = 1) -> bool:
        codebook, none = widen(codebook_for(sender)), np.zeros(0, np.intp)
        return any(scan(codebook, slot, none).count_above(false_alarms) for slot in slots[:count])

    frame = replace(attempt(scheme), scheme=scheme)
    if len(frame.bits) and not (forced and np.isnan(frame.doubts).any() and not heard(scheme)):
        return frame
    twin, count = twin_of(scheme), FALLBACK_SLOTS if fallback else 1
    fallback = fallback or (twin if scheme.packets and scheme.scramble else None)
    if fallback and heard(twin, SURE if len(frame.bits) else WORTH_A_TRY, count):
        if len((other := attempt(fallback)).bits) or (heard(twin) and not heard(scheme)):
            return _announced(other, fallback)
    elif not fallback and heard(twin) and not heard(scheme):
        advice = _PLAIN_SENDERS if scheme.has_own_codebook else _DEFAULT_SENDERS
        return _emptied(frame, {OTHER_CODEBOOK: advice})
    if _is_loud(slots, noise_share) and not (frame.withheld or heard(scheme, WORTH_A_TRY)):
        return _emptied(frame, {MISFIT: _NO_CODEWORD})
    return frame


def _announced(frame: Frame, scheme: AnyScheme) -> Frame:
    """With a note. On the plain codebook only a text can show whether it was scrambled."""
    if not (scheme.has_own_codebook or scheme.packets or are_texts(frame.payloads)):
        flipped = replace(scheme, scramble=not scheme.scramble, plain_codebook=True)
        bits = flipped.message_bits_of(scheme.coded_bits(frame.bits))
        if are_texts(pack(bits)):
            frame, scheme = replace(frame, bits=bits), flipped
    plain = _READ_PLAIN if scheme.scramble else _READ_UNSCRAMBLED
    note = _READ_DEFAULT if scheme.has_own_codebook else plain
    return replace(frame, scheme=scheme, warnings={FALLBACK: note})


def _emptied(frame: Frame, warnings: dict[str, str]) -> Frame:
    """Whatever was found in another scheme's signal is chance."""
    empty = replace(frame, doubts=np.ones(len(frame.bits))).vouched(0)
    return replace(empty, withheld=0, overloaded=False, shared_chunks=False, warnings=warnings)


def _is_loud(slots: ComplexArray, noise_share: float | None) -> bool:
    """Whether anything was sent. Codewords look like noise, but for the antennas' agreement."""
    if noise_share is not None:
        return 0 < noise_share < 1 / LOUD
    rows = slots.reshape(-1, slots.shape[2])
    scatter = covariance_of(rows)
    levels = np.sqrt(np.maximum(scatter.diagonal().real, 1e-30))
    strongest = np.linalg.eigvalsh(scatter / np.outer(levels, levels))[-1]
    return bool(strongest > LOUD * (1 + np.sqrt(rows.shape[1] / len(rows))) ** 2)
