"""What a trial's files hold for a crowd: its places' channels, and the frames of one sender."""

import logging
import os
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ura.air import Packet, diagnosis
from ura.air.faults import Fault
from ura.air.kinds import kind_of
from ura.air.receiving import Decoding, FrameResult, messages_of
from ura.air.receiving.counts import counted
from ura.channels import load_channels
from ura.decoder import MAX_DOUBT
from ura.errors import UraError
from ura.files.logs import Logs, channel_of
from ura.files.textfile import PathLike
from ura.numerics.arrays import ComplexArray
from ura.recordings.decoding import RecordingDecoder
from ura.recordings.formats import sigmf_names
from ura.recordings.formats.matrix_streams import is_saved_array
from ura.recordings.reader import open_recording
from ura.recordings.recording import Recording
from ura.recordings.storage.folders import disk_file
from ura.scheme import Scheme
from ura.trial.places import Places

_LOG = logging.getLogger("ura")
_DISTURBED, _OWN_DISTORTION = 4.0, 0.1
"""Noise of so many floors, and more than this share of the sender's power, is a neighbour's. Few
frames meet one, but nearly every stack would."""


class Single(NamedTuple):
    """A frame with one sure message. Its powers are over the noise `floor` of its recording."""

    payload: bytes
    place: int
    offset: int
    level: float
    noise: float
    floor: float = 1.0


class Survey:
    """Decodes recordings once. The single frames wait in a temporary file, and not in memory.

    Args:
        recordings: Each with its waveform, or the scheme of its bare frames.
        folder: For that file. With None, only the `places` are kept.
        advance: Called with the count of samples in each read.
        warn: Called with a line for each fault.

    Attributes:
        signal: A waveform or scheme with which the receiver reaches the senders of all of them.
        skipped: How many frames are no `singles`, by the reason.
    """

    def __init__(
        self,
        recordings: Sequence[tuple[Recording, Any]],
        folder: Path | None,
        decoding: Decoding | None = None,
        advance: Callable[[int], object] = int,
        warn: Callable[[str], object] = _LOG.warning,
    ) -> None:
        (first, self.signal), how = recordings[0], decoding or Decoding()
        for recording, signal in recordings:
            ours, theirs = _essentials(first, self.signal), _essentials(recording, signal)
            for name in (name for name in ours if ours[name] != theirs[name]):
                raise UraError(f"{first.name} and {recording.name} differ in their {name}")
        self.antennas, self.places = first.antennas, Places(first.antennas)
        self.singles: list[Single] = []
        self.skipped = Counter[str]()
        self._file = folder and tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 - until close()
        # A fragment's checksum is no help here, so it must be as sure as any message.
        doubt = how.options.get("max_doubt")
        options = how.options | {"max_doubt": MAX_DOUBT if doubt is None else doubt}
        how = replace(how, keep_symbols=bool(folder), options=options)
        for recording, signal in recordings:
            self._reach(vars(signal))
            decoder = RecordingDecoder(recording, signal, how, diagnosis.FLAGS)
            for line in self._read(decoder, advance):
                warn(f"{recording.name}: {line}")

    def __str__(self) -> str:
        places = counted(len({each.place for each in self.singles}), "place")
        skipped = "".join(f"; skipped {count:,} {why}" for why, count in self.skipped.items())
        return f"{counted(len(self.singles), 'single frame')} from {places}{skipped}"

    def symbols(self, single: Single) -> ComplexArray:
        """Its (antennas, frame_length) symbols, over its `floor`."""
        assert self._file
        size = self.antennas * kind_of(self.signal).scheme(self.signal).frame_length
        self._file.seek(single.offset)
        values = np.frombuffer(self._file.read(size * 8), np.complex64).reshape(self.antennas, -1)
        return values * np.float32(single.floor**-0.5)

    def close(self) -> None:
        """Delete the temporary file."""
        if self._file:
            self._file.close()

    def _read(self, decoder: RecordingDecoder, advance: Callable[[int], object]) -> Iterator[str]:
        """Take in one recording, and yield its warnings."""
        singles = []
        for event in decoder.events(advance):
            if isinstance(event, Fault):
                yield event
                continue
            fields = [each.fields for each in messages_of(event, decoder.receiver.signal)]
            places = [self.places.add(each["channel"], each["snr_db"]) for each in fields]
            if self._file:
                singles.append(self._single(event, places))
        yield from (f"no message found. Check: {cause}" for cause in decoder.causes()[:1])
        floor = self.places.end_recording()
        for single in filter(None, singles):
            if single.noise > max(_DISTURBED * floor, _OWN_DISTORTION * single.level):
                self.skipped["with interference"] += 1
            else:
                level, noise = single.level / floor, single.noise / floor
                self.singles.append(single._replace(level=level, noise=noise, floor=floor))

    def _single(self, result: FrameResult | Packet, places: list[int]) -> Single | None:
        if isinstance(result, Packet):
            self.skipped["free-running, with no beacon to align them"] += 1
        elif (frame := result.frame) is None:
            self.skipped["not whole"] += 1
        elif len(places) > 1 or frame.overloaded:
            self.skipped["with several messages"] += 1
        elif frame.withheld or not places:
            self.skipped["with a doubtful message" if frame.withheld else "with no message"] += 1
        else:
            assert self._file and result.symbols is not None
            offset, noise = self._file.tell(), frame.noise_power
            self._file.write(result.symbols.astype(np.complex64).tobytes())
            self._reach(frame.needs)
            level = noise * 10 ** (frame.snr_db[0] / 10)
            return Single(frame.payloads[0], places[0], offset, level, noise)
        return None

    def _reach(self, settings: dict[str, Any]) -> None:
        for name in {"radius", "max_frequency", "max_timing"} & settings.keys():
            if settings[name] > getattr(self.signal, name):
                self.signal = replace(self.signal, **{name: settings[name]})


