"""A trial's channels, from whichever file holds them: an array, a recording or a log."""

import logging
import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ura.channels import load_channels
from ura.errors import UraError
from ura.files.logs import Logs, channel_of
from ura.files.textfile import PathLike
from ura.numerics.arrays import ComplexArray
from ura.recordings.formats import sigmf_names
from ura.recordings.formats.matrix_streams import is_saved_array
from ura.recordings.reader import open_recording
from ura.recordings.storage.folders import disk_file
from ura.recordings.survey import Survey
from ura.scheme import Scheme
from ura.trial.places import Places


def read_channels(path: PathLike, name: str | None = None) -> ComplexArray:
    """(vectors, antennas) channels for `ura.channels.Measured`.

    Args:
        path: An array as for `load_channels`, which takes `name`; a SigMF recording; or the
            `--json --with-channel` rows of a receiver. The last two give one vector for each place.
    """
    file = os.path.expanduser(path)
    if is_recording(file):
        return channels_of(survey_of([file], None).places, file)
    if not os.path.isfile(file) or is_saved_array(disk_file(file)):
        return load_channels(file, name)
    places, antennas = None, 0
    for _, _, row, text in Logs([file], logging.getLogger("ura").warning):
        channel = np.array(channel_of(text).channel).ravel().view(complex)
        if channel.any():
            places, antennas = places or Places(len(channel)), antennas or len(channel)
            if len(channel) != antennas:
                raise UraError(f"{file} has rows of {antennas} and of {len(channel)} antennas")
            places.add(channel, row.snr_db or 0.0)
    if places is None:
        raise UraError(f"{file} holds no channel: make it with --json --with-channel")
    return channels_of(places, file)


def is_recording(path: PathLike) -> bool:
    """Whether a name is that of a SigMF recording, with or without its suffix."""
    bare = not os.path.isfile(path) and os.path.isfile(f"{path}{sigmf_names.META}")
    return bare or sigmf_names.base_name(path) != str(path)


def survey_of(paths: Sequence[PathLike], folder: Path | None) -> Survey:
    """That of recordings which say what they hold."""
    with ExitStack() as stack:
        opened = [stack.enter_context(open_recording(path)) for path in paths]
        return Survey([(each, each.waveform or each.scheme or Scheme()) for each in opened], folder)


def channels_of(places: Places, name: PathLike) -> ComplexArray:
    """The (places, antennas) channels that were heard in the file of this name."""
    if not places.channels:
        raise UraError(f"{name} holds no message, and so no channel")
    return np.array(places.channels)
