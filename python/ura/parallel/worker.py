"""The far end of a local pool: jobs arrive on standard input, and replies leave on its output."""

import gc
import itertools
import os
import pickle
import sys
import threading
import traceback
from contextlib import suppress
from queue import SimpleQueue
from typing import BinaryIO

import cloudpickle

Jobs = SimpleQueue[tuple[bytes, list[bytes]]]
"""Each is a pickle, and the memory of its read-only arrays."""


def serve() -> None:
    """Run jobs until the parent ends."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a job prints must not be taken for a reply.
    sys.stdout = sys.stderr
    jobs = Jobs()
    requests = os.fdopen(os.dup(0), "rb")
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    gc.disable()  # Searching all that loads for garbage would take a third of the start.
    with suppress(BrokenPipeError):
        for done in itertools.count(1):
            pickle.dump(_run(jobs), replies)
            replies.flush()
            if done == 2:  # The preparation and the first job have loaded what is needed.
                gc.freeze()
                gc.enable()


def _listen(requests: BinaryIO, jobs: Jobs) -> None:
    """However the parent ends, its pipe closes, and that ends this process even in mid-job."""
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        os._exit(0)


def _run(jobs: Jobs) -> bytes:
    try:
        pickled, shared = jobs.get()
        function, arguments = pickle.loads(pickled, buffers=shared)
        del pickled  # It may be as large as the arguments.
        return bytes(cloudpickle.dumps((function(*arguments), None, "")))
    except Exception as error:  # Raised again for the caller.
        return bytes(cloudpickle.dumps((None, error, traceback.format_exc())))
