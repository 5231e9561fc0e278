"""One simulated frame: messages, channels and noise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.bits import check_bits
from ura.channels import MODELS, ChannelModel, complex_normal, doppler_per_slot, mix
from ura.encoder import encode
from ura.errors import UraError
from ura.numerics.arrays import BitArray, ComplexArray
from ura.packets import Packets
from ura.scheme import AnyScheme, check_scheme

_BATCH_SAMPLES = 1 << 22
"""Users are encoded this many samples at a time, so memory does not grow with their number."""


@dataclass(frozen=True, eq=False)
class Simulation:
    """What the antennas received in one frame, and the truth behind it.

    Attributes:
        samples: (antennas, frame_length) complex64, with noise of unit power.
        bits: (users, message_bits) uint8 messages that were sent.
        channels: (users, antennas) each user's channel, averaged over the slots.
        slot_channels: (slots, users, antennas) the same in each slot.
    """

    samples: ComplexArray
    bits: BitArray
    channels: ComplexArray
    slot_channels: ComplexArray


def simulate(
    scheme: AnyScheme,
    users: int = 150,
    antennas: int | None = None,
    model: ChannelModel | str | None = None,
    speed_kmh: float = 0.0,
    seed: int | np.random.SeedSequence | np.random.Generator | None = None,
    bits: ArrayLike | None = None,
) -> Simulation:
    """Send one frame of messages over random channels, and add noise.

    Args:
        users: Users who each send a random message. Not used if `bits` is given.
        antennas: None for the model's own number, which is 32 for most.
        model: A `ChannelModel`, or a built-in one's name. None for the paper's cell.
        speed_kmh: Every user's speed, at the paper's 2 GHz and 10 MS/s.
        seed: The same number gives the same frame. Pass one generator for a run of frames.
        bits: (users, message_bits) messages to send in place of random ones.
    """
    check_scheme(scheme)
    model = MODELS.find("cell" if model is None else model)
    antennas = limits.check_antennas(
        model.default_antennas if antennas is None else antennas, scheme.frame_length
    )
    doppler = doppler_per_slot(speed_kmh, scheme.slot_length)
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise UraError(f"seed must be a whole number from 0 or a generator, not {seed!r}") from None
    if bits is None:
        model.check(users, antennas)
        bits = rng.integers(2, size=(users, scheme.message_bits), dtype=np.uint8)
    sent = check_bits(scheme, bits)

    slot_channels = model.draw_slots(rng, len(sent), antennas, scheme.slots, doppler)
    samples = complex_normal(rng, antennas, scheme.frame_length)
    step = max(_BATCH_SAMPLES // scheme.frame_length, 1)
    for first in range(0, len(sent), step):
        batch = slice(first, first + step)
        samples += mix(encode(scheme, sent[batch]), slot_channels[:, batch])
    return Simulation(samples, sent, slot_channels.mean(axis=0), slot_channels)


def sensor_reading(
    scheme: AnyScheme, rng: np.random.Generator, sensor: int, sensors: int, frames: float = np.inf
) -> bytes | None:
    """What a simulated thermometer sends: JSON, or shorter text if that is all that fits.

    Args:
        sensor, sensors: Its number, and how many there are. All give readings of one length.
        frames: The most that the packet may take. If nothing fits, the result is None.
    """
    name, celsius = str(sensor).zfill(len(str(sensors))), rng.uniform(15, 29.9)
    forms = f'{{"id":"{name}","t":{celsius:.1f}}}', f"t={celsius:.1f} #{name}", f"#{name}"
    frames_for = Packets(scheme).frames_for
    return next((form.encode() for form in forms if frames_for(len(form)) <= frames), None)
