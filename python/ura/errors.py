"""The one exception that gr-ura raises for input it cannot use."""


class UraError(ValueError):
    """An argument, file or signal is unusable. The message is one line that names the cause."""


def describe(error: Exception) -> str:
    """One line that names the cause of any error."""
    text = str(error) if isinstance(error, UraError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())
