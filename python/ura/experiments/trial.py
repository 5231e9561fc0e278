"""One frame of one point: all that a worker is sent, and all that it sends back."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Annotated, Any, NamedTuple, TypeVar, cast

import numpy as np
from msgspec import Meta

import ura
from ura.air import Waveform
from ura.air.receiving import warm_up
from ura.air.simulated import Scene, simulate_crowd
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.air.waveforms import FreeRunning
from ura.bits import from_indices, pack, unpack
from ura.channels import ChannelModel, Measured
from ura.decoder import prepare
from ura.encoder import slot_indices
from ura.experiments.stages import Ratios, measure_stages, with_genies
from ura.frame import Frame
from ura.numerics.arrays import BitArray, BoolArray, ComplexArray, FloatArray
from ura.parallel.threads import serial_blas
from ura.parts.plugins import Plugin
from ura.recordings.stacking import Stacker
from ura.scheme import AnyScheme, Scheme
from ura.scoring import score_payloads

PAYLOADS = ("random", "records")
# Seconds. After `prepare`, built-in parts load for some hundredths. A user's may take far longer.
_SHORT_FRAME, _SHORT_OWN_FRAME = 0.25, 60.0
_WARM: set[tuple[Any, ...]] = set()

Result = TypeVar("Result")
_Count = Annotated[int, Meta(ge=0, le=1 << 32)]
# A stretch is at least this many bursts long, and holds at least this many.
_LEAST_SPAN, _LEAST_BURSTS = 4, 30


@dataclass(frozen=True)
class Outcome:
    """One frame's counts of messages, and the CPU time of its decoding.

    Attributes:
        stages: How each stage did.
        earlier: An earlier gr-ura decoded it.
    """

    sent: Annotated[int, Meta(ge=1, le=1 << 32)]
    missed: _Count
    false: _Count
    seconds: float
    stages: Ratios = field(default_factory=dict)
    earlier: bool = False

    def ratio(self, measure: str) -> tuple[float, float]:
        """The frame's share of a measure's numerator and denominator."""
        messages = {"pe": self.missed, "errors": self.missed + self.false}
        if measure in messages:
            return messages[measure], self.sent
        return self.stages.get(measure, (0, 0))


class Sent(NamedTuple):
    """One frame's messages, samples and, if they are known, (slots, users, antennas) channels."""

    signal: AnyScheme | Waveform
    bits: BitArray
    samples: ComplexArray
    channels: ComplexArray | None = None

    def received(self, **options: Any) -> list[Frame]:
        """The frames that `ura.decode` gives with these options."""
        if isinstance(self.signal, Waveform):
            return self.signal.receive(self.samples, **options, threads=1)
        return [ura.decode(self.signal, self.samples, **options, threads=1)]


@dataclass(frozen=True, eq=False, kw_only=True)
class FrameTrial:
    """Senders and a receiver of frames. A subclass adds what lies between them.

    Attributes:
        receiver: Options of `ura.decode`, where the detector and the stitcher may be "genie".
        codebook: Replaces the scheme's. Each worker builds it once, as it may be large.
    """

    scheme: AnyScheme
    users: int
    antennas: int
    receiver: dict[str, Any] = field(default_factory=dict)
    payloads: str = PAYLOADS[0]
    codebook: Plugin | None = None
    seed: int = 0

    def generator(self, frame: int) -> np.random.Generator:
        """A frame's randomness. Points share it, so that receivers meet the same frames."""
        return np.random.default_rng([self.seed, frame])

    def run(self, frame: int) -> Outcome:
        """Simulate, decode and score a frame, on one thread so that rounding never differs."""
        scheme = _with_codebook(self.scheme, self.codebook) if self.codebook else self.scheme
        with serial_blas:
            rng = self.generator(frame)
            sent = self.send(scheme, rng, self._draw_messages(rng))
            chunks = slot_indices(scheme, sent.bits)
            prepare(scheme)
            frames, seconds = timed(
                lambda: sent.received(**with_genies(self.receiver, chunks, scheme.codewords)),
                type(self).__name__,
                self.codebook.value if self.codebook else scheme.codebook,
                *(self.receiver.get(key) for key in ("detector", "stitcher", "refine")),
            )
            fullest = max(frames, key=lambda f: len(f.bits), default=None)
            stages = measure_stages(fullest or Frame.silent(scheme, 1), chunks, sent.channels)
        score = score_payloads(pack(sent.bits), (each for f in frames for each in f.payloads))
        return Outcome(score.sent, score.missed, score.false, seconds, stages)

    def send(self, scheme: AnyScheme, rng: np.random.Generator, bits: BitArray | None) -> Sent:
        """Put the messages on the air, or random ones if there are none."""
        raise NotImplementedError

    def _draw_messages(self, rng: np.random.Generator) -> BitArray | None:
        """Records that are alike but for a few bits here and there, or None for random messages."""
        if self.payloads == "random":
            return None
        size = self.scheme.message_bits
        bits = np.tile(rng.integers(2, size=size, dtype=np.uint8), (self.users, 1))
        width = min(self.users.bit_length(), size)
        places = np.linspace(0, size - 1, width).astype(int)
        bits[:, places] = from_indices(np.arange(self.users)[:, None], width)
        return bits


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial(FrameTrial):
    """Bare frames through a channel model."""

    model: ChannelModel
    speed_kmh: float = 0.0

    def send(self, scheme: AnyScheme, rng: np.random.Generator, bits: BitArray | None) -> Sent:
        air = ura.simulate(scheme, self.users, self.antennas, self.model, self.speed_kmh, rng, bits)
        return Sent(scheme, air.bits, air.samples, air.slot_channels)


