"""At which rate to take a stream whose stated rate may be wrong.

GNU Radio's filters pass a radio's `rx_rate` tag on unscaled, a recorder stores what it was told,
and a file's name is anyone's. So the samples are at the stated rate, or else at the waveform's own,
and only they can tell which.
"""

from collections.abc import Iterable
from typing import NamedTuple

from ura.air.beacon.format import MAX_CLOCK_OFFSET
from ura.air.kinds import AnyFormat, Signal
from ura.dsp.front_end import check_tuning
from ura.errors import UraError


class Reading(NamedTuple):
    """The samples, taken to be at `rate`, hold `signal`, `shift` Hz above their centre.

    A `rate` of None is the waveform's. `note` is told if this reading turns out to be right.
    """

    signal: Signal
    rate: float | None = None
    shift: float = 0.0
    note: str = ""


def is_same_rate(one: float, other: float) -> bool:
    """Whether a receiver takes the difference in its stride, as a clock's error."""
    return abs(one - other) <= MAX_CLOCK_OFFSET / 2 * other


def overruled(waveform: AnyFormat, shift: float, claim: str) -> Reading:
    """The reading in which the samples are at the waveform's rate, in spite of a `claim`."""
    note = f"{claim}, but the samples are at the waveform's rate, {waveform.sample_rate:,.10g}"
    return Reading(waveform, waveform.sample_rate, shift, note)


def possible(readings: Iterable[Reading]) -> list[Reading]:
    """Those whose rate can hold their signal. If none can, the first one's refusal is raised."""
    kept, errors = [], []
    for reading in readings:
        waveform = reading.signal
        assert isinstance(waveform, AnyFormat) and reading.rate is not None
        try:
            check_tuning(reading.rate, waveform.sample_rate, waveform.bandwidth, reading.shift)
            kept.append(reading)
        except UraError as error:
            errors.append(error)
    if not kept:
        raise errors[0]
    return kept
