"""A short recording of a trial in which the result is known."""

import numpy as np

import ura
from ura.channels import complex_normal
from ura.trial import TrialPayload

WAVEFORM = ura.FreeRunning()
STEERING = np.array([1, 1j])
OFFSETS = {3: -8000.0, 7: 12000.0}
# Device 3 loses two packets and is replayed once. Device 7 restarts.
SENT = [(3, 1, 0), (7, 1, 40), (3, 1, 3), (7, 2, 0), (3, 1, 0)]
PAYLOADS = [*(bytes(TrialPayload(*numbers)) for numbers in SENT), b"=1+1/../#"]


def write_trial(path):
    """Write it as raw samples, and return the arguments that decode it."""
    rng = np.random.default_rng(0)
    samples = complex_normal(rng, 2, 15_000 * (len(PAYLOADS) + 1))
    for place, payload in enumerate(PAYLOADS):
        burst, start = WAVEFORM.burst(payload, rng), 2000 + 15_000 * place
        offset = OFFSETS[SENT[place % len(SENT)][0]] / WAVEFORM.sample_rate
        turned = burst * np.exp(2j * np.pi * offset * np.arange(len(burst)))
        samples[:, start : start + len(burst)] += 4 * np.outer(STEERING, turned)
    samples.T.astype(np.complex64).tofile(path)
    return ["decode", str(path), "--free", "--antennas", "2", "--threads", "1"]
