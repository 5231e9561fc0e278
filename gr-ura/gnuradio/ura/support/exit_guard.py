"""Stops the flowgraphs that still run when Python exits, as after an uncaught exception.

GNU Radio's threads would go on calling Python blocks while the interpreter is taken apart, and the
program would end in a crash in place of its traceback and exit status.
"""

import atexit
import gc
import os
import sys
import threading
from contextlib import suppress
from functools import cache

import gnuradio.gr as gr


@cache
def stop_flowgraphs_at_exit() -> None:
    """Call this when a block starts. Handlers run last first, so its workers are still there."""
    atexit.register(_stop_all, os.getpid())
    # Thread pools close before those handlers run, and a receiver would report that as its fault.
    if register_earlier := getattr(threading, "_register_atexit", None):
        register_earlier(_stop_all_if_failed, os.getpid())


def _stop_all_if_failed(process: int) -> None:
    """A main thread that ends well may leave a flowgraph to another thread."""
    if hasattr(sys, "last_value"):
        _stop_all(process)


def _stop_all(process: int) -> None:
    if os.getpid() != process:  # A forked child has the flowgraphs, but not their threads.
        return
    # Nothing leads from a block to its flowgraph, least of all from inside a hierarchical block.
    for top in [each for each in gc.get_objects() if issubclass(type(each), gr.top_block)]:
        if (running := vars(top).get("_impl")) is not None:
            gr.top_block_stop_unlocked(running)
            with suppress(RuntimeError):  # Waiting for a locked flowgraph would never end.
                while True:
                    gr.top_block_unlock_unlocked(running)
            gr.top_block_wait_unlocked(running)  # `top.wait` starts a thread, too late by now.
