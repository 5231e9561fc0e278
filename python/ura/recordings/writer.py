"""Writing a SigMF recording that can be read at every moment."""

import os
import time
from bisect import bisect_right
from contextlib import AbstractContextManager, suppress
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import ura
from ura import limits
from ura.air import FreeRunning, Waveform
from ura.air.kinds import ON_AIR, kind_of
from ura.air.receiving.clock import utc_text
from ura.errors import UraError
from ura.files import textfile
from ura.files.textfile import PathLike
from ura.recordings.formats import sigmf_extension, sigmf_names
from ura.recordings.storage import datatypes
from ura.scheme import AnyScheme

# The metadata is rewritten whole. Past this many captures, that may take only a share of the time.
_PROMPT_CAPTURES = 100
_SHARE_OF_TIME = 0.05
_START, _INDEX = "core:sample_start", "core:global_index"


class Writer(AbstractContextManager["Writer"]):
    """Appends the samples of several antennas to a SigMF recording, interleaved.

    The metadata goes to disk before the samples that it describes, and samples are not buffered,
    so a crash or a full disk leaves a recording that opens.

    Args:
        path: The recording's name, with or without ".sigmf-meta" or ".sigmf-data".
        scheme: Stored, so that the recording decodes with no options.
        waveform: Give it if the samples are a radio's raw ones. It sets the scheme.
        sample_rate: Of these samples. None: the waveform's.
        frequency: Their centre frequency in hertz.
        datatype: Any complex SigMF type. Integer types clip outside -1 to 1.
        shift: Where the waveform's centre lies, in hertz above `frequency`.
        deferred: Only check the arguments, and touch no file until `create` is called.
    """

    def __init__(
        self,
        path: PathLike,
        antennas: int,
        scheme: AnyScheme | None = None,
        waveform: Waveform | FreeRunning | None = None,
        sample_rate: float | None = None,
        frequency: float | None = None,
        datatype: str = datatypes.DEFAULT,
        description: str | None = None,
        overwrite: bool = False,
        *,
        shift: float = 0.0,
        deferred: bool = False,
    ) -> None:
        own = None if waveform is None else kind_of(waveform, ON_AIR).scheme(waveform)
        if own and scheme not in (None, own):
            raise UraError("the scheme is not the waveform's; give only the waveform")
        self._shift = limits.real_number("shift", shift, -limits.MAX_HERTZ, limits.MAX_HERTZ)
        if shift and not waveform:
            raise UraError("a shift needs a waveform")
        self._scheme, self._waveform = own if waveform else scheme, waveform
        self.antennas = limits.whole_number("antennas", antennas, 1, limits.MAX_ANTENNAS)
        self._datatype = datatypes.parse_datatype(datatype)
        self._fields: dict[str, Any] = {
            "core:datatype": self._datatype.name,
            "core:num_channels": self.antennas,
            "core:recorder": f"gr-ura {ura.__version__}",
        }
        self.set_rate((sample_rate or waveform.sample_rate) if waveform else sample_rate)
        if description:
            self._fields["core:description"] = str(description)
        self._tuning = {}
        if frequency is not None:
            hertz = limits.real_number("frequency", frequency, -limits.MAX_HERTZ, limits.MAX_HERTZ)
            self._tuning["core:frequency"] = hertz
        self.meta_path, self.data_path = recording_paths(path, overwrite)
        self.samples, self._lost, self._overwrite = 0, 0, overwrite
        self._captures: list[dict[str, Any]] = [{_START: 0, _INDEX: 0} | self._tuning]
        if not deferred:
            self.create()

    def create(self) -> None:
        """Make the two files."""
        textfile.check_new(self.meta_path, self._overwrite)
        self._file = self.data_path.open("wb" if self._overwrite else "xb", buffering=0)
        try:
            self._save_metadata()
        except OSError:
            self._file.close()
            self.data_path.unlink()
            raise

    @property
    def position(self) -> int:
        """Samples so far, those that were lost included."""
        return self.samples + self._lost

    def write(self, samples: ArrayLike) -> None:
        """Append (antennas, count) complex samples."""
        array = np.atleast_2d(samples)
        if array.ndim != 2 or len(array) != self.antennas or array.dtype.kind != "c":
            raise UraError(
                f"samples must be complex, of shape ({self.antennas}, count), "
                f"not {array.dtype} of shape {array.shape}"
            )
        if self._file.closed:
            raise UraError(f"{self.data_path} is closed")
        if len(self._captures) <= _PROMPT_CAPTURES or time.monotonic() >= self._next_save:
            self.flush()
        data = memoryview(self._datatype.encode(array.T))
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            self._drop_partial_sample()
            raise OSError(error.errno, error.strerror, str(self.data_path)) from None
        self.samples += array.shape[1]

    def skip(self, count: int | None) -> None:
        """Note that `count` samples were lost here, or an unknown number for None."""
        if count is None:
            self._capture(self.position)[sigmf_extension.GAP] = True
        elif limits.whole_number("lost samples", count, 0, limits.MAX_SAMPLE_INDEX - self.position):
            self._lost += int(count)
            self._capture(self.position)

    def start_frame(self, number: int) -> None:
        """Note that frame `number` starts at the next sample, and that others follow it."""
        number = limits.whole_number("frame", number, 0, limits.MAX_SAMPLE_INDEX)
        self._capture(self.position)[sigmf_extension.FRAME] = number

    def set_time(self, position: int, utc: float) -> None:
        """Note when the sample at a `position` so far was taken, in seconds since the epoch."""
        self._capture(position)["core:datetime"] = utc_text(utc)

    def set_rate(self, rate: float | None) -> None:
        """Give or correct the rate of all the samples. None is for one that was never known."""
        if rate is not None:
            rate = limits.real_number("sample_rate", rate, 1e-3, limits.MAX_HERTZ)
            self._fields["core:sample_rate"] = rate
        self._fields |= sigmf_extension.to_fields(self._scheme, self._waveform, rate, self._shift)
        self.sample_rate, self._stale = rate, True

    def flush(self) -> None:
        """Bring the metadata on disk up to date."""
        if self._stale:
            self._save_metadata()

    def close(self) -> None:
        """Finish the recording. Closing twice is harmless."""
        if not self._file.closed:
            self._file.close()
            self.flush()

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _capture(self, position: int) -> dict[str, Any]:
        """The capture segment that starts at a `position` so far, which is made if need be."""
        self._stale = True
        place = bisect_right(self._captures, position, key=itemgetter(_INDEX))
        if (before := self._captures[place - 1])[_INDEX] == position:
            return before
        start = min(before[_START] + position - before[_INDEX], self.samples)  # Less any just lost.
        self._captures.insert(place, {_START: start, _INDEX: position} | self._tuning)
        return self._captures[place]

    def _save_metadata(self) -> None:
        import sigmf

        began = time.monotonic()
        metadata = {"global": self._fields, "captures": self._captures, "annotations": []}
        textfile.write_text(self.meta_path, sigmf.SigMFFile(metadata).dumps() + "\n", True)
        self._stale = False
        self._next_save = began + (time.monotonic() - began) / _SHARE_OF_TIME

    def _drop_partial_sample(self) -> None:
        row = self.antennas * self._datatype.size
        with suppress(OSError):
            self.samples = self._file.tell() // row
            self._file.truncate(self._file.seek(self.samples * row))


def recording_paths(path: PathLike, overwrite: bool = False) -> tuple[Path, Path]:
    """The metadata and data files of a new recording, or an error if it may not be made."""
    base = sigmf_names.base_name(os.fspath(path))
    if os.path.basename(base) in ("", ".", ".."):
        raise UraError(f"a recording needs a file name, not {str(path)!r}")
    meta, data = (
        textfile.check_new(base + end, overwrite) for end in (sigmf_names.META, sigmf_names.DATA)
    )
    return meta, data
