"""What a receiver has to tell of its results and its radio."""

from collections.abc import Iterable, Iterator

from ura.air.diagnosis import Names
from ura.air.faults import Fault, Warner, cause_of
from ura.air.frame_stream import ENDED, FrameResult
from ura.air.receiving.pipeline import MEMORY_SECONDS

NO_MESSAGE = Fault(
    "no message", "beacons but no message: check the senders, and that they have this scheme"
)
WORKER_DIED = Fault(
    "worker", "a worker process died, and its work is redone: if memory ran out, use fewer threads"
)


class Report:
    """Passes each cause on once, and remembers for a few seconds of air which ones show."""

    def __init__(self) -> None:
        self.once = Warner().new
        self._recent: dict[str, tuple[float, str]] = {}

    def new(self, faults: Iterable[Fault], seconds: float) -> list[Fault]:
        """Note faults that show, and return those that have not been told yet."""
        faults = list(faults)
        self.show((fault.text for fault in faults), seconds)
        return self.once(faults)

    def show(self, texts: Iterable[str], seconds: float) -> None:
        """Note faults that have been told, and that still show."""
        self._recent = {k: v for k, v in self._recent.items() if v[0] >= seconds - MEMORY_SECONDS}
        self._recent |= {cause_of(text): (seconds, text) for text in texts}

    @property
    def recent(self) -> list[str]:
        """A line for each fault that has shown lately."""
        return [text for _, text in self._recent.values()]


def faults_of(result: FrameResult, names: Names) -> Iterator[Fault]:
    """What went wrong with a frame."""
    frame, name, reason = result.frame, f"frame {result.number}", result.reason
    if frame is None:
        ended = reason.startswith(ENDED)
        text = f"{reason}, which is not decoded" if ended else f"{name} {result.status}: {reason}"
        yield Fault(f"{result.status} {cause_of(reason)}", text)
        return
    yield from (Fault(setting, text) for setting, text in frame.warnings.items())
    if frame.shared_chunks:
        text = f"{name} lost messages because users share chunks: {names.scramble} at both ends"
        yield Fault("shared chunks", text)
    elif frame.overloaded:
        yield Fault("overloaded", f"{name} is overloaded: too many users for the scheme")
