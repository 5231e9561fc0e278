import os
import threading
import time
from contextlib import closing, contextmanager
from functools import partial

import psutil
import pytest

from ura.parallel import processes
from ura.parallel.workers import Workers


def children():
    return set(psutil.Process().children())


def where(seconds=0.0):
    """A job that gives the process that ran it. It is made here so that it travels by value."""
    return lambda **options: time.sleep(seconds) or os.getpid()


@contextmanager
def running(count, urgent=True):
    before = children()
    with closing(Workers(count, background=True)) as workers:
        if urgent:
            workers.warm_up()
        yield workers
    assert children() <= before


def run(workers, *jobs):
    for number, job in enumerate(jobs):
        workers.submit(number, job)
    results = [workers.take() for _ in jobs]
    assert [result.number for result in results] == list(range(len(jobs)))
    return [result.frame for result in results]


def warmed(workers, processes=1):
    for _ in range(600):
        pids = set(run(workers, *[where(0.05)] * processes)) - {os.getpid()}
        if len(pids) == processes:
            return pids
    raise AssertionError("no process took a job")


def test_results_keep_their_order_on_several_processes():
    with running(2) as workers:
        pids = warmed(workers, 2)
        assert set(run(workers, where(0.2), *[where()] * 5)) == pids


def test_jobs_come_back_to_this_process_if_a_worker_dies():
    with running(2) as workers:
        (pid,) = warmed(workers)
        psutil.Process(pid).kill()
        assert run(workers, where(), where()) == [os.getpid()] * 2


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(processes, "LOOK_SECONDS", 0.04)


@pytest.mark.parametrize("how", ["stopped", "deadlocked"])
def test_a_frozen_worker_is_replaced_and_its_job_is_done(how, impatient):
    here = os.getpid()
    with running(2) as workers:
        (pid,) = warmed(workers)
        if how == "stopped":
            psutil.Process(pid).suspend()
        assert run(workers, lambda **_: os.getpid() == here or threading.Event().wait()) == [True]
        assert workers.deaths == 1 and not psutil.pid_exists(pid)
        assert warmed(workers) != {pid}


def test_a_long_job_is_left_alone_even_if_it_seldom_gets_the_processor(impatient):
    def long_job(**options):
        os.nice(19)
        end = time.monotonic() + 1
        while time.monotonic() < end:
            sum(range(10**6))
        return os.getpid()

    with running(2) as workers:
        (pid,) = warmed(workers)
        assert run(workers, long_job) == [pid] and workers.deaths == 0


def test_a_job_that_cannot_travel_runs_here():
    with running(2) as workers:
        warmed(workers)
        job = partial(lambda lock, **options: os.getpid(), threading.Lock())
        assert run(workers, job) == [os.getpid()]


def test_suspending_abandons_the_jobs_on_processes():
    with running(2) as workers:
        warmed(workers)
        for number in range(5):
            workers.submit(number, where(600))
        workers.suspend()
        assert [workers.take().status for _ in range(5)] == ["dropped"] * 5


def test_refusals_that_differ_only_in_their_figures_share_a_cause():
    with running(1) as workers:
        for number, job in enumerate([partial(lambda x, **_: int(x), x) for x in "ab"] + [len]):
            workers.submit(number, job)
        first, second, third = (workers.take() for _ in range(3))
    assert first.reason != second.reason and first.cause == second.cause != third.cause


def test_one_worker_or_a_short_run_starts_no_process():
    for count, urgent in ((1, True), (2, False)):
        before = children()
        with running(count, urgent) as workers:
            assert run(workers, where()) == [os.getpid()]
            assert children() <= before


@pytest.mark.parametrize(("expected", "started"), [(0, False), (4, False), (10**12, True)])
def test_processes_are_started_only_for_enough_work_done_or_foreseen(expected, started):
    before = children()
    with running(2, urgent=False) as workers:
        workers.least_work, workers.expected = 1e3, expected
        for _ in range(4):
            run(workers, where(0.1))
        assert bool(children() - before) == started


def test_a_longer_queue_rides_out_the_loading_of_processes():
    with running(2) as workers:
        for number in range(5):
            workers.submit(number, where(0.2), depth=2, behind=True)
        assert [workers.take().status for _ in range(5)] == ["decoded"] * 5
        for number in range(8):
            workers.submit(number, where(0.2), depth=2)
        assert [workers.take().status for _ in range(8)].count("dropped") == 4
