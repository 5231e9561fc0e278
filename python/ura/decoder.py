"""`ura.decode`: checks its arguments, and runs the receiver that the scheme calls for."""

from threading import Event

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.baseline import TreeScheme, decode_tree
from ura.detection.base import Detector
from ura.detection.registry import find_detector
from ura.errors import UraError
from ura.frame import Frame
from ura.receiver import receive
from ura.refinement import Offsets
from ura.samples import check_samples, to_slots
from ura.scheme import AnyScheme, check_scheme
from ura.threads import available_cores, slot_mapper


def check_options(
    users: int | None = None,
    detector: str | Detector = "hygamp",
    refine: bool = True,
    threads: int | None = None,
) -> None:
    """Refuse options that `decode` would refuse, before there are samples."""
    find_detector(detector)
    if users is not None:
        limits.whole_number("users", users, 1, limits.MAX_USERS)
    if not isinstance(refine, int | np.bool_):
        raise UraError(f"refine must be True or False, not {refine!r}")
    if threads is not None:
        limits.whole_number("threads", threads, 1, limits.MAX_THREADS)


def decode(
    scheme: AnyScheme,
    y: ArrayLike,
    users: int | None = None,
    detector: str | Detector = "hygamp",
    refine: bool = True,
    threads: int | None = None,
    offsets: Offsets | None = None,
    cancel: Event | None = None,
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

    Raises:
        UraError: An argument is unusable, or `y` is real, misshapen or not finite.
        concurrent.futures.CancelledError: `cancel` was set.
    """
    check_scheme(scheme)
    check_options(users, detector, refine, threads)
    if offsets is not None and not isinstance(offsets, Offsets):
        raise UraError(f"offsets must be a ura.Offsets or None, not {type(offsets).__name__}")
    slots, scale = to_slots(check_samples(y, scheme.frame_length), scheme.slots)
    if not scale:
        return Frame.silent(scheme, slots.shape[2])
    with slot_mapper(min(threads or available_cores(), scheme.slots), cancel) as map_slots:
        if isinstance(scheme, TreeScheme):
            frame = decode_tree(scheme, slots, users, map_slots)
        else:
            detect = find_detector(detector)
            frame = receive(scheme, slots, users, detect, bool(refine), offsets, map_slots)
    return frame.scaled(scale)
