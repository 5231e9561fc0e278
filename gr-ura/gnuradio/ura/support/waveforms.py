"""The check that a block of the free-running waveform has been given that waveform."""

from ura import FreeRunning, UraError


def check_free_running(waveform: object) -> FreeRunning:
    """Return `waveform`, or refuse it if it is anything else."""
    if not isinstance(waveform, FreeRunning):
        raise UraError(f"waveform must be a ura.FreeRunning, not {type(waveform).__name__}")
    return waveform
