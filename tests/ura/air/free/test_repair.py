import heapq
from types import SimpleNamespace

import numpy as np

from ura.air.free.format.bpsk import BPSK
from ura.air.free.reading import repair


def test_a_reading_whose_choices_all_tie_is_given_up_after_few_steps(monkeypatch):
    best = BPSK.framing.encode(bytes(40), 1)
    best[3] ^= 0x100
    choices = np.array(best)[:, None] ^ np.arange(4)
    reading = SimpleNamespace(
        credible=True,
        modulation=BPSK,
        best=best,
        choices=choices,
        scores=np.full(choices.shape, 9.0),
    )
    steps, pop = iter(range(20 * repair.MAX_TRIES)), heapq.heappop
    monkeypatch.setattr(heapq, "heappop", lambda heap: (next(steps), pop(heap))[1])
    assert repair.checked(reading) is None
