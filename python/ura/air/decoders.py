"""What the receiver asks of each waveform's decoder."""

from dataclasses import dataclass, field
from typing import Any, Protocol

from numpy.typing import ArrayLike

from ura.parallel.workers import Workers

QUEUE_FRAMES = 16
_PROMPT_SAMPLES = 1 << 16


@dataclass(frozen=True)
class Decoding:
    """Where and how samples are decoded.

    Attributes:
        threads: Cores to use. None: all.
        scheduler: Address of a Dask scheduler, to use in place of this machine's cores.
        live: The source cannot wait. What the decoder has no time for is skipped and counted.
        background: Never wait and never skip, for a caller that must stay responsive. It calls
            `wait_for_room` before each push.
        queue_frames: Frames of a live source that may wait for the decoder.
        wait_for_mark: Ignore the samples before the first that is marked as a bare frame's start.
        options: For frames, as for `ura.decode`: users, detector, refine, max_doubt.
        keep_symbols: Give each `FrameResult` its `symbols`.
    """

    threads: int | None = None
    scheduler: str | None = None
    live: bool = False
    background: bool = False
    queue_frames: int = QUEUE_FRAMES
    wait_for_mark: bool = False
    options: dict[str, Any] = field(default_factory=dict)
    keep_symbols: bool = False


class Stream(Protocol):
    """Takes (antennas, count) samples at its waveform's rate, and returns finished results."""

    def push(self, y: ArrayLike) -> list[Any]:
        """Take more samples. With none, it only collects."""

    def gap(self, missing: int | None) -> list[Any]:
        """Note that so many samples were lost. None: an unknown number."""

    def flush(self) -> list[Any]:
        """Start on all that has come, because the input pauses."""

    def finish(self) -> list[Any]:
        """End the stream, and wait for its last results."""


class Decoder(Stream, Protocol):
    """A stream whose results are decoded. Inherit from it to get what most have in common.

    Attributes:
        workers: Where it decodes.
        position: Samples so far, with those that gaps are known to have missed.
        shed: Samples that it skipped.
        taken: Samples in which it found another system's signal.
        overloaded: Stretches that held too many bursts. Frames say so themselves.
        sure: Whether the samples are known to be at its rate. If not, it blames no overload.
        holds_back: Whether `flush` can bring it to results that it would otherwise wait with.
    """

    workers: Workers
    position: int = 0
    shed: int = 0
    taken: int = 0
    overloaded: int = 0
    sure: bool = True
    holds_back: bool = False

    @property
    def found(self) -> int:
        """Frames or packets so far. A frame counts before it is decoded."""

    @property
    def clarity(self) -> float:
        """How well it has heard them. Taking the samples at a wrong rate lowers it."""
        return self.found

    @property
    def wanted(self) -> int:
        """The most samples for one `push` that should return promptly."""
        return _PROMPT_SAMPLES

    def mark(self, number: int | None) -> None:
        """Note that a bare frame starts at the next sample. One that has a preamble needs none."""
        return

    def close(self) -> None:
        """Abandon what is not decoded, and end the workers."""
        self.workers.close()
