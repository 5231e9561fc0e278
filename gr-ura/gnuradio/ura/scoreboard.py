"""The scoreboard: what was sent against what was received."""

import pmt
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import Pmt, field, payload_of, payloads_in, to_pmt

from ura import Score, limits
from ura.scoring import score_payloads


class scoreboard(Block):
    """Scores each frame report on `frames` against the PDUs on `sent` with that `frame` number.

    The report goes out on `scores` with the frame's `sent`, `missed` and `false` added, and the
    running `pe` and `errors`. The messages of a dropped or refused frame count as missed.

    Args:
        senders: Blocks connected to `sent`. They end before the receiver does, and GNU Radio does
            not say who has ended, so the scoreboard counts.
        verbose: Print a line for each frame.

    Attributes:
        total: The `ura.Score` of every frame so far.
        frames: How many those are.
    """

    def __init__(self, *, senders: int = 1, verbose: bool = False) -> None:
        self._senders = limits.whole_number("senders", senders, 0, limits.MAX_USERS)
        super().__init__("ura_scoreboard")
        self._verbose = verbose
        self._pending: dict[int, set[bytes]] = {}
        self._ended = 0
        self.total = Score()
        self.frames = 0
        self._take_sent = self.add_message_input("sent", self._remember)
        self.add_message_input("frames", self._score)
        self.add_message_input("system", self._count_ends)
        self.add_message_outputs("scores")

    def begin_stream(self) -> None:
        self._ended = 0
        self._pending.clear()

    def _remember(self, message: Pmt) -> None:
        payload = payload_of(message)
        number = int(field(pmt.car(message), "frame"))
        sent = self._pending.setdefault(number, set())
        if len(sent) < limits.MAX_USERS:
            sent.add(payload)
        if len(self._pending) > limits.MAX_PENDING_FRAMES:
            del self._pending[next(iter(self._pending))]
            self.warn_once("forgetting sent messages: no report on their frames has come")

    def _score(self, report: Pmt) -> None:
        # What was sent came first, but GNU Radio keeps no order between two ports.
        sent_port = pmt.intern("sent")
        for _ in range(self.nmsgs(sent_port)):
            if (message := self.delete_head_nowait(sent_port)) is not None:
                self._take_sent(message)
        number, received = int(field(report, "frame")), payloads_in(report)
        score = score_payloads(self._pending.pop(number, ()), received)
        self.total += score
        self.frames += 1
        fields = {"sent": score.sent, "missed": score.missed, "false": score.false}
        running = {"pe": self.total.pe, "errors": self.total.errors}
        self.publish("scores", pmt.dict_update(report, to_pmt(fields | running)))
        if self._verbose:
            counts = ", ".join(f"{count} {name}" for name, count in fields.items())
            print(f"frame {number}: {counts}; Pe so far {self.total.pe:.4f}", flush=True)

    def _count_ends(self, message: Pmt) -> None:
        self._ended += 1
        if self._ended > self._senders:
            self.system_handler(message)
