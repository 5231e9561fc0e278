"""The base of every receiver block: it feeds the library's `Receiver`, and loses nothing."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import gnuradio.gr as gr
from gnuradio.ura.support.block import Block, antenna_ports, read_antennas
from gnuradio.ura.support.companion import whole
from gnuradio.ura.support.pdus import details_of, make_pdu, report_of, symbol, to_pmt

from ura import limits
from ura.air.frame_stream import FrameResult
from ura.air.free.free_stream import SHEDDING
from ura.air.receiving import (
    Chunk,
    Decoding,
    Event,
    Explanation,
    Fault,
    Reading,
    Receiver,
    messages_of,
    warm_up,
)
from ura.air.receiving.counts import counted
from ura.air.receiving.events import add_bearings
from ura.decoder import MAX_FRAGMENT_DOUBT
from ura.files.array_file import AnyArray, array_for
from ura.numerics.arrays import ComplexArray
from ura.parallel.workers import OVERRUN
from ura.trial import TrialPayload

SHORTEST_NAP = 0.0005
LONGEST_NAP = 0.02
"""Seconds to wait while no sample arrives. A short pause must not stall a radio."""
BUSY_NAP = 0.1
"""Seconds between chances to stop while the source is held back."""
PAUSE = 0.1
"""Seconds with no sample that count as a pause, unless the source is live."""
GRACE = 2.0
"""Seconds that stopping allows for decoding what has come."""
SET_LIVE = (
    "this block skips what it has no time for because its Source is set to Live (live=True): "
    "for a file or a simulation, set it to File or simulation (live=False)"
)


class ReceivingBlock(Block):
    """Subclasses write `chunks`. Decoding runs elsewhere, so the flowgraph can stop at any moment.

    Unless the source is live, no sample is taken while every decoder is busy, which holds the
    source back. A file with no Throttle is never live, whatever the setting.

    GNU Radio ends the blocks downstream as soon as this one has consumed its last sample, and does
    not say which sample is the last. So while anything is unfinished, the newest sample is read
    but left in the buffer.

    Attributes:
        ports: Its message outputs.
        receiver: That of this run.
        carrier: The signal's, in Hz, if the stream tells.
    """

    ports: tuple[str, ...]
    carrier: float | None = None

    def __init__(
        self,
        name: str,
        antennas: int,
        vector: bool,
        reading: Reading,
        decoding: Decoding,
        array: AnyArray,
        full_scale: float | None = None,
    ) -> None:
        limits.real_number("shift", reading.shift)
        inputs, self._array = antenna_ports(antennas, vector), array_for(array, antennas)
        self._reading, self._scale, self._antennas = reading, full_scale, antennas
        options = {name: whole(value) for name, value in decoding.options.items()}
        self._decoding, self._live = replace(decoding, background=True, options=options), False
        self._open({})  # This one only checks the arguments. A live one would start processes.
        if decoding.live:
            warm_up(reading.signal)  # By `start`, a radio would be streaming already.
        super().__init__(name, in_sig=inputs)
        self.add_message_outputs(*self.ports)

    @property
    def counts(self) -> dict[str, int]:
        """This run's frames that were "decoded", "dropped", and "refused" or not whole."""
        counts = self.receiver.counts.statuses
        counts["decoded"] -= self._too_late
        counts["dropped"] += self._too_late + sum(self._stranded)
        return counts

    def chunks(self, samples: ComplexArray, offset: int) -> Iterator[Chunk]:
        """The (antennas, count) samples from item `offset` on, with what their tags say."""
        raise NotImplementedError

    def report_fields(self, result: FrameResult) -> dict[str, object]:
        """The report on one frame."""
        return report_of(result) | result.so_far

    def begin_stream(self) -> None:
        upstream = self.upstream()
        self._live = self._decoding.live and not (upstream.from_files and not upstream.throttled)
        self.receiver.close()
        # A joiner checks each packet, even if the scheme does not say that it has packets.
        joined = "ura_packet_joiner" in str(self.message_subscribers(symbol("frames")))
        usual = self._decoding.options.get("max_doubt") is None
        self._open({"max_doubt": MAX_FRAGMENT_DOUBT} if joined and usual else {})

    def resume_stream(self) -> None:
        if self.receiver.ended:
            self.begin_stream()
        self._held, self._stranded = 0, (0, 0)
        self._deliver(self.receiver.resume())

    def stop(self) -> bool:
        """The blocks downstream have ended by now, so nothing that is published would arrive."""
        receiver = self.receiver
        if self.detail().done():
            for event in receiver.finish(explain=receiver.counts.seconds > 0):
                if isinstance(event, Fault):
                    self._deliver([event])
                elif isinstance(event, FrameResult) and event.frame:
                    self._too_late += 1
            return True
        self._stranded = results, jobs = receiver.suspend(GRACE)
        if results or jobs:
            late = f" and {counted(jobs, 'job')} unfinished" if jobs else ""
            # No warning, since every live flowgraph ends so, and `lock` looks the same from here.
            held = counted(results, receiver.kind.unit)
            gr.logger(self.alias()).info(f"stopped with {held} undelivered{late}")
        self._deliver(receiver.counts.totals(receiver.kind.sent))
        return True

    def general_work(self, input_items: Sequence[ComplexArray], output_items: object) -> int:
        if not self._live and not self.receiver.wait_for_room(BUSY_NAP):
            return 0
        stop = min(min(map(len, input_items)), self._held + self.receiver.wanted)
        try:
            if stop > self._held:
                samples = read_antennas(input_items, self._held, stop)
                for chunk in self.chunks(samples, self.nitems_read(0) + self._held):
                    self._deliver(self.receiver.push(chunk))
                self._nap = SHORTEST_NAP
            else:
                self._deliver(self.receiver.poll(self._nap, PAUSE))
                self._nap = min(2 * self._nap, LONGEST_NAP)
        except Exception as error:  # It would end the block's thread, and hang the flowgraph.
            self.warn_of(error, "the decoder failed, and starts afresh")
            self.begin_stream()
        self._held = int(self.receiver.pending)
        self.consume_each(stop - self._held)
        return 0

    def _open(self, options: dict[str, float]) -> None:
        options = self._decoding.options | options
        how = replace(self._decoding, live=self._live, options=options)
        # Whether a shift fits cannot be judged before the tags have given the rate.
        reading = Reading(self._reading.signal) if self._reading.rate is None else self._reading
        self.receiver = Receiver([reading], self._antennas, how, self._scale, endless=True)
        self._held, self._nap = 0, SHORTEST_NAP
        self._stranded, self._too_late = (0, 0), 0

    def _deliver(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Explanation):
                self.warn_once(Fault(event.cause, f"{self.receiver.kind.states[1]}: {event}"))
            elif isinstance(event, Fault):
                self.warn_once(event)
                if event.cause in (OVERRUN.cause, SHEDDING.cause):
                    self.warn_once(SET_LIVE)
            else:
                self._publish(event)

    def _publish(self, result: Any) -> None:
        if self.is_heard("messages"):
            messages = messages_of(result, self.receiver.signal)
            with self.tolerating("giving no bearings"):
                self._deliver(add_bearings(messages, self._array, self.carrier))
            for payload, fields in messages:
                numbers = sent.numbers if (sent := TrialPayload.parse(payload)) else {}
                self.publish("messages", make_pdu(payload, **fields, **numbers))
        if isinstance(result, FrameResult):
            result = replace(result, status="refused") if result.status == "lost" else result
            report = self.report_fields(result)
            self.publish("frames", to_pmt(report))
            if self.is_heard("details"):
                details = {} if result.frame is None else details_of(result.frame)
                self.publish("details", to_pmt(report | details))
