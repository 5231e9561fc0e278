"""A real Dask scheduler and two worker processes, which listen on loopback only."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import distributed

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def cluster(folder):
    """Give the scheduler's address and the workers' processes, and end them all afterwards."""
    contact = folder / "scheduler.json"
    with ExitStack() as stack:

        def start(role, *flags):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *flags]
            log = stack.enter_context(open(folder / "dask.log", "a"))
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=log))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", str(contact))
        while not (contact.exists() and contact.read_text().rstrip().endswith("}")):
            assert scheduler.poll() is None, (folder / "dask.log").read_text()
            time.sleep(0.05)
        address = json.loads(contact.read_text())["address"]
        flags = [address, "--nthreads", "1", "--no-nanny", "--local-directory", str(folder)]
        workers = [start("worker", *flags) for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers
