"""The base of the receivers of frames: antennas in, messages and frame reports out."""

from typing import NoReturn

import numpy as np
from gnuradio.ura.support.antennas import AntennaPorts
from gnuradio.ura.support.pdus import make_pdu, to_pmt
from gnuradio.ura.support.receiving_block import ReceivingBlock
from gnuradio.ura.support.reports import details_of, report_of

from ura import Frame, UraError, limits
from ura.air.frame_queue import decoder_queue
from ura.errors import describe
from ura.parallel.workers import STOPPED, Job, Outcome
from ura.scheme import AnyScheme

GRACE = 0.5
"""Seconds that stopping allows the frames in hand, unless the source is live."""


class DecodingBlock(ReceivingBlock):
    """Subclasses write `begin_stream` and `accept`, and call `submit` for each frame.

    Frames are decoded away from the scheduler's thread, so the flowgraph can stop at any moment.

    Attributes:
        counts: Frames so far that were "decoded", "dropped" and "refused".
        stopping: Set once the flowgraph stops.
    """

    def __init__(
        self,
        name: str,
        ports: AntennaPorts,
        scheme: AnyScheme,
        live: bool,
        queue_frames: int,
        threads: int | None,
        detector: object,
    ) -> None:
        depth = limits.whole_number("queue_frames", queue_frames, 1, limits.MAX_QUEUE_FRAMES)
        depth = depth if live else limits.MAX_QUEUE_FRAMES
        self._queue = decoder_queue(scheme, self._deliver, depth, threads, detector)
        super().__init__(name, ports, live)
        self.stopping = self._queue.stopping
        self.counts = dict.fromkeys(("decoded", "dropped", "refused"), 0)
        for port in ("messages", "frames", "details"):
            self.add_message_output(port)

    def message_fields(self, frame: Frame, row: int) -> dict[str, object]:
        """The metadata of one message, besides its frame's number."""
        channel = frame.channels[row].astype(np.complex64)
        return {"snr_db": float(frame.snr_db[row]), "channel": channel}

    def report_fields(self, outcome: Outcome) -> dict[str, object]:
        """The report on one frame."""
        return report_of(outcome) | self.counts

    def warn(self, text: str) -> None:
        """Tell of a fault, each time that it shows. The log has it once."""
        self.warn_once(text)

    def submit(self, number: int, job: Job) -> None:
        """Have `job` decode a frame, and publish what it finds."""
        self._queue.submit(number, job)

    def refuse(self, number: int, reason: str) -> None:
        """Report, in its turn, a frame that cannot be decoded."""

        def job(**options: object) -> NoReturn:
            raise UraError(reason)

        self.submit(number, job)

    def wait_for_room(self, seconds: float) -> bool:
        return self._queue.wait_for_room(seconds)

    def wait_until_idle(self, seconds: float) -> bool:
        return self._queue.wait_until_idle(seconds)

    def start(self) -> bool:
        self._queue.start(urgent=self._live)
        return super().start()

    def stop(self) -> bool:
        if not self._live:
            self._queue.wait_until_idle(GRACE)
        self._queue.stop()
        return True

    def _deliver(self, outcome: Outcome) -> None:
        self.counts[outcome.status] += 1
        if outcome.frame is None and outcome.reason != STOPPED:
            self.warn(f"frame {outcome.number} {outcome.status}: {outcome.reason}")
        elif outcome.frame is not None and outcome.frame.shared_chunks:
            self.warn(
                f"frame {outcome.number} lost messages because users share chunks: "
                "set Scramble in the scheme (scramble=True) at both ends"
            )
        elif outcome.frame is not None and outcome.frame.overloaded:
            self.warn(f"frame {outcome.number} is overloaded: too many users for the scheme")
        try:
            self._publish(outcome)
        except Exception as error:  # It would end the decoding thread.
            self.warn_once(f"frame {outcome.number} was not published: {describe(error)}")

    def _publish(self, outcome: Outcome) -> None:
        frame = outcome.frame
        if frame is not None and self.is_heard("messages"):
            for row, payload in enumerate(frame.payloads):
                fields = self.message_fields(frame, row)
                self.publish("messages", make_pdu(payload, frame=outcome.number, **fields))
        report = self.report_fields(outcome)
        self.publish("frames", to_pmt(report))
        if self.is_heard("details"):
            self.publish("details", to_pmt(report | ({} if frame is None else details_of(frame))))
