"""The one exception that gr-ura raises for input it cannot use."""

from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_tb


class UraError(ValueError):
    """An argument, file or signal is unusable. The message is one line that names the cause."""


@contextmanager
def about(where: object) -> Iterator[None]:
    """Begin any `UraError` with the file, line or table that it is about."""
    try:
        yield
    except UraError as error:
        raise UraError(f"{where}: {error}") from None


@contextmanager
def reading(name: object) -> Iterator[None]:
    """Name a file that is missing or damaged. Its parser may raise almost anything."""
    try:
        yield
    except (UraError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.filename:
            raise UraError(f"cannot read {name}: {error.strerror}") from None
        raise UraError(f"{name} is damaged or cut short: {error}") from None


def describe(error: Exception) -> str:
    """One line that names the cause of any error."""
    text = str(error) if isinstance(error, UraError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())


def origin(error: Exception) -> str:
    """What two errors share if they differ only in their figures: the lines that raised them."""
    while isinstance(error.__context__, UraError):  # It was raised again with more words.
        error = error.__context__
    steps = list(walk_tb(error.__traceback__))[-2:]  # The last is often a check that many share.
    return " ".join([type(error).__name__, *(f"{at.f_code.co_name}:{line}" for at, line in steps)])
