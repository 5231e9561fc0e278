"""The cell source: many simulated users, as the antennas hear them."""

import math
import sys
from collections.abc import Sequence

import gnuradio.gr as gr
import numpy as np
import pmt
from gnuradio.ura.support.pdus import FRAME_NUMBER, FRAME_START, make_pdu
from gnuradio.ura.support.simulating_block import SimulatingBlock

from ura import limits, pack
from ura.channels import ChannelModel
from ura.numerics.arrays import ComplexArray
from ura.packets import Senders
from ura.scheme import AnyScheme
from ura.simulation import sensor_reading, simulate

BUFFER_ITEMS = 512
"""One page of a complex stream, the least that GNU Radio allows."""
_ANTENNAS_THAT_FIT = 16
"""Past this many, a buffer of GNU Radio's own size holds fewer vectors than that."""


class cell_source(SimulatingBlock):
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
        self.add_message_output("sent")
        # Whole frames that wait in a buffer would keep the old settings long after a change.
        if vector and self._ports.antennas > _ANTENNAS_THAT_FIT:
            self.set_min_output_buffer(0, BUFFER_ITEMS)
        else:
            self.set_max_output_buffer(BUFFER_ITEMS)

    def set_users(self, users: int) -> None:
        """Change the number of users in a frame."""
        self._change("_users", lambda: self._checked_users(users))

    def begin_stream(self) -> None:
        self._rng = np.random.default_rng(self._seed)
        self._unsent: ComplexArray = np.zeros((self._ports.antennas, 0), np.complex64)
        self._number = 0
        packets = self._scheme.packets
        self._sensors = Senders(self._scheme, self._reading, self._rng) if packets else None

    def resume_stream(self) -> None:
        self._unsent = self._unsent[:, :0]

    def general_work(self, input_items: object, output_items: Sequence[ComplexArray]) -> int:
        if not self._unsent.size:
            if 0 < self._frames <= self._number or not self._next_frame():
                return int(gr.WORK_DONE)
            self._tag_frame(len(output_items))
        count = self._ports.write(output_items, self._unsent)
        self._unsent = self._unsent[:, count:]
        return count

    def _tag_frame(self, outputs: int) -> None:
        number = pmt.from_long(self._number - 1)
        for port in range(outputs):
            self.add_item_tag(port, self.nitems_written(port), FRAME_NUMBER, number)
            self.add_item_tag(port, self.nitems_written(port), FRAME_START, pmt.PMT_T)

    def _reading(self, user: int) -> bytes | None:
        frames_left = self._frames - self._number if self._frames else math.inf
        return sensor_reading(self._scheme, self._rng, user, self._users, frames_left)

    def _next_frame(self) -> bool:
        antennas = self._ports.antennas
        try:
            bits = self._sensors.frame(self._users)[0] if self._sensors else None
            truth = simulate(
                self._scheme, self._users, antennas, self._model, self._speed_kmh, self._rng, bits
            )
        except Exception as error:  # It would leave the blocks downstream waiting for ever.
            self.warn_of(error, "ending the stream")
            return False
        if self.is_heard("sent"):
            for payload in pack(truth.bits):
                self.publish("sent", make_pdu(payload, frame=self._number))
        self._unsent = truth.samples
        self._number += 1
        return True
