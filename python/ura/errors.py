"""The one exception that gr-ura raises for input it cannot use."""

from traceback import walk_tb


class UraError(ValueError):
    """An argument, file or signal is unusable. The message is one line that names the cause."""


def describe(error: Exception) -> str:
    """One line that names the cause of any error."""
    text = str(error) if isinstance(error, UraError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())


def origin(error: Exception) -> str:
    """What two errors share if they differ only in their figures: the lines that raised them."""
    steps = list(walk_tb(error.__traceback__))[-2:]  # The last is often a check that many share.
    return " ".join([type(error).__name__, *(f"{at.f_code.co_name}:{line}" for at, line in steps)])
