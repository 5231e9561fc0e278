"""What to check when a recording gives no message."""

from ura.recordings.recording import Recording
from ura.scheme import AnyScheme

_INSPECTED_SAMPLES = 1024


def things_to_check(recording: Recording, scheme: AnyScheme, air: bool) -> list[str]:
    """Likely causes, the likeliest first, each with the flag of `ura decode` that mends it."""
    run = recording.runs[0]
    causes = []
    if not recording.read(run.start, min(run.stop - run.start, _INSPECTED_SAMPLES)).any():
        causes.append("the radio and its gain: the recording begins with nothing but zeros")
    source = "the recording's" if scheme == recording.scheme else "taken as"
    causes.append(
        f"the scheme (--scheme), which must be the senders': {source} {scheme.slots} slots of "
        f"{scheme.slot_bits} bits and {scheme.slot_length} samples, {scheme.codebook} codebook, "
        f"seed {scheme.seed}"
    )
    if recording.scheme is None:
        causes.append(f"the number of antennas (--antennas): taken as {recording.antennas}")
    if recording.guessed_type:
        causes.append("the sample type (--datatype): taken as cf32_le")
    if air:
        causes.append("the sample rate (--sample-rate), and that the radio heard the beacon")
    else:
        causes.append("where the first frame starts (--offset), to the sample")
        causes.append("whether these are a radio's raw samples, with beacons (--air)")
    causes.append("that someone was sending, strongly enough, and not too many at once")
    return causes
