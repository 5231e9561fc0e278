"""Multi-antenna recordings: SigMF, raw files and saved arrays.

The blocks import this package, so it loads sigmf and the worker pools only when they are used.
"""

from ura.recordings.decoding import decode_recording
from ura.recordings.reader import open_recording
from ura.recordings.recording import Recording
from ura.recordings.writer import Writer

__all__ = ["Recording", "Writer", "decode_recording", "open_recording"]
