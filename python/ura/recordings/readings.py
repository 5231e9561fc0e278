"""The ways to take a recording of a radio's raw samples."""

from dataclasses import replace

from ura.air.receiving.readings import Reading, overruled, possible
from ura.air.waveforms import AnyWaveform
from ura.errors import UraError
from ura.recordings.recording import Recording


def readings_of(recording: Recording, waveform: AnyWaveform, firm: bool = True) -> list[Reading]:
    """The one or two ways, the likelier first.

    Args:
        firm: False if the waveform's rate is only a default, which the file's may replace.
    """
    name, shift, own = recording.name, recording.shift, waveform.sample_rate
    rate = recording.sample_rate or recording.named_rate or own
    if rate == own or recording.rate_given:
        return possible([Reading(waveform, rate, shift)])
    if recording.sample_rate is None:
        claim = f"the name {name} says {rate:,.10g} samples/s"
        named = Reading(waveform, rate, shift, f"{claim}, and the samples decode at that rate")
        return possible([named, overruled(waveform, shift, claim)])
    claim = f"{name} states {rate:,.10g} samples/s"
    other = (not firm and _sent_at(rate, waveform, shift, claim)) or overruled(
        waveform, shift, claim
    )
    return possible([Reading(waveform, rate, shift), other])


def _sent_at(rate: float, waveform: AnyWaveform, shift: float, claim: str) -> Reading | None:
    """The same samples as `overruled`, but it is the senders who are taken to be at `rate`."""
    # If it is the file that errs after all, carriers seem further off by as much as its rate.
    reach = waveform.max_frequency * max(rate / waveform.sample_rate, 1)
    try:
        faster = replace(waveform, sample_rate=rate, max_frequency=reach)
    except UraError:
        return None
    note = (
        f"{claim}, and the senders are taken to be at that rate. If they are at "
        f"{waveform.sample_rate:,.10g}, give that sample rate, or times and offsets will be off"
    )
    return Reading(faster, rate, shift, note)
