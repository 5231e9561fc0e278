"""The channel: transmitters' streams onto the antennas."""

from collections.abc import Sequence

import gnuradio.gr as gr
import numpy as np
from gnuradio.ura.support.block import write_antennas
from gnuradio.ura.support.simulating_block import SimulatingBlock

from ura import UraError, limits
from ura.channels import ChannelModel, complex_normal, doppler_per_slot, mix
from ura.numerics.arrays import ComplexArray
from ura.scheme import AnyScheme


class channel(SimulatingBlock):
    """Mixes one complex stream from each of `users` transmitters, and adds noise of unit power.

    Frames are counted from sample 0. The first input's tags pass to every output.

    Args:
        antennas: None for the model's own number, which is 32 for most.
        model: One of `ura.channels`; None for the paper's cell.
        redraw: Draw new channels for each frame. False repeats those of the first.
        noise: False adds none.
        seed: The same number gives the same run; None gives a new one.
        vector: One output of `antennas`-long vectors in place of a stream for each antenna.
    """

    def __init__(
        self,
        scheme: AnyScheme,
        users: int,
        antennas: int | None = None,
        *,
        model: ChannelModel | None = None,
        speed_kmh: float = 0.0,
        redraw: bool = True,
        noise: bool = True,
        seed: int | None = 0,
        vector: bool = False,
    ) -> None:
        inputs = [np.complex64] * limits.whole_number("users", users, 1, limits.MAX_USERS)
        super().__init__(
            "ura_channel", inputs, scheme, users, antennas, model, speed_kmh, seed, vector
        )
        if scheme.slots * users * self._antennas > limits.MAX_FRAME_SAMPLES:
            raise UraError(
                f"{users} users on {self._antennas} antennas over {scheme.slots} slots are "
                f"past the limit of {limits.MAX_FRAME_SAMPLES} channel coefficients a frame"
            )
        self._redraw, self._noise = redraw, noise
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def begin_stream(self) -> None:
        self._channel_seed, noise_seed = np.random.SeedSequence(self._seed).spawn(2)
        self._channel_rng = np.random.default_rng(self._channel_seed)
        self._noise_rng = np.random.default_rng(noise_seed)
        self._position = 0

    def resume_stream(self) -> None:
        self._position = 0

    def general_work(
        self, input_items: Sequence[ComplexArray], output_items: Sequence[ComplexArray]
    ) -> int:
        if self._position == 0:
            self._draw_channels()
        slot, done = divmod(self._position, self._scheme.slot_length)
        count = min(self._scheme.slot_length - done, len(output_items[0]), *map(len, input_items))
        signals = np.stack([port[:count] for port in input_items])
        samples = mix(signals, self._channels[slot : slot + 1])
        if self._noise:  # Drawn in order of time, so that chunk sizes do not change it.
            samples += complex_normal(self._noise_rng, count, len(samples)).T
        self._pass_tags(count)
        self._position = (self._position + count) % self._scheme.frame_length
        self.consume_each(count)
        return write_antennas(output_items, samples)

    def _draw_channels(self) -> None:
        rng = self._channel_rng if self._redraw else np.random.default_rng(self._channel_seed)
        doppler = doppler_per_slot(self._speed_kmh, self._scheme.slot_length)
        self._channels = self._model.draw_slots(
            rng, self._users, self._antennas, self._scheme.slots, doppler
        )

    def _pass_tags(self, count: int) -> None:
        for tag in self.get_tags_in_window(0, 0, count):
            offset = tag.offset - self.nitems_read(0) + self.nitems_written(0)
            for port in range(self._outputs):
                self.add_item_tag(port, offset, tag.key, tag.value, tag.srcid)
