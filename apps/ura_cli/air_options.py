"""The flags that say that a file holds a radio's raw samples: beacons and band-limited bursts."""

import argparse

from ura.air import Waveform
from ura.errors import UraError
from ura.files import scheme_file
from ura.recordings import Recording
from ura.scheme import AnyScheme


def add_air(parser: argparse.ArgumentParser, meaning: str) -> None:
    """Add --air, with `meaning` as its help, and --sample-rate."""
    add = parser.add_argument_group("air waveform").add_argument
    add("--air", action="store_true", help=meaning)
    add("--sample-rate", type=float, metavar="HZ", help="with --air (default 1e6)")


def waveform_from(
    args: argparse.Namespace, scheme: AnyScheme, recording: Recording | None = None
) -> Waveform | None:
    """The waveform, if --air or the recording asks for one.

    Its settings are the recording's, then those in the scheme file. The sample rate is the flag's,
    or else the recording's.
    """
    stored = recording.waveform if recording else None
    if stored is None and not args.air:
        if args.sample_rate is not None:
            raise UraError("--sample-rate needs --air; without it a sample is a codeword's sample")
        return None
    table = scheme_file.waveform_to_dict(stored) if stored else {}
    if args.scheme is not None:
        table |= scheme_file.load_waveform_table(args.scheme)
    for rate in (recording and recording.sample_rate, args.sample_rate):
        if rate is not None:
            table["sample_rate"] = rate
    return scheme_file.waveform_from_dict(scheme, table)
