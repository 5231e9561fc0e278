"""Loading pyFFTW, which is left until a plan is needed."""

import sys
from functools import cache
from typing import Any


@cache
def fftw() -> Any:
    """The module. It is kept from importing Dask, which takes a fifth of a second."""
    hidden = sys.modules.setdefault("dask.array.fft", None) is None  # type: ignore[arg-type]
    try:
        import pyfftw
    finally:
        if hidden:
            sys.modules.pop("dask.array.fft", None)
    return pyfftw
