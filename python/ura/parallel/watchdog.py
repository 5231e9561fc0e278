"""Telling a process that has frozen from one that is slow."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

LOOK_SECONDS = 0.5
LOOKS = 8
"""Looks are counted and not timed, so the time in which this process stood still is no evidence."""
_AWAITING_ITS_TURN = (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)


@contextmanager
def killed_if_frozen(pid: int) -> Iterator[None]:
    """Watch a process that should be computing, for as long as the block lasts.

    It is frozen if it neither uses the processor nor waits for it or the disk. So neither a job
    that takes hours nor a busy machine gets it killed.
    """
    done = threading.Event()
    watcher = threading.Thread(target=_watch, args=(pid, done), name="ura-watchdog", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


def _watch(pid: int, done: threading.Event) -> None:
    used, still = None, 0
    with suppress(psutil.Error):  # It has died, which its pipe tells.
        while not done.wait(LOOK_SECONDS):
            process = psutil.Process(pid)
            before, used = used, process.cpu_times()
            idle = used == before and process.status() not in _AWAITING_ITS_TURN
            if (still := still + 1 if idle else 0) >= LOOKS:
                process.kill()
