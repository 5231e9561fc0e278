"""An orderly stop on a signal, which not even a reader that has stalled can hold up."""

import select
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

LAST_WAIT_SECONDS = 2.0
"""How long in all the output is still awaited after a signal."""

_signals: list[int] = []
_patience = [LAST_WAIT_SECONDS]


class Terminated(KeyboardInterrupt):
    """SIGTERM ended the command, as a service manager does. That is no failure."""


class Stop(threading.Event):
    """Set by a signal too. While `at_once` is true, nothing needs saving, and a signal raises."""

    at_once = False

    def is_set(self) -> bool:
        return bool(_signals) or super().is_set()  # A handler must not wait for the event's lock.


@contextmanager
def stop_on_signal() -> Iterator[Stop]:
    """Turn each signal that ends a program into an event, and interrupt once the block has ended.

    So what is held is delivered, the radio is turned off, and files are whole. A second signal
    interrupts at once.
    """
    stop = Stop()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def handle(number: int, frame: object) -> None:
        _signals.append(number)
        if stop.at_once or _signals[1:]:
            raise _interruption()

    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, handle) for number in heeded}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if _signals:
        raise _interruption()


def forget_signals() -> None:
    """For a process that runs another command."""
    _signals.clear()
    _patience[0] = LAST_WAIT_SECONDS


def out_of_patience() -> bool:
    """Whether a signal has come, and the output has been awaited for long enough since."""
    return _patience[0] <= 0


def wait_to_write(stream: IO[str], seconds: float = float("inf")) -> bool:
    """Wait that long at most, and say whether a short line can be written without blocking."""
    deadline, step = time.monotonic() + seconds, 0.0
    try:
        while not select.select([], [stream], [], step)[1]:
            if _signals:
                _patience[0] -= step
            if out_of_patience() or time.monotonic() >= deadline:
                return False
            step = 0.1
    except (OSError, TypeError, ValueError):  # It is no file, or writing will say what is wrong.
        pass
    return True


def _interruption() -> KeyboardInterrupt:
    return Terminated() if _signals[0] == signal.SIGTERM else KeyboardInterrupt()
