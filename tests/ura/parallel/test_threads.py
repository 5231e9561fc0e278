import subprocess
import sys

PROGRAM = """
from concurrent.futures import ThreadPoolExecutor
import scipy.linalg
from threadpoolctl import threadpool_info, threadpool_limits
from ura.parallel.threads import serial_blas

def show():
    print(*{pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"})

def limit_elsewhere():
    with threadpool_limits(1, "blas"):
        show()

with ThreadPoolExecutor(1) as first:
    first.submit(threadpool_limits, 2, "blas").result()
with ThreadPoolExecutor(1) as other:
    with serial_blas:
        show()
    other.submit(serial_blas.__enter__).result()
    show()
    serial_blas.__exit__()
    show()
    other.submit(limit_elsewhere).result()
"""


def test_any_thread_can_take_and_give_back_the_blas_limit_and_the_program_keeps_its_say():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.stdout.split() == ["1", "1", "2", "1"], done.stderr
