"""At which rate to take a recording of a radio's raw samples.

A file that states another rate than the waveform's was made by a radio at that rate, or else its
samples are at the waveform's own and one of the two rates is misstated. Only the samples can tell.
"""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from ura.air import FreeRunning, Synchroniser, Waveform
from ura.air.markers import front_end_for
from ura.dsp.front_end import check_tuning
from ura.errors import UraError
from ura.recordings.formats.sigmf_extension import AnyWaveform
from ura.recordings.recording import Recording

_PROBED_PIECES = 16


class Reading(NamedTuple):
    """The samples, taken to be at `rate`, hold `waveform`. `note` says so if that is a surprise."""

    waveform: AnyWaveform
    rate: float
    note: str = ""


def readings_of(recording: Recording, waveform: AnyWaveform, firm: bool = True) -> list[Reading]:
    """The one or two ways to take a recording, the likelier first.

    Args:
        firm: False if the waveform's rate is only a default, which the file's may replace.
    """
    stated = Reading(waveform, recording.sample_rate or waveform.sample_rate)
    candidates = [stated]
    if stated.rate != waveform.sample_rate and not recording.rate_given:
        candidates.append(_unconverted(recording.name, stated, firm))
    possible = [each for each in candidates if _holds_signal(each, recording.shift)]
    if not possible:
        check_tuning(stated.rate, waveform.sample_rate, waveform.bandwidth, recording.shift)
    if recording.piped:
        return possible[:1]
    if possible[1:] and isinstance(waveform, Waveform):
        return _by_their_beacons(recording, possible)
    return possible


def _unconverted(name: str, stated: Reading, firm: bool) -> Reading:
    waveform, rate = stated.waveform, stated.rate
    if not firm:
        try:
            own = replace(waveform, sample_rate=rate)
            if isinstance(waveform, FreeRunning):
                # If it is the file that errs, offsets seem larger by as much as its rate.
                scale = max(rate / waveform.sample_rate, 1)
                own = replace(own, max_frequency=waveform.max_frequency * scale)
            note = f"the waveform is at the rate that {name} states, {rate:,.10g} samples/s"
            return Reading(own, rate, f"{note}, not at {waveform.sample_rate:,.10g}")
        except UraError:
            pass
    note = f"{name} states {rate:,.10g} samples/s, but its samples are at the waveform's rate"
    return Reading(waveform, waveform.sample_rate, f"{note}, {waveform.sample_rate:,.10g}")


def _holds_signal(reading: Reading, shift: float) -> bool:
    try:
        check_tuning(reading.rate, reading.waveform.sample_rate, reading.waveform.bandwidth, shift)
    except UraError:
        return False
    return True


def _by_their_beacons(recording: Recording, readings: list[Reading]) -> list[Reading]:
    """Put first the one that hears the first beacon best, so that no pass is wasted."""
    listeners = []
    for waveform, rate, _ in readings:
        assert isinstance(waveform, Waveform)
        front_end = front_end_for(waveform, recording.antennas, rate, recording.shift)
        listeners.append((front_end, Synchroniser(waveform, recording.antennas, warn=id)))
    pieces = islice(recording.pieces(), _PROBED_PIECES * recording.antennas)
    for _, samples in pieces:
        heard = [synchroniser.push(front.push(samples)) for front, synchroniser in listeners]
        if any(heard):
            first, second = ([each.beacon_snr_db for each in found[:1]] for found in heard)
            return readings if first >= second else readings[::-1]
    return readings
