"""The simulated air: devices' raw samples onto the antennas."""

from collections.abc import Sequence
from typing import Any

import gnuradio.gr as gr
import numpy as np
from gnuradio.ura.support.block import Block, antenna_ports, write_antennas

from ura import limits
from ura.air import Waveform
from ura.air.kinds import ON_AIR, kind_of
from ura.air.simulated import Medium, Mixer, Scene
from ura.air.waveforms import AnyWaveform
from ura.numerics.arrays import ComplexArray


class air_channel(Block):
    """Gives each device's stream its own delay, crystal, multipath and fading, and adds noise.

    As with any adder, every input must keep flowing, so give it transmitters that send zeros
    between their bursts. With a `Waveform`, the first input carries the beacon, and the others are
    devices that have locked to it.

    Args:
        crystal_ppm: A crystal is off by at most this.
        frequency: The carrier in Hz, which turns that error into an offset.
        noise_db: The noise in each sample, in dB over full scale.
        seed: The same number gives the same run; None gives a new one.
        vector: One output of `antennas`-long vectors in place of a stream for each antenna.
        scene: As for `ura.Scene`: `snr_db`, `profile`, `radius`, `doppler`, `power_dbm`,
            `oscillator`, `neighbours` and `model`.
    """

    def __init__(
        self,
        waveform: AnyWaveform,
        devices: int,
        antennas: int,
        *,
        crystal_ppm: float = 25.0,
        frequency: float = 915e6,
        noise_db: float = -50.0,
        seed: int | None = 0,
        vector: bool = False,
        **scene: Any,
    ) -> None:
        kind_of(waveform, ON_AIR)
        devices = limits.whole_number("devices", devices, 1, limits.MAX_USERS)
        seed = limits.check_seed(seed)
        air = waveform, antennas, Scene(**scene), seed, crystal_ppm, frequency, noise_db
        self._new_medium = lambda: Medium(Mixer(*air), devices, isinstance(waveform, Waveform))
        self.begin_stream()
        super().__init__(
            "ura_air_channel", [np.complex64] * devices, antenna_ports(antennas, vector)
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def begin_stream(self) -> None:
        self._medium = self._new_medium()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [min(count, 1) for count in self._medium.needs(1)]

    def general_work(
        self, input_items: Sequence[ComplexArray], output_items: Sequence[ComplexArray]
    ) -> int:
        room = min(map(len, output_items))
        streams = [items[:count] for items, count in zip(input_items, self._medium.needs(room))]
        samples = self._medium.push(streams, room)
        for port, stream in enumerate(streams):
            self.consume(port, len(stream))
        return write_antennas(output_items, samples)
