"""The line that sums up a receiver's run."""

from ura.air.receiving import Receiver
from ura_cli.outputs.console import counted


def headline(receiver: Receiver) -> str:
    """What has been found so far."""
    counts = receiver.counts
    if receiver.kind.unit == "packet":
        return counted(counts.messages, "packet")
    found = f"{counted(counts.messages, 'message')} in {counted(counts.decoded, 'frame')}"
    return found + withheld(counts.withheld)


def withheld(count: int) -> str:
    """What follows a count of messages, if more were kept back."""
    return f", and {count:,} withheld as doubtful" if count else ""


def live_summary(receiver: Receiver) -> list[str]:
    """What became of all the air that a radio gave, in parts of a line."""
    counts = receiver.counts
    if receiver.kind.unit == "packet":
        return [f"{headline(receiver)} in {counts.seconds:.2f} s", f"{counts.shed:.2f} s skipped"]
    fates = (
        f"{getattr(counts, fate)} {fate}" for fate in ("decoded", "dropped", "refused", "lost")
    )
    return [
        f"{counted(counts.frames, 'frame')}: {', '.join(fates)}",
        counted(counts.messages, "message") + withheld(counts.withheld),
    ]
