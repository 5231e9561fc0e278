"""The free-running receiver: a radio's raw samples to packets."""

import time
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from gnuradio.ura.support.antennas import AntennaPorts
from gnuradio.ura.support.pdus import make_pdu
from gnuradio.ura.support.radio_intake import RadioIntake
from gnuradio.ura.support.radio_status import RadioStatus
from gnuradio.ura.support.receiving_block import LONGEST_NAP, ReceivingBlock
from gnuradio.ura.support.waveforms import check_free_running

from ura import FreeRunning, Packet, limits
from ura.air.free import FreeStream
from ura.air.free.free_stream import SHEDDING
from ura.errors import describe
from ura.numerics.arrays import ComplexArray


class free_receiver(ReceivingBlock):
    """Separates overlapping bursts, and publishes each one's payload as a PDU on `messages`.

    Args:
        threads: Cores to use. None: all.
        vector: One input of `antennas`-long vectors in place of a stream for each antenna.
        live: Never hold the source back, and skip stretches of air if the decoder falls behind.
        full_scale, radio_rate, shift: As for `air_receiver`.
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
    ) -> None:
        self._waveform = check_free_running(waveform)
        limits.whole_number("antennas", antennas, 1, limits.MAX_FREE_ANTENNAS)
        super().__init__("ura_free_receiver", AntennaPorts(antennas, vector), live)
        self.add_message_output("messages")
        states = "receiving packets", "no packet found"
        self._status = RadioStatus(self, antennas, full_scale, states, self._figures)
        self._new_stream = partial(FreeStream, threads=threads, background=True)
        self._new_radio = partial(
            RadioIntake,
            self,
            waveform=waveform,
            antennas=antennas,
            radio_rate=radio_rate,
            shift=shift,
            full_scale=full_scale,
            warn=self._status.warn,
            live=live,
        )
        # This one only checks the arguments. A live one would start processes.
        self._radio: RadioIntake[FreeStream] = self._new_radio(self._new_stream)
        self._before = dict.fromkeys(("packets", "shed", "overflows", "samples"), 0)
        self._newest: Packet | None = None

    @property
    def counts(self) -> dict[str, int]:
        """The run's "packets", "overflows", "samples" at the waveform's rate, and those "shed"."""
        stream = self._stream
        now = stream.packets, stream.shed, self._radio.overflows, stream.position
        return {name: before + count for (name, before), count in zip(self._before.items(), now)}

    @property
    def _stream(self) -> FreeStream:
        return self._radio.intake.receiver

    def begin_stream(self) -> None:
        self._before, self._newest = dict.fromkeys(self._before, 0), None
        self._status.begin()
        self._radio = self._new_radio(partial(self._new_stream, live=self._live))

    def resume_stream(self) -> None:
        self._before, rate = self.counts, self._radio.intake.radio_rate
        self._radio = self._new_radio(partial(self._new_stream, live=self._live), tagged_rate=rate)

    def wait_for_room(self, seconds: float) -> bool:
        return self._stream.wait_for_room(seconds)

    def wait_until_idle(self, seconds: float) -> bool:
        if seconds and self._stream.busy:
            time.sleep(seconds)
        if seconds >= LONGEST_NAP and self._stream.busy:  # Until then, new samples will collect.
            self._advance(self._radio.intake.push, np.zeros((self._ports.antennas, 0), "c8"))
        return not self._stream.busy

    def accept(self, samples: ComplexArray, offset: int) -> None:
        shed = self._stream.shed
        self._advance(self._radio.push, samples, offset)
        if self._stream.shed > shed:
            self._status.warn(SHEDDING.text)
        self._status.update(samples, self._radio)

    def holds_back(self) -> bool:
        return True

    def flush(self) -> None:
        self._advance(self._radio.intake.flush)

    def stop(self) -> bool:
        self._stream.close()
        counts = self.counts
        self._status.stop(self._radio, explain=self.detail().done() and not counts["packets"])
        if counts["shed"]:
            self.warn_once(f"skipped {counts['shed'] / counts['samples']:.1%} of the air")
        return True

    def _advance(self, step: Callable[..., list[Packet]], *arguments: object) -> None:
        try:
            self._deliver(step(*arguments))
        except Exception as error:  # It would end the block's thread, and hang the flowgraph.
            self._status.warn(f"the decoder failed, and starts afresh: {describe(error)}")
            self._stream.close()
            self.resume_stream()

    def _deliver(self, packets: Iterable[Packet]) -> None:
        rate = self._waveform.sample_rate
        for packet in packets:
            start = self._before["samples"] + packet.start
            pdu = make_pdu(
                packet.payload,
                start=start,
                time=start / rate,
                duration=self._waveform.air_samples(len(packet.payload)) / rate,
                frequency_offset=float(packet.frequency_offset),
                snr_db=float(packet.snr_db),
                channel=packet.channel.astype(np.complex64),
            )
            self.publish("messages", pdu)
            self._newest = packet

    def _figures(self) -> dict[str, object]:
        counts = self.counts
        figures: dict[str, object] = {
            "packets": counts["packets"],
            "shed": counts["shed"] / self._waveform.sample_rate,
        }
        if self._newest and self._status.receiving:
            figures["snr_db"] = float(self._newest.snr_db)
            figures["carrier_offset"] = float(self._newest.frequency_offset)
        return figures