def timed(decode: Callable[[], Result], *receiver: Any) -> tuple[Result, float]:
    """What it gives, and this thread's CPU seconds for that.

    A receiver's first frame in a process also loads its code. Where that could show, the frame is
    decoded again, and only that is charged.

    Args:
        receiver: The parts and options that tell one receiver from another.
    """
    started = time.thread_time()
    result, seconds = decode(), time.thread_time() - started
    kind = tuple(getattr(p, "__name__", type(p).__name__) if callable(p) else p for p in receiver)
    if kind not in _WARM:
        _WARM.add(kind)
        if seconds < (_SHORT_OWN_FRAME if any(map(callable, receiver)) else _SHORT_FRAME):
            return timed(decode, *receiver)
    return result, round(seconds, 5)


@lru_cache(maxsize=2)
def _with_codebook(scheme: AnyScheme, codebook: Plugin) -> AnyScheme:
    return replace(scheme, codebook=codebook.value)


@dataclass(frozen=True, eq=False, kw_only=True)
class BeaconTrial(FrameTrial):
    """One frame of devices that answer a beacon."""

    waveform: Waveform
    air: Impairments

    def send(self, scheme: AnyScheme, rng: np.random.Generator, bits: BitArray | None) -> Sent:
        waveform = replace(self.waveform, scheme=cast(Scheme, scheme))  # It takes a tree code too.
        warm_up(self.waveform)
        sent = simulate_air(waveform, self.users, self.antennas, self.air, rng, bits=bits)
        return Sent(waveform, sent.bits, sent.samples)


@dataclass(frozen=True, eq=False, kw_only=True)
class StackedTrial(FrameTrial):
    """Recorded frames of one sender each, added up. A worker is sent only their sum."""

    stacker: Stacker | None
    snr_db: float
    stack: Sent | None = None

    def added_up(self, frame: int) -> "StackedTrial":
        """The trial of this frame alone, which needs no files."""
        stacker = self.stacker
        assert stacker
        chosen = stacker.choose(rng := self.generator(frame), self.users)
        samples = stacker.add_up(rng, chosen, self.snr_db)[: self.antennas]
        bits = unpack(self.scheme, [stacker.survey.singles[each].payload for each in chosen])
        return replace(self, stacker=None, stack=Sent(stacker.signal, bits, samples))

    def send(self, scheme: AnyScheme, rng: np.random.Generator, bits: BitArray | None) -> Sent:
        assert self.stack
        return self.stack


@dataclass(frozen=True, eq=False)
class FreeTrial:
    """Bursts that start at random, so that `load` are on the air at a time on average.

    Only the bursts that meet the full load are scored: those within one burst of either end of the
    stretch merely interfere.

    Attributes:
        aloha: Decode nothing, and count as missed each burst that overlaps another.
    """

    waveform: FreeRunning
    scene: Scene
    load: float
    antennas: int
    payload_bytes: int
    aloha: bool
    seed: int

    def run(self, frame: int) -> Outcome:
        """Simulate, decode and score a stretch."""
        rng, waveform = np.random.default_rng([self.seed, frame]), self.waveform
        length = waveform.air_samples(self.payload_bytes)
        count = max(round(self.load * _LEAST_SPAN), _LEAST_BURSTS)
        within = count / self.load * length / waveform.sample_rate
        payloads = [rng.bytes(self.payload_bytes) for _ in range(count)]
        scene = self.scene
        if isinstance(model := scene.model, Measured) and len(model.vectors) < count:
            again = model.vectors[np.arange(count) % len(model.vectors)]  # Devices send again.
            scene = replace(scene, model=Measured(again, model.snr_db))
        sent = simulate_crowd(waveform, payloads, self.antennas, scene, within, seed=rng)
        starts = sent.on_air[:, 0]
        scored = (starts > starts.min() + length) & (starts < starts.max() - length)
        if self.aloha:
            return Outcome(int(scored.sum()), int(collided(sent.on_air)[scored].sum()), 0, 0.0)
        with serial_blas:
            warm_up(waveform)
            packets, seconds = timed(partial(waveform.receive, sent.samples, threads=1), waveform)
        heard = {packet.payload for packet in packets}
        missed = sum(payloads[burst] not in heard for burst in np.flatnonzero(scored))
        return Outcome(int(scored.sum()), missed, len(heard.difference(payloads)), seconds)


def collided(on_air: FloatArray) -> BoolArray:
    """Which of the (bursts, 2) spans of time overlap another."""
    starts, ends = on_air.T
    return ((starts[:, None] < ends) & (starts < ends[:, None])).sum(axis=1) > 1
