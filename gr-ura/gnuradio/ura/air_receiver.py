"""The over-the-air receiver: a radio's raw samples to messages."""

from typing import Any

from gnuradio.ura.support.radio_receiving_block import RadioReceivingBlock

from ura.air import Waveform
from ura.air.beacon.format import check_waveform
from ura.air.receiving import Decoding, FrameResult, Reading
from ura.files.array_file import AnyArray


class air_receiver(RadioReceivingBlock):
    """Finds each beacon, decodes the frame behind it, and publishes as `receiver` does.

    A new `rx_time` or `rx_rate` tag on the first input marks an overflow. The frames that it
    touches are reported as refused. Faults of the radio are logged once, and published on
    `status` for as long as they last.

    Args:
        full_scale: The I or Q value at which the radio clips: 1 for UHD and SoapySDR.
        radio_rate: Samples a second at the inputs. None takes it from the `rx_rate` tag, unless
            the samples turn out to be at the waveform's rate, as behind a decimator.
        shift: Where the signal's centre lies, in Hz above that of the inputs.
        The others: As for `receiver`.
    """

    ports = "messages", "frames", "details", "status", "loudest"
    counted = {"messages": "messages", "withheld": "withheld", "dropped": "dropped"}

    def __init__(
        self,
        waveform: Waveform,
        antennas: int,
        *,
        threads: int | None = None,
        vector: bool = False,
        live: bool = False,
        queue_frames: int = 16,
        full_scale: float | None = None,
        radio_rate: float | None = None,
        shift: float = 0.0,
        array: AnyArray = None,
        **options: Any,
    ) -> None:
        reading = Reading(check_waveform(waveform), radio_rate, shift)
        decoding = Decoding(threads, live=live, queue_frames=queue_frames, options=options)
        super().__init__("ura_air_receiver", antennas, vector, reading, decoding, array, full_scale)

    def report_fields(self, result: FrameResult) -> dict[str, object]:
        fields = super().report_fields(result) | {"overflows": self.receiver.counts.gaps}
        if result.beacon is None:
            return fields
        self.newest, warnings = result.beacon, "; ".join(each.text for each in result.warnings)
        if result.frame is not None:
            fields["distances"] = result.frame.distances
        return fields | result.beacon | {"start": result.start, "warnings": warnings}
