import itertools
import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info

from ura import UraError
from ura.parallel import ordered_map


@pytest.mark.parametrize("workers", [1, 2])
def test_results_come_in_order_from_a_bounded_look_ahead(workers):
    before = psutil.Process().children()
    source = itertools.count()
    results = ordered_map(lambda n: time.sleep(0.02 * (n % 2 == 0)) or n * n, source, workers)
    assert list(itertools.islice(results, 12)) == [n * n for n in range(12)]
    assert next(source) <= 12 + 3 * workers
    results.close()
    assert psutil.Process().children() == before


def test_one_worker_is_the_calling_process():
    assert list(ordered_map(lambda _: os.getpid(), [0], 1)) == [os.getpid()]


def test_workers_are_single_threaded_and_may_print(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    reports = ordered_map(lambda _: print(np.ones(1)) or threadpool_info(), range(2), 2)
    assert {library["num_threads"] for report in reports for library in report} == {1}


@pytest.mark.parametrize(
    "function, items",
    [(lambda n: 6 // n, [3, 2, 0, 1]), (abs, (6 // n for n in [3, 2, 0, 1]))],
)
def test_an_error_comes_after_the_results_before_it(function, items):
    results = ordered_map(function, items, 2)
    assert [next(results), next(results)] == [2, 3]
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_a_dead_worker_is_named():
    with pytest.raises(UraError, match="worker process died with status 3"):
        list(ordered_map(os._exit, [3], 2))


@pytest.mark.parametrize("workers", [0, -1, 1.5, 10**6])
def test_an_impossible_worker_count_is_refused(workers):
    with pytest.raises(UraError, match="workers"):
        list(ordered_map(abs, [1], workers))


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_busy_workers_end_with_their_parent(ending):
    script = (
        "import os, time; from ura.parallel import ordered_map\n"
        "list(ordered_map(lambda _: (os.write(2, b'busy\\n'), time.sleep(600)), range(9), 2))"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(
        [sys.executable, "-c", script], stderr=subprocess.PIPE, env=environment
    ) as parent:
        assert [parent.stderr.readline(), parent.stderr.readline()] == [b"busy\n"] * 2
        parent.send_signal(ending)
        parent.communicate(timeout=60)  # The pipe stays open while any worker lives.
    assert parent.returncode == -ending


@pytest.mark.parametrize("shape", [(0, 3), (2, 3), (300, 400)])
def test_read_only_arrays_reach_a_worker_whole(shape):
    array = np.arange(np.prod(shape)).reshape(shape)
    array.flags.writeable = False
    items = [(array, array.T, array[:, ::2], array.copy())] * 2
    for sent, echoed in zip(items, ordered_map(lambda item: item, items, 2), strict=True):
        np.testing.assert_equal(echoed, sent)


def test_a_worker_gets_an_array_as_it_was_when_it_was_handed_over():
    def refilled():
        array = np.zeros(100_000)
        for value in range(6):
            array[:] = value
            yield array

    assert list(ordered_map(np.mean, refilled(), 2)) == list(range(6))
