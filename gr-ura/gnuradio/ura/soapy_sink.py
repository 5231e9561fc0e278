"""Timed bursts, or a continuous stream, to a SoapySDR radio."""

import math
import threading
import time
from typing import Any

import gnuradio.gr as gr
import numpy as np
from gnuradio.ura.support.block import antenna_ports, read_antennas
from gnuradio.ura.support.pdus import Pmt, time_of, whole_of
from gnuradio.ura.support.radio_block import RadioBlock

from ura import limits
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.radio import Settings, Sink
from ura.radio.spectrum_rules import HOUR, LastHour, european_sub_band, percent

DRAIN_SECONDS = 2.0
"""How long stopping waits for the radio, beyond the time that its queue takes to empty."""

REST_SECONDS = 0.5
"""How often it looks whether a transmitter that leaks its carrier can be turned off."""

BITE_ITEMS = 1 << 13
"""The most that it takes at once. The block before it stands still until the radio has them."""

GRACE_SECONDS = 30.0
"""So many seconds' worth of the duty cycle may be sent ahead, before the pace is warned of."""

_STARTS = ("tx_sob", "tx_time", "packet_len")


class soapy_sink(RadioBlock[Sink]):
    """Transmits with a radio, which it opens when the flowgraph starts.

    It reads UHD's tags on its first input. A burst starts at `tx_sob`, `packet_len` or `tx_time`,
    and ends at `tx_eob`, after `packet_len` samples, or where the next starts. Untagged samples
    go out as a continuous stream. The arguments are those of `ura.radio.Settings`, with
    `radio_rate`, `shift` and the rest as `options`; `vector` gives one port of vectors in place of
    one for each channel.

    It sends for at most the share `duty_cycle` of any hour, and silence after that. None takes the
    European limit at its frequency, if there is one.
    """

    faults = "late", "underflows"

    def __init__(
        self,
        device: str,
        frequency: float,
        gain: float | None,
        sample_rate: float = 1e6,
        channels: int = 1,
        vector: bool = False,
        *,
        duty_cycle: float | None = None,
        **options: Any,
    ) -> None:
        settings = Settings(device, frequency, gain, sample_rate, channels, **options)
        settings.check_transmit()
        super().__init__("ura_soapy_sink", Sink, settings, antenna_ports(channels, vector), None)
        self._duty_cycle = duty_cycle and limits.real_number("duty_cycle", duty_cycle, 0, 1)
        self._hour, self._made = LastHour(), time.monotonic()
        self._discarding = False
        self._using = threading.Lock()

    def start(self) -> bool:
        """Open the radio."""
        self._end, self._submitted = math.inf, 0
        self._stopping = stopping = threading.Event()
        super().start()
        if self.radio is not None:
            # The scheduler does not call a sink that has no input.
            threading.Thread(target=self._rest, args=(self.radio, stopping), daemon=True).start()
        return True

    def stop(self) -> bool:
        """Let the radio send what it holds, close it, and log the counts of faults."""
        with self._using:
            self._stopping.set()
        if self.radio is not None and self.error is None:
            # A restart empties the buffers, and the tail of a timed burst must not go out untimed.
            self._discarding = self.radio.start_ns is not None
            deadline = time.monotonic() + DRAIN_SECONDS + self.radio.backlog
            try:
                self.radio.drain(lambda: time.monotonic() > deadline)
            except UraError as error:
                self.fail(error)
        return super().stop()

    def general_work(self, input_items: Any, output_items: Any) -> int:
        """Submit samples up to the next edge of a burst, and consume them once they are taken."""
        if self.radio is None or self.error:
            return int(gr.WORK_DONE)
        try:
            with self._using:
                self._submitted = self._submitted or self._submit(self.radio, input_items)
                if self.radio.flush():
                    self.consume_each(self._submitted)
                    self._submitted = 0
        except UraError as error:
            self.fail(error)
        return 0

    def _rest(self, radio: Sink, stopping: threading.Event) -> None:
        while not stopping.wait(REST_SECONDS):
            with self._using:
                if not stopping.is_set():
                    radio.rest()

    def _submit(self, radio: Sink, input_items: Any) -> int:
        first = self.nitems_read(0)
        stop = first + min(BITE_ITEMS, *map(len, input_items))
        found = self.get_tags_in_range(0, first, stop)
        tags = [(tag.offset, str(tag.key), tag.value) for tag in found]
        opening = {key: value for offset, key, value in tags if offset == first and key in _STARTS}
        time_ns = self._begin(radio, first, opening) if opening else None

        end = min([self._end] + [offset + 1 for offset, key, _ in tags if key == "tx_eob"])
        starts = [offset for offset, key, _ in tags if key in _STARTS and offset > first]
        stop = int(min([stop, end, *starts]))
        if not self._discarding:
            samples = self._within_duty_cycle(read_antennas(input_items, 0, stop - first))
            radio.submit(samples, time_ns, stop == end)
        if stop == end:
            self._end, self._discarding = math.inf, False
        return stop - first

    def _within_duty_cycle(self, samples: ComplexArray) -> ComplexArray:
        """The samples, or zeros if this hour's time on the air is used up."""
        settings, now = self._settings, time.monotonic() - self._made
        if self._duty_cycle:
            allowed, rule = self._duty_cycle, f"a duty cycle of {percent(self._duty_cycle)}"
        elif band := european_sub_band(settings.frequency, settings.signal_width or 0):
            allowed, rule = band.duty_cycle, band.rule
        else:
            return samples
        seconds = np.count_nonzero(samples.any(axis=0)) / settings.sample_rate
        advice = "Send less often, or in a cable or with a licence raise Duty cycle"
        if seconds and not self._hour.spend(seconds, now, allowed):
            self.warn_once(f"silent for the rest of the hour, to keep to {rule}. {advice}")
            return np.zeros_like(samples)
        if self._hour.seconds > allowed * (now + GRACE_SECONDS):
            self.warn_once(
                f"this pace exceeds {rule}, so the block will fall silent after "
                f"{allowed * HOUR:g} s on the air. {advice}"
            )
        return samples

    def _begin(self, radio: Sink, first: int, tags: dict[str, Pmt]) -> int | None:
        """Start a burst and return its time. One with a bad tag is dropped, not sent at random."""
        radio.end_burst()
        self._end, self._discarding = math.inf, True
        with self.tolerating("dropping a burst"):
            if "packet_len" in tags:
                if (length := whole_of(tags["packet_len"]) or 0) < 1:
                    raise UraError("packet_len must be a whole number, 1 or more")
                self._end = first + length
            at = time_of(tags.get("tx_time"))
            if "tx_time" in tags and (at is None or not 0 <= at < 2**32):
                raise UraError("tx_time must be a tuple of whole seconds and their fraction")
            self._discarding = False
            return None if at is None else round(at * 10**9)
        return None
