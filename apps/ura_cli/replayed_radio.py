"""`ura receive --replay`: a recording that stands in for the radio."""

import argparse

from ura.air.chunks import Chunk
from ura.air.faults import Fault
from ura.air.waveforms import AnyWaveform
from ura.errors import UraError
from ura.radio import Settings
from ura.radio.base import Delivery
from ura.recordings import Recording
from ura.recordings.playback import Playback, paced
from ura_cli.flags import air_options, options
from ura_cli.outputs import console

_UNSTATED_FREQUENCY = 915e6


class ReplayedRadio(Delivery):
    """Plays a recording over and over at its true rate. Flags override the settings it stores.

    Attributes:
        waveform: Of its samples.
    """

    def __init__(self, recording: Recording, args: argparse.Namespace) -> None:
        if recording.waveform is None or recording.piped:
            raise UraError(
                f"--replay needs a file that stores its waveform, as one from --record does, and "
                f"{recording.name} is none: use `ura decode`"
            )
        scheme = options.scheme_from(args, recording.scheme)
        args.air = args.free = False
        self.waveform: AnyWaveform = (
            air_options.waveform_from(args, scheme, recording.waveform) or recording.waveform
        )
        playback = Playback(recording, None)
        frequency = args.frequency or playback.frequency or _UNSTATED_FREQUENCY
        rate, width = self.waveform.sample_rate, self.waveform.bandwidth
        settings = Settings(
            "driver=replay", frequency, None, rate, recording.antennas, signal_width=width
        )
        super().__init__(settings, console.warn)
        self.radio_rate = playback.sample_rate or rate
        self._chunks = paced(playback.chunks(repeat=True), self.radio_rate)
        self._warner.tell(Fault(note, note) for note in playback.notes)

    def read_raw(self) -> Chunk | None:
        if (chunk := next(self._chunks, None)) is None:
            raise UraError("the recording holds no samples")
        self.overflows += chunk.lost != 0
        return chunk

    def close(self) -> None:
        """The recording is its opener's to close."""
