"""A simulated crowd of free-running sensors, as the antennas hear it."""

import math
from functools import partial
from typing import Any

from gnuradio.ura.support.block import antenna_ports
from gnuradio.ura.support.pdus import make_pdu
from gnuradio.ura.support.source_block import SourceBlock, Stretches

from ura import FreeRunning, limits
from ura.air.simulated import Scene
from ura.air.simulated.traffic import STRETCH, Traffic
from ura.air.waveforms import check_free_running


class crowd_source(SourceBlock):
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
        crystal_ppm: float = 25.0,
        frequency: float = 915e6,
        seconds: float = 0.0,
        seed: int | None = 0,
        vector: bool = False,
        devices: int = 0,
        **scene: Any,
    ) -> None:
        rate = check_free_running(waveform).sample_rate
        self._length = limits.real_number("seconds", seconds, 0) * rate / STRETCH or math.inf
        air = waveform, antennas, Scene(**scene), crystal_ppm, frequency
        self._new_traffic = partial(Traffic, *air, seed=limits.check_seed(seed), devices=devices)
        self._check_load = self._new_traffic().check_load
        self._load = self._check_load(load)
        super().__init__("ura_crowd_source", out_sig=antenna_ports(antennas, vector))
        self.add_message_outputs("sent")

    def set_load(self, load: float) -> None:
        """Change the packets a second while the flowgraph runs. An impossible value is logged."""
        with self.tolerating("keeping the load"):
            self._load = self._check_load(load)

    def stretches(self) -> Stretches:
        traffic, left = self._new_traffic(), self._length
        while left > -1:  # In one more stretch with no new burst, the last ones end.
            samples, payloads = traffic.advance(self._load * min(max(left, 0), 1))
            for payload, (time, offset) in zip(payloads, traffic.begun):
                self.publish("sent", make_pdu(payload, time=time, frequency_offset=offset))
            yield samples
            left -= 1
