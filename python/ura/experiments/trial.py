"""One frame of one point: all that a worker is sent, and all that it sends back."""

import time
from dataclasses import dataclass

import numpy as np

import ura
from ura.bits import from_indices
from ura.channels import ChannelModel
from ura.detection import Detector
from ura.numerics.arrays import BitArray
from ura.parallel.threads import serial_blas
from ura.scheme import AnyScheme

PAYLOADS = ("random", "records")


def draw_messages(
    rng: np.random.Generator, scheme: AnyScheme, users: int, payloads: str
) -> BitArray | None:
    """Records that are alike but for a few bits here and there, or None for random messages."""
    if payloads == "random":
        return None
    bits = np.tile(rng.integers(2, size=scheme.message_bits, dtype=np.uint8), (users, 1))
    width = min(users.bit_length(), scheme.message_bits)
    places = np.linspace(0, scheme.message_bits - 1, width).astype(int)
    bits[:, places] = from_indices(np.arange(users)[:, None], width)
    return bits


@dataclass(frozen=True)
class Outcome:
    """One frame's counts of messages, and the CPU time of its decoding."""

    sent: int
    missed: int
    false: int
    seconds: float

    def failures(self, metric: str) -> int:
        """What "pe" counts, which is missed messages, or "errors", which adds false ones."""
        return self.missed + (self.false if metric == "errors" else 0)


@dataclass(frozen=True, eq=False)
class Trial:
    """A system and a channel. The worker builds the codebook and the frame for itself."""

    scheme: AnyScheme
    model: ChannelModel
    users: int
    antennas: int
    speed_kmh: float
    detector: str | Detector
    refine: bool
    known_users: bool
    seed: int
    payloads: str = "random"

    @property
    def columns(self) -> dict[str, int]:
        """What a table of results says of the trial, beside its settings."""
        return {"slot_length": self.scheme.slot_length}

    def generator(self, frame: int) -> np.random.Generator:
        """A frame's randomness. Points share it, so that receivers meet the same frames."""
        return np.random.default_rng([self.seed, frame])

    def run(self, frame: int) -> Outcome:
        """Simulate, decode and score a frame, on one thread so that rounding never differs."""
        with serial_blas:
            rng = self.generator(frame)
            bits = draw_messages(rng, self.scheme, self.users, self.payloads)
            sent = ura.simulate(
                self.scheme, self.users, self.antennas, self.model, self.speed_kmh, rng, bits
            )
            users = self.users if self.known_users else None
            started = time.thread_time()
            received = ura.decode(
                self.scheme, sent.samples, users, self.detector, self.refine, threads=1
            )
            seconds = time.thread_time() - started
        score = ura.score(sent.bits, received.bits)
        return Outcome(score.sent, score.missed, score.false, round(seconds, 5))
