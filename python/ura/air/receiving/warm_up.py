"""Loading a receiver's compiled code before samples flow."""

from contextlib import closing
from functools import lru_cache
from typing import Any

import numpy as np

from ura.air.chunks import Chunk
from ura.air.decoders import Decoding
from ura.air.kinds import WINDOW_SYMBOLS
from ura.air.receiving.receiver import Receiver


@lru_cache(maxsize=8)
def warm_up(signal: Any) -> None:
    """For a waveform or a scheme. It takes about a second, once the code is compiled."""
    with closing(Receiver(signal, 1, Decoding(threads=1, live=True))) as receiver:
        if receiver.history:
            count = 2 * WINDOW_SYMBOLS * round(receiver.rate / signal.symbol_rate)
            noise = np.random.default_rng(0).standard_normal((1, 2 * count), np.float32)
            receiver.push(Chunk(noise.view(np.complex64)))
            receiver.history.waterfall()
