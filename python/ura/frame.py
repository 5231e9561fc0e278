"""What the receiver returns for one frame."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ura.bits import pack
from ura.channels.jakes import SPEED_OF_LIGHT
from ura.detection.base import Detection
from ura.numerics.arrays import BitArray, ComplexArray, FloatArray, IndexArray
from ura.scheme import AnyScheme

STAGES = ("detection", "stitching", "refinement")
_OF_EACH_MESSAGE = ("bits", "channels", "snr_db", "doubts", "timing_offsets", "frequency_offsets")


@dataclass(frozen=True, eq=False)
class Frame:
    """The messages of one frame, strongest first. Channels and powers are on the input's scale.

    Attributes:
        bits: (found, message_bits) uint8.
        channels: (found, antennas) channel of each message's sender, averaged over the slots.
        snr_db: (found,) signal-to-noise ratio per sample and antenna.
        doubts: (found,) the chance that each message is wrong. It is NaN from the receivers that
            do not weigh their messages: `refine=False` and a `TreeScheme`'s.
        withheld: How many more messages were found, and kept back as too doubtful.
        noise_power: Noise and interference per sample and antenna.
        overloaded: True if the frame holds many users that could not be decoded.
        timing_offsets: (found,) each sender's delay in samples; 0 unless offsets are estimated.
        frequency_offsets: (found,) each sender's carrier offset in cycles a sample; likewise.
        detections: What the detector found in each slot, before stitching.
        tracks: (tracks, slots) how the stitcher joined those codewords, with -1 for none. It is
            None for a `TreeScheme`.
        seconds: Time spent in "detection", "stitching" and "refinement".
        shared_chunks: True if messages were lost because they have too many chunks in common, as
            text and records do. It is never so if the scheme scrambles, or has packets.
        leftover: (slot_length, antennas) the middle slot less the messages; None unless refinement
            estimated offsets.
        symbol_rate: In Hz, if the frame came through a `Waveform`.
        needs: The settings of that waveform, "radius" and "max_frequency", that this frame shows to
            be too small, each with a value that would do.
        warnings: A line for the user about each of those settings, or about senders who have
            another scheme.
        scheme: The one that the messages were read with, which may be the `fallback` of `decode`.
    """

    bits: BitArray
    channels: ComplexArray
    snr_db: FloatArray
    doubts: FloatArray
    noise_power: float
    overloaded: bool
    timing_offsets: FloatArray
    frequency_offsets: FloatArray
    detections: tuple[Detection, ...]
    seconds: dict[str, float]
    tracks: IndexArray | None = None
    withheld: int = 0
    shared_chunks: bool = False
    leftover: ComplexArray | None = None
    symbol_rate: float | None = None
    needs: dict[str, float] = field(default_factory=dict)
    warnings: dict[str, str] = field(default_factory=dict)
    scheme: Any = None

    @property
    def payloads(self) -> list[bytes]:
        """Each message packed most significant bit first, and padded with zero bits."""
        return pack(self.bits)

    @property
    def delays(self) -> FloatArray:
        """(found,) seconds by which each sender's strongest path is late; 0 with no waveform."""
        return (
            self.timing_offsets / self.symbol_rate if self.symbol_rate else np.zeros(len(self.bits))
        )

    @property
    def distances(self) -> FloatArray:
        """(found,) the metres that each delay stands for, as a round trip."""
        return np.maximum(self.delays, 0) * SPEED_OF_LIGHT / 2

    @classmethod
    def silent(cls, scheme: AnyScheme, antennas: int) -> "Frame":
        """The result for a frame of zeros."""
        channels, none = np.zeros((0, antennas), np.complex128), np.zeros(0)
        bits = np.zeros((0, scheme.message_bits), np.uint8)
        detections = (Detection(np.zeros(0, np.intp), channels, none, 0.0),) * scheme.slots
        seconds = dict.fromkeys(STAGES, 0.0)
        return cls(
            bits, channels, none, none, 0.0, False, none, none, detections, seconds, scheme=scheme
        )

    def vouched(self, max_doubt: float) -> "Frame":
        """The same result without the messages whose doubt is greater."""
        kept = ~(self.doubts > max_doubt)
        fields = {name: getattr(self, name)[kept] for name in _OF_EACH_MESSAGE}
        return replace(self, **fields, withheld=self.withheld + int((~kept).sum()))

    def scaled(self, amplitude: float) -> "Frame":
        """The result for the same samples times `amplitude`. Doubles hold any input's scale."""
        gain = amplitude * amplitude
        with np.errstate(over="ignore", invalid="ignore"):
            detections = tuple(
                Detection(
                    found.indices,
                    found.channels.astype(np.complex128) * amplitude,
                    found.variances.astype(np.float64) * gain,
                    found.noise_power * gain,
                )
                for found in self.detections
            )
        return replace(
            self,
            channels=self.channels.astype(np.complex128) * amplitude,
            noise_power=self.noise_power * gain,
            detections=detections,
            leftover=None if self.leftover is None else self.leftover * np.array([amplitude]),
        )
