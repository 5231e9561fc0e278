"""A simulated crowd of free-running sensors, as the antennas hear it."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from gnuradio.ura.support.antennas import AntennaPorts
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import make_pdu
from gnuradio.ura.support.waveforms import check_free_running

from ura import FreeRunning, UraError, limits
from ura.air.simulated import Scene
from ura.air.simulated.traffic import STRETCH, Traffic
from ura.channels import ChannelModel
from ura.numerics.arrays import ComplexArray

WORK_DONE = -1


class crowd_source(Block):
    """Sensors send 12-byte readings at random instants. Each is also published on `sent`.

    Every burst fades by itself. A `sent` PDU has the burst's `time` and `frequency_offset`.

    Args:
        load: Packets a second, on average.
        seconds: Nobody starts to send after this long, and the stream then ends. 0 runs for ever.
        devices: So many devices send test payloads in place of the readings. Each keeps its mean
            level and its crystal.
        The others: As for `air_channel`.
    """

    def __init__(
        self,
        waveform: FreeRunning,
        antennas: int,
        load: float = 20.0,
        *,
        snr_db: float | tuple[float, float] | None = None,
        profile: str = "flat",
        crystal_ppm: float = 25.0,
        frequency: float = 915e6,
        seconds: float = 0.0,
        seed: int | None = 0,
        vector: bool = False,
        oscillator: object = None,
        neighbours: object = (),
        devices: int = 0,
        model: ChannelModel | None = None,
    ) -> None:
        rate = check_free_running(waveform).sample_rate
        self._stretches = limits.real_number("seconds", seconds, 0) * rate / STRETCH or math.inf
        self._ports = AntennaPorts(antennas, vector)
        seed = None if seed is None else limits.whole_number("seed", seed, 0, 2**63 - 1)
        scene = Scene(snr_db, profile, oscillator=oscillator, neighbours=neighbours, model=model)
        self._new_traffic = partial(
            Traffic, waveform, antennas, scene, crystal_ppm, frequency, seed=seed, devices=devices
        )
        self.begin_stream()
        self._load = self._traffic.check_load(load)
        super().__init__("ura_crowd_source", out_sig=self._ports.signature)
        self._ports.size_output_buffers(self)
        self.add_message_output("sent")

    def set_load(self, load: float) -> None:
        """Change the packets a second while the flowgraph runs. An impossible value is logged."""
        try:
            self._load = self._traffic.check_load(load)
        except UraError as error:
            self.warn_of(error, "keeping the load")

    def begin_stream(self) -> None:
        self._traffic = self._new_traffic()
        self._unsent = np.zeros((self._ports.antennas, 0), np.complex64)
        self._made = 0

    def general_work(self, input_items: object, output_items: Sequence[ComplexArray]) -> int:
        if not self._unsent.size:
            if self._made >= self._stretches + 1:
                return WORK_DONE
            # In one more stretch with no new burst, the last ones end.
            load = self._load * min(max(self._stretches - self._made, 0), 1)
            self._unsent, payloads = self._traffic.advance(load)
            self._made += 1
            for payload, (time, offset) in zip(payloads, self._traffic.begun):
                self.publish("sent", make_pdu(payload, time=time, frequency_offset=offset))
        count = self._ports.write(output_items, self._unsent)
        self._unsent = self._unsent[:, count:]
        return count
