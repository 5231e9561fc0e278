import os
import time
from contextlib import closing

from ura.parallel.processes import ProcessPool
from ura.parallel.workers import Workers


def test_no_job_is_overtaken_while_it_waits_for_a_process():
    """Outcomes are taken in order, so a live receiver would shed all that came after it."""
    with closing(ProcessPool(1)) as pool:
        futures = [pool.submit(lambda _: time.monotonic_ns(), n) for n in range(200)]
        began = [future.result() for future in futures]
    assert began == sorted(began)


def test_a_job_that_is_behind_waits_for_a_process_that_is_loading(tmp_path):
    def load(go=tmp_path / "go"):
        while not go.exists():
            time.sleep(0.01)

    with closing(Workers(2, prepare=load)) as workers:
        workers.warm_up()
        for number, behind in enumerate([False, True]):
            workers.submit(number, lambda **_: os.getpid(), behind=behind)
        (tmp_path / "go").touch()
        assert [workers.take().frame == os.getpid() for _ in range(2)] == [True, False]
