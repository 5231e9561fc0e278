"""A few frames of a simulated cell, to replay. Simulating it live would take all the cores."""

import math

import numpy as np

from ura.air import Waveform
from ura.air.simulated import Scene
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.bits import pack
from ura.files import textfile
from ura.files.textfile import PathLike
from ura.recordings.sent import sent_lines, sent_path
from ura.recordings.writer import Writer

LIVE_SCENE = Scene(snr_db=(-5, 15), profile="EPA", radius=150.0)
_CARRIER = 915e6
_PEAK = 0.25
"""Of the first frame, in full scales. The others may be louder."""


def record_cell(
    path: PathLike,
    waveform: Waveform,
    devices: int = 150,
    antennas: int = 32,
    scene: Scene = LIVE_SCENE,
    frames: int = 5,
    seed: int | None = None,
) -> list[list[bytes]]:
    """Write whole periods as SigMF, and the list of what was sent. Return each frame's payloads."""
    truth, rng = textfile.check_new(sent_path(path), False), np.random.default_rng(seed)
    # Each frame is simulated alone, so a DC offset would jump between frames as no radio's does.
    radios = Impairments(scene=scene, sample_bits=12, dc_db=-math.inf)
    sent, gain = [], 0.0
    with Writer(path, antennas, waveform=waveform, frequency=_CARRIER, datatype="ci16") as writer:
        for _ in range(frames):
            air = simulate_air(
                waveform, devices, antennas, radios, rng, samples=waveform.period_samples
            )
            gain = gain or _PEAK / float(np.abs(air.samples).max())
            writer.write(gain * air.samples)
            sent.append(pack(air.bits))
    textfile.write_text(truth, "".join(sent_lines(*frame) for frame in enumerate(sent)))
    return sent
