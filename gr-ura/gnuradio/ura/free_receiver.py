"""The free-running receiver: a radio's raw samples to packets."""

from typing import Any

from gnuradio.ura.support.radio_receiving_block import RadioReceivingBlock

from ura import FreeRunning, Packet, limits
from ura.air.receiving import Decoding
from ura.air.waveforms import check_free_running
from ura.files.array_file import AnyArray


class free_receiver(RadioReceivingBlock):
    """Separates overlapping bursts, and publishes each one's payload as a PDU on `messages`.

    Args:
        threads: Cores to use. None: all.
        vector: One input of `antennas`-long vectors in place of a stream for each antenna.
        live: Never hold the source back, and skip stretches of air if the decoder falls behind.
            A file with no Throttle is held back all the same.
        full_scale, radio_rate, shift, array: As for `air_receiver`.
    """

    def __init__(
        self,
        waveform: FreeRunning,
        antennas: int,
        *,
        threads: int | None = None,
        vector: bool = False,
        live: bool = False,
        full_scale: float | None = None,
        radio_rate: float | None = None,
        shift: float = 0.0,
        array: AnyArray = None,
    ) -> None:
        check_free_running(waveform)
        limits.whole_number("antennas", antennas, 1, limits.MAX_FREE_ANTENNAS)
        how, tuning = Decoding(threads, live=live), (full_scale, radio_rate, shift)
        super().__init__("ura_free_receiver", antennas, vector, waveform, how, array, *tuning)
        self._newest: Packet | None = None

    @property
    def counts(self) -> dict[str, int]:
        """The run's "packets", "overflows", "samples" at the waveform's rate, and those "shed".

        "overloaded" are the stretches in which too many bursts overlapped.
        "undelivered" are the packets that were decoded only as the flowgraph stopped.
        """
        counts, rate = self.receiver.counts, self._waveform.sample_rate
        return {
            "packets": counts.messages,
            "shed": round(counts.shed * rate),
            "overloaded": counts.overloaded,
            "overflows": counts.gaps,
            "samples": round(counts.seconds * rate),
            "undelivered": self._stranded[0],
        }

    def figures(self, receiving: bool) -> dict[str, object]:
        counts = self.receiver.counts
        figures: dict[str, object] = {"packets": counts.messages, "shed": counts.shed}
        figures["overloaded"] = counts.overloaded
        if self._newest and receiving:
            figures["snr_db"] = float(self._newest.snr_db)
            figures["carrier_offset"] = float(self._newest.frequency_offset)
        return figures

    def _publish(self, result: Any) -> None:
        super()._publish(result)
        self._newest = result
