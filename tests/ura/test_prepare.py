import subprocess
import sys

SCRIPT = """
import sys, ura
from ura.air.simulated.impairments import simulate_air
from ura.decoder import prepare
from ura.numerics.compiled import _Compiled

def loaded():
    names = [name for name in sys.modules if name.startswith("ura.") and ".air" not in name]
    modules = [sys.modules[name] for name in names]
    loops = {f for module in modules for f in vars(module).values() if isinstance(f, _Compiled)}
    return {(f.__name__, types) for f in loops if f.dispatcher for types in f.dispatcher.signatures}

for kind in ("gaussian", "fourier"):
    scheme = ura.Scheme(slot_bits=15, slot_length=128, codebook=kind)
    waveform = ura.Waveform(scheme, radius=1000)
    prepare(scheme)
    before = loaded()
    for users, antennas in ((0, 2), (1, 1), (20, 32)):
        ura.decode(scheme, ura.simulate(scheme, users, antennas, seed=0).samples)
    waveform.receive(simulate_air(waveform, 3, 4, seed=0).samples)
    assert before and loaded() == before, loaded() - before
"""


def test_no_frame_loads_or_compiles_anything_once_the_receiver_is_prepared():
    subprocess.run([sys.executable, "-c", SCRIPT], check=True)
