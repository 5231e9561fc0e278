"""Recordings of one transmitter on the bench, which is somewhere else in each frame."""

import numpy as np

import ura
from ura.air import Bench, spread_gains
from ura.air.simulated import Mixer, Scene
from ura.recordings import Writer

SCHEME = ura.Scheme(slots=4, slot_bits=12, slot_length=128, codebook="fourier")
AIR = ura.Waveform(SCHEME, period=0.008)


def walk(path, places, antennas=8, air=AIR, gain=1e-3, seed=0, messages=None, scene=None, **facts):
    """Record a frame from each of `places`, which are numbers, and return the payloads sent.

    A place has the same channel in every recording. `messages` lists each frame's.
    """
    scene = scene or Scene(snr_db=(15, 30), oscillator="typical")
    mixer, period = Mixer(air, antennas, scene, seed), air.period_samples
    rng, sent = mixer.rng, []
    carrier, clock = rng.uniform(-0.02, 0.02), rng.uniform(-20e-6, 20e-6)
    with Writer(path, antennas, waveform=air, **facts) as writer:
        for number, place in enumerate(places):
            bits = rng.integers(2, size=(1, air.scheme.message_bits))
            bits = ura.unpack(air.scheme, messages[number]) if messages else bits
            (link,) = scene.draw(np.random.default_rng(place), air, 1, antennas, False)
            link = link.shifted(number * period + rng.uniform(100, 101), carrier, clock)
            mixer.send(link, Bench(air, spread_gains(max(len(bits), 1))).frame(bits)[0])
            writer.write(gain * mixer.take(period))
            sent.append(ura.pack(bits))
    return sent
