"""The one exception that gr-ura raises for input it cannot use."""


class UraError(ValueError):
    """An argument, file or signal is unusable. The message is one line that names the cause."""
