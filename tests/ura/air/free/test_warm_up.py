import subprocess
import sys

import pytest

PROGRAM = """
import gc, numpy as np, ura
from numba.core.dispatcher import Dispatcher
from ura.air.receiving import warm_up
from ura.air.simulated import Neighbour, Scene, simulate_crowd

def loaded():
    every = (each for each in gc.get_objects() if isinstance(each, Dispatcher))
    return {(each.__name__, str(types)) for each in every for types in each.signatures}

waveform = ura.FreeRunning(modulation=%r)
warm_up(waveform)
before = loaded()
scene = Scene((10, 40), "ETU", oscillator="pulled", neighbours=Neighbour("lora", snr_db=30, duty=1))
for antennas in (1, 3):
    y = simulate_crowd(waveform, [b"a", b"b", b"c"], antennas, scene, seed=1).samples
    y[:, 3000:3010] = np.nan
    assert waveform.receive(y, threads=1)
print(len(before) > 20, *sorted(loaded() - before))
"""


@pytest.mark.parametrize("modulation", ["bpsk", "gmsk"])
def test_a_warm_receiver_has_nothing_left_to_compile(modulation):
    command = [sys.executable, "-c", PROGRAM % modulation]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout.strip() == "True", done.stderr
