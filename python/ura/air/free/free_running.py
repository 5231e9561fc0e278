"""The waveform in which a device only transmits."""

from contextlib import closing
from dataclasses import dataclass
from functools import partial

from numpy.typing import ArrayLike

from ura import limits
from ura.air.free.burst_format import BurstFormat
from ura.air.free.free_stream import FreeStream, Packet
from ura.errors import UraError
from ura.numerics.samples import complex_rows


@dataclass(frozen=True)
class FreeRunning(BurstFormat):
    """Bursts of 0 to 255 bytes that devices send at any time, each on its own crystal.

    Attributes:
        sample_rate: Samples a second, four to a symbol. Both ends must agree on it.
        max_frequency: How far a device's carrier may be from the receiver's, in Hz. Only the
            receiver uses it. The default allows both crystals 25 ppm at 915 MHz.
    """

    def receive(
        self,
        y: ArrayLike,
        threads: int | None = None,
        scheduler: str | None = None,
        *,
        radio_rate: float | None = None,
        shift: float = 0.0,
    ) -> list[Packet]:
        """Find the packets in raw samples, earliest first. For a stream, use `FreeStream`.

        Faults of the radio are logged to the "ura" logger, and so is the cause if nothing is found.

        Args:
            y: (antennas, samples) complex, at any scale. NaN marks a missing sample.
            threads: Cores to use on a long capture. None: all.
            scheduler: Address of a Dask scheduler, to use in place of this machine's cores.
            radio_rate: The rate of `y`, if it is not the waveform's.
            shift: Where the signal's centre lies, in Hz above that of `y`.
        """
        from ura.air.receiving.intake import (
            Intake,  # It listens for this waveform, and so imports it.
        )

        samples = complex_rows(y)
        if len(samples) > limits.MAX_FREE_ANTENNAS >= samples.shape[1]:
            raise UraError(
                f"samples must have shape (antennas, samples), not {samples.shape}; transpose it"
            )
        antennas = limits.whole_number("antennas", len(samples), 1, limits.MAX_FREE_ANTENNAS)
        stream = partial(FreeStream, threads=threads, scheduler=scheduler)
        intake = Intake(stream, self, antennas, radio_rate, shift)
        with closing(intake.receiver):
            packets = intake.push(samples) + intake.finish()
        intake.tell_if_nothing()
        return packets
