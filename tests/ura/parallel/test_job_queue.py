import os
import threading
import time
from contextlib import contextmanager
from functools import partial

import psutil

from ura.parallel import JobQueue


def children():
    return set(psutil.Process().children())


def where(seconds=0.0):
    """A job that gives the process that ran it. It is made here so that it travels by value."""
    return lambda **options: time.sleep(seconds) or os.getpid()


@contextmanager
def running(workers, depth=64, urgent=True):
    outcomes, before = [], children()
    queue = JobQueue(outcomes.append, depth, workers)
    queue.start(urgent)

    def run(*jobs):
        outcomes.clear()
        for number, job in enumerate(jobs):
            queue.submit(number, job)
        assert queue.wait_until_idle(60)
        return [outcome.frame for outcome in outcomes]

    queue.run, queue.outcomes = run, outcomes
    try:
        yield queue
    finally:
        queue.stop()
    assert children() <= before


def warmed(queue, processes=1):
    for _ in range(600):
        pids = set(queue.run(*[where(0.05)] * processes)) - {os.getpid()}
        if len(pids) == processes:
            return pids
    raise AssertionError("no process took a job")


def test_outcomes_keep_their_order_on_several_processes():
    with running(2) as queue:
        pids = warmed(queue, 2)
        assert set(queue.run(where(0.2), *[where()] * 5)) == pids
        assert [outcome.number for outcome in queue.outcomes] == list(range(6))


def test_jobs_come_back_to_this_process_if_a_worker_dies():
    with running(2) as queue:
        (pid,) = warmed(queue)
        psutil.Process(pid).kill()
        assert queue.run(where(), where()) == [os.getpid()] * 2


def test_a_job_that_cannot_travel_runs_here():
    with running(2) as queue:
        warmed(queue)
        job = partial(lambda lock, **options: os.getpid(), threading.Lock())
        assert queue.run(job) == [os.getpid()]


def test_stopping_abandons_the_jobs_on_processes():
    with running(2) as queue:
        warmed(queue)
        queue.outcomes.clear()
        for number in range(5):
            queue.submit(number, where(600))
    assert [(each.number, each.status) for each in queue.outcomes] == [
        (number, "dropped") for number in range(5)
    ]


def test_one_worker_or_a_short_run_starts_no_process():
    for workers, urgent in ((1, True), (2, False)):
        before = children()
        with running(workers, urgent=urgent) as queue:
            assert queue.run(where()) == [os.getpid()]
            assert children() <= before
