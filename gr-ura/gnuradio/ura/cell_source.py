"""The cell source: many simulated users, as the antennas hear them."""

import math
import sys

import numpy as np
from gnuradio.ura.support.pdus import make_pdu
from gnuradio.ura.support.simulating_block import KEEPING, SimulatingBlock
from gnuradio.ura.support.source_block import SourceBlock, Stretches

from ura import limits, pack
from ura.channels import ChannelModel
from ura.packets import Senders
from ura.scheme import AnyScheme
from ura.simulation import sensor_reading, simulate

BUFFER_ITEMS = 512
"""One page of a complex stream, the least that GNU Radio allows."""
_ANTENNAS_THAT_FIT = 16
"""Past this many, a buffer of GNU Radio's own size holds fewer vectors than that."""


class cell_source(SimulatingBlock, SourceBlock):
    """Puts out frame after frame, each with new messages and channels, in noise of unit power.

    Each frame is tagged `frame_start` and `frame_number`. Ahead of its samples, each
    message is published on `sent` as a PDU with the `frame` number. `users`, `model` and
    `speed_kmh` are those of `ura.simulate`. The messages are random, unless the scheme has
    `packets` set: then each user is a sensor that sends JSON readings.

    Args:
        antennas: None for the model's own number, which is 32 for most.
        frames: End the stream after this many. 0 runs for ever.
        seed: The same number gives the same run; None gives a new one.
        vector: One output of `antennas`-long vectors in place of a stream for each antenna.
    """

    def __init__(
        self,
        scheme: AnyScheme,
        antennas: int | None = None,
        *,
        users: int = 150,
        model: ChannelModel | None = None,
        speed_kmh: float = 0.0,
        frames: int = 0,
        seed: int | None = 0,
        vector: bool = False,
    ) -> None:
        self._frames = limits.whole_number("frames", frames, 0, sys.maxsize)
        super().__init__(
            "ura_cell_source", None, scheme, users, antennas, model, speed_kmh, seed, vector
        )
        self.add_message_outputs("sent")
        # Whole frames that wait in a buffer would keep the old settings long after a change.
        if vector and self._antennas > _ANTENNAS_THAT_FIT:
            self.set_min_output_buffer(0, BUFFER_ITEMS)
        else:
            self.set_max_output_buffer(BUFFER_ITEMS)

    def set_users(self, users: int) -> None:
        """Change the number of users in a frame."""
        with self.tolerating(KEEPING):
            self._model.check(users, self._antennas)
            self._users = users

    def stretches(self) -> Stretches:
        scheme, rng, number = self._scheme, np.random.default_rng(self._seed), 0
        frames = self._frames or math.inf

        def reading(user: int) -> bytes | None:
            return sensor_reading(scheme, rng, user, self._users, frames - number)

        sensors = Senders(scheme, reading, rng) if scheme.packets else None
        while number < frames:
            bits = sensors.frame(self._users)[0] if sensors else None
            cell = self._users, self._antennas, self._model, self._speed_kmh
            truth = simulate(scheme, *cell, rng, bits)
            for payload in pack(truth.bits) if self.is_heard("sent") else ():
                self.publish("sent", make_pdu(payload, frame=number))
            self.tag(frame_number=number, frame_start=True)
            yield truth.samples
            number += 1