def _essentials(recording: Recording, signal: Any) -> dict[str, object]:
    """What recordings must share for their frames to add up. Gain and tuning are not among it."""
    return {
        "antennas": recording.antennas,
        "scheme": kind_of(signal).scheme(signal),
        "waveform": [getattr(signal, name, None) for name in ("symbol_rate", "roll_off")],
    }


def read_channels(path: PathLike, name: str | None = None) -> ComplexArray:
    """(vectors, antennas) channels for `ura.channels.Measured`.

    Args:
        path: An array as for `load_channels`, which takes `name`; a SigMF recording; or the
            `--json --with-channel` rows of a receiver. The last two give one vector for each place.
    """
    file = os.path.expanduser(path)
    if is_recording(file):
        return survey_of([file], None).places.vectors(file)
    if not os.path.isfile(file) or is_saved_array(disk_file(file)):
        return load_channels(file, name)
    places, antennas = None, 0
    for _, _, row, text in Logs([file], _LOG.warning):
        channel = np.array(channel_of(text).channel).ravel().view(complex)
        if channel.any():
            places, antennas = places or Places(len(channel)), antennas or len(channel)
            if len(channel) != antennas:
                raise UraError(f"{file} has rows of {antennas} and of {len(channel)} antennas")
            places.add(channel, row.snr_db or 0.0)
    if places is None:
        raise UraError(f"{file} holds no channel: make it with --json --with-channel")
    return places.vectors(file)


def is_recording(path: PathLike) -> bool:
    """Whether a name is that of a SigMF recording, with or without its suffix."""
    bare = not os.path.isfile(path) and os.path.isfile(f"{path}{sigmf_names.META}")
    return bare or sigmf_names.base_name(path) != str(path)


def survey_of(paths: Sequence[PathLike], folder: Path | None) -> Survey:
    """That of recordings which say what they hold."""
    with ExitStack() as stack:
        opened = [stack.enter_context(open_recording(path)) for path in paths]
        return Survey([(each, each.waveform or each.scheme or Scheme()) for each in opened], folder)
