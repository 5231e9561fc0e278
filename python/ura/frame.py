"""What the receiver returns for one frame."""

from dataclasses import dataclass

from ura.arrays import BitArray, ComplexArray, FloatArray
from ura.bits import pack
from ura.detection.base import Detection


@dataclass(frozen=True, eq=False)
class Frame:
    """The messages of one frame, strongest first. Channels and powers are on the input's scale.

    Attributes:
        bits: (found, message_bits) uint8.
        channels: (found, antennas) channel of each message's sender, averaged over the slots.
        snr_db: (found,) signal-to-noise ratio per sample and antenna.
        noise_power: Noise and interference per sample and antenna.
        overloaded: True if the frame holds many users that could not be decoded.
        timing_offsets: (found,) each sender's delay in samples; 0 unless offsets are estimated.
        frequency_offsets: (found,) each sender's carrier offset in cycles a sample; likewise.
        detections: What the detector found in each slot, before stitching.
        seconds: Time spent in "detection", "stitching" and "refinement".
    """

    bits: BitArray
    channels: ComplexArray
    snr_db: FloatArray
    noise_power: float
    overloaded: bool
    timing_offsets: FloatArray
    frequency_offsets: FloatArray
    detections: tuple[Detection, ...]
    seconds: dict[str, float]

    @property
    def payloads(self) -> list[bytes]:
        """Each message packed most significant bit first, and padded with zero bits."""
        return pack(self.bits)
