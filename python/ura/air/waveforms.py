"""The two waveforms as users meet them: each a format, with a way to receive an array."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.air.beacon.capture_decoding import DecodableFormat
from ura.air.faults import log_warning
from ura.air.free import Packet
from ura.air.free.format.burst_format import BurstFormat
from ura.air.receiving import Chunk, Decoding, Explanation, Fault, Reading, Receiver
from ura.errors import UraError
from ura.frame import Frame
from ura.numerics.arrays import ComplexArray
from ura.numerics.samples import complex_rows
from ura.parallel.threads import serial_blas


@dataclass(frozen=True)
class Waveform(DecodableFormat):
    """A scheme as band-limited bursts behind a beacon, for real radios.

    Attributes:
        scheme: What the bursts carry. One sample of a codeword is one symbol on the air.
        sample_rate: The radio's samples a second.
        samples_per_symbol: Radio samples to a symbol.
        roll_off: The root-raised-cosine pulse's excess bandwidth.
        guard: Symbols of silence between the beacon and the burst.
        back_off_db: How far the mean power of a beacon or burst lies under full scale.
        period: Seconds from one beacon to the next. The receiver takes any spacing.
        max_timing: The most that a device is early or late, in symbols, for the receiver.
        max_frequency: The most that a device is off the beacon's carrier, in Hz, likewise.
        radius: How far from the base station a device may be, in metres, likewise. It is late by
            its round trip. A larger radius costs time, and a little sensitivity.
    """

    def receive(
        self, y: ArrayLike, *, radio_rate: float | None = None, shift: float = 0.0, **options: Any
    ) -> list[Frame]:
        """Find and decode the frames in raw samples. For a stream, use `Receiver`.

        A frame that is cut short, or holds samples that are not finite, is left out. That, the
        faults of the radio, and devices out of range are logged to the "ura" logger.

        Args:
            y: (antennas, samples) complex, at any scale that complex64 holds.
            radio_rate: The samples' rate, if it is not the waveform's.
            shift: Where the signal's centre lies, in Hz above the samples' own.
            options: As for `ura.decode`: users, detector, refine, threads.

        Returns:
            One frame for each beacon found, in order.
        """
        samples = _rows(y, limits.MAX_ANTENNAS)
        decoding = Decoding(options.pop("threads", None), options=options)
        results = _receive(Reading(self, radio_rate, shift), samples, decoding)
        for result in results:
            if result.status == "refused":
                raise UraError(result.reason)
        if not (frames := [result.frame for result in results if result.frame is not None]):
            _refuse_if_unusable(samples)
        return frames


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
        """Find the packets in raw samples, earliest first. For a stream, use `Receiver`.

        Faults of the radio are logged to the "ura" logger, and so is the cause if nothing is found.

        Args:
            y: (antennas, samples) complex, at any scale. NaN marks a missing sample.
            threads: Cores to use on a long capture. None: all.
            scheduler: Address of a Dask scheduler, to use in place of this machine's cores.
            radio_rate: The rate of `y`, if it is not the waveform's.
            shift: Where the signal's centre lies, in Hz above that of `y`.
        """
        samples = _rows(y, limits.MAX_FREE_ANTENNAS)
        return _receive(Reading(self, radio_rate, shift), samples, Decoding(threads, scheduler))


AnyWaveform = Waveform | FreeRunning


def check_free_running(waveform: object) -> FreeRunning:
    """Return `waveform`, or refuse it if it is anything else."""
    if not isinstance(waveform, FreeRunning):
        raise UraError(f"waveform must be a ura.FreeRunning, not {type(waveform).__name__}")
    return waveform


def _rows(y: ArrayLike, most: int) -> ComplexArray:
    samples = complex_rows(y)
    if len(samples) > max(samples.shape[1], most):
        raise UraError(f"samples must be (antennas, samples), not {samples.shape}; transpose them")
    limits.whole_number("antennas", len(samples), 1, most)
    return samples


def _receive(reading: Reading, samples: ComplexArray, decoding: Decoding) -> list[Any]:
    results, receiver = [], Receiver([reading], len(samples), decoding)
    receiver.expect(samples.shape[1])
    with serial_blas:  # Once, and not for each piece.
        for event in receiver.run([Chunk(samples)]):
            if isinstance(event, Explanation):
                log_warning(Fault(event.cause, f"nothing was found: {event}"))
            elif isinstance(event, Fault):
                log_warning(event)
            else:
                results.append(event)
    return results


def _refuse_if_unusable(samples: ComplexArray) -> None:
    """Where no frame was found, name a cause that lies in the numbers themselves."""
    peak = float(np.abs(samples).max(initial=0))
    if not math.isfinite(peak):
        raise UraError("the samples are not finite: NaN or infinite values leave no whole frame")
    if peak and not 1e-32 < peak < 1e38:
        raise UraError(f"samples that peak at {peak:.3g} are outside single precision: scale them")
