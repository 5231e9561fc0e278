"""What can be said of a recording beyond a receiver's diagnosis: its files, and its scheme."""

from itertools import islice

import numpy as np

from ura.air import Waveform, diagnosis
from ura.air.diagnosis.sample_history import SampleHistory
from ura.air.levels import CLIPPING
from ura.recordings.recording import Recording
from ura.scheme import AnyScheme

_FASTEST_RADIO = 1e9
_CHECKED_PIECES = 32
_SAMPLE_FAULTS = ("silence", "not finite", "misread", "real", CLIPPING)


class RawSampleCheck:
    """Looks at samples that were taken for frames back to back, in case they are a radio's.

    Attributes:
        history: Give it a pipe's samples. It reads a file's itself.
    """

    def __init__(self, recording: Recording, names: diagnosis.Names) -> None:
        self._recording, self._names, self._waveform = recording, names, Waveform()
        rate = recording.sample_rate or self._waveform.sample_rate
        if not self._waveform.bandwidth <= rate <= _FASTEST_RADIO:
            self._waveform = Waveform(sample_rate=(rate := min(max(rate, 1), _FASTEST_RADIO)))
        self.history = SampleHistory(self._waveform, recording.antennas, rate, 0.0)

    def look(self) -> tuple[list[str], list[str]]:
        """Lines on the beacons or bursts that it hears, and lines on faults of the samples."""
        with np.errstate(over="ignore", invalid="ignore"):
            if not self._recording.piped and not self.history.position:
                for chunk in filter(None, islice(self._recording.source(), _CHECKED_PIECES)):
                    self.history.push(chunk.samples)
            self.history.levels.look()
            findings = diagnosis.diagnose(self.history, self._names)
        heard, faults, names = [], [], self._names
        long_enough = self.history.position > self._waveform.beacon_samples
        for fault in findings:
            if fault.cause in _SAMPLE_FAULTS and long_enough:
                faults.append(fault.text)
            elif fault.cause == "heard":
                heard.append(f"these are a radio's raw samples, with beacons: use {names.beacon}")
            elif fault.cause in ("shift", "rate", "waveform"):
                also = "" if fault.cause == "waveform" else f" and {names.beacon}"
                heard.append(fault.text + also)
        return heard, faults


def scheme_advice(recording: Recording, scheme: AnyScheme) -> str:
    """The scheme that gave no message."""
    differs = recording.scheme not in (None, scheme)
    source = "the recording's" if scheme == recording.scheme else "taken as"
    verdict = (
        "which does not fit the recording's" if differs else "in case it does not fit the senders'"
    )
    return (
        f"the scheme (--scheme), {verdict}: {source} {scheme.slots} slots of {scheme.slot_bits} "
        f"bits and {scheme.slot_length} samples, {scheme.codebook} codebook, seed {scheme.seed}"
    )


def unstated(recording: Recording) -> list[str]:
    """What was assumed of frames that lie back to back. They look like noise, so nothing shows."""
    causes = ["where the first frame starts (--offset), to the sample"]
    if recording.scheme is None:
        causes.append(f"the number of antennas (--antennas): taken as {recording.antennas}")
    if recording.guessed_type:
        causes.append("the sample type (--datatype): taken as cf32_le")
    return [
        *causes,
        "whether these are a radio's raw samples (--air or --free), though none showed",
    ]
