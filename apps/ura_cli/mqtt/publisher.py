"""A queue of rows before a broker, which outlasts any outage and accounts for every row."""

import json
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping

from ura.errors import UraError, describe
from ura_cli.mqtt.broker import Broker
from ura_cli.mqtt.connection import ANSWER_SECONDS, Connection, Refused, load_paho

QUEUE_BYTES = 16 << 20
FLUSH_SECONDS = 2 * ANSWER_SECONDS
"""Enough to miss a receipt, connect again and get it."""

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.25, 15.0
_POLL_SECONDS = 0.05
_BATCH = 100  # Rows on their way at once.
_PATIENT_ROWS = 1000  # A caller that can wait does so while this many rows are queued.
_TRIES = 3  # So many links in turn may end on one row. A broker hangs up on one that it forbids.
_COUNTS = "delivered", "waiting", "unconfirmed", "dropped", "outages"


class Publisher:
    """Publishes from a thread of its own, so a slow broker never holds a radio back.

    Rows that were on their way when a link broke are sent again. Each ends up in one of three
    counts: delivered (the broker gave a receipt), unconfirmed (it gave one only for later rows)
    or dropped.

    A wrong password or certificate is refused at once. A broker that is merely absent is awaited.

    Args:
        warn: Is told when the broker goes and comes, and when rows are dropped. Any thread calls.
        queue_bytes: Past this the oldest rows are dropped.

    Attributes:
        counts: Those three, the rows still "waiting", and the broker's "outages".
    """

    def __init__(
        self, broker: Broker, warn: Callable[[str], object], queue_bytes: int = QUEUE_BYTES
    ) -> None:
        load_paho()
        self._broker, self._warn, self._capacity = broker, warn, queue_bytes
        # Under the same name, a new connection ends a dead one, whose will cannot then come late.
        self._name = f"ura{secrets.token_hex(10)}"
        self._changed = threading.Condition()
        self._rows, self._bytes = deque[str](), 0
        self._reports, self._due = dict[str, Mapping[str, object]](), set[str]()
        self.counts = dict.fromkeys(_COUNTS, 0)
        self._linked = self._absent = self._overflowing = False
        self._suspects = deque[list[str]](maxlen=_TRIES)  # The row at which each link broke.
        self._refusal: Refused | None = None
        self._tried, self._ending, self._ended = (threading.Event() for _ in range(3))
        self._thread = threading.Thread(target=self._run, name="ura-mqtt", daemon=True)
        self._thread.start()
        self._tried.wait(ANSWER_SECONDS)
        if self._refusal is not None:
            self.close(0)
            raise UraError(f"cannot use {broker}: {self._refusal}")

    def publish(self, row: str, patient: bool = False) -> None:
        """Queue a row. If `patient`, wait for a broker that is slow but working, as a file can."""
        with self._changed:
            if patient:
                self._changed.wait_for(lambda: len(self._rows) < _PATIENT_ROWS or not self._linked)
            self._rows.append(row)
            self.counts["waiting"] += 1
            self._bytes += len(row)
            began = self._bytes > self._capacity and not self._overflowing
            while self._bytes > self._capacity:
                self._settle("dropped", len(self._take(1)))
                self._overflowing = True
        if began:
            self._warn(f"the queue for {self._broker} is full, and drops its oldest rows")

    def report(self, topic: str, fields: Mapping[str, object]) -> None:
        """Retain an object on a topic. Only the newest waits; "stats" gains `counts`."""
        with self._changed:
            self._reports[topic] = fields
            self._due.add(topic)

    def close(self, seconds: float = FLUSH_SECONDS) -> None:
        """Send what waits, until no row has got through for that long, and count the rest."""
        self._ending.set()
        delivered = -1
        while delivered < (delivered := self.counts["delivered"]):
            self._thread.join(seconds)
        with self._changed:
            self._settle("dropped", self.counts["waiting"])
            self._ended.set()

    def _take(self, most: int) -> list[str]:
        with self._changed:
            rows = [self._rows.popleft() for _ in range(min(most, len(self._rows)))]
            self._bytes -= sum(map(len, rows))
            self._overflowing &= bool(self._rows)
            self._changed.notify_all()
        return rows

    def _settle(self, fate: str, rows: int) -> None:
        with self._changed:
            if not self._ended.is_set():
                self.counts[fate] += rows
                self.counts["waiting"] -= rows

    def _run(self) -> None:
        pause = _SHORTEST_PAUSE
        while not self._ended.is_set():
            began, connection = time.monotonic(), Connection(self._broker, self._name)
            try:
                connection.open()
                self._serve(connection)
                connection.close(polite=True)
                return
            except Exception as error:  # Whatever it is, the rows behind it must still go.
                connection.close(polite=False)
                with self._changed:
                    self._linked = False
                    self._changed.notify_all()
                if isinstance(error, Refused) and not self._tried.is_set():
                    self._refusal = error
                    return
                self._tell_of_absence(error)
            finally:
                self._tried.set()
            if self._ending.is_set() and not self._rows:
                return
            if time.monotonic() - began > _LONGEST_PAUSE:
                pause = _SHORTEST_PAUSE
            if self._ending.wait(pause):
                self._ended.wait(_SHORTEST_PAUSE)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _tell_of_absence(self, error: Exception) -> None:
        if self._absent or self._ended.is_set():
            return
        self._absent = True
        self.counts["outages"] += 1
        reason = error.strerror or error if isinstance(error, OSError) else describe(error)
        self._warn(f"no link to {self._broker}: {reason}. Rows wait until it is back")

    def _serve(self, connection: Connection) -> None:
        """Return once all has been sent at the end, and raise if the link breaks."""
        connection.deliver([("status", "online")])
        if self._absent:
            self._absent = False
            self._warn(f"{self._broker} is back, and gets {len(self._rows):,} rows that waited")
        self._linked = True
        self._tried.set()
        self._send_reports(connection, again=True)  # It may have restarted without them.
        while not self._ended.is_set() and (not self._ending.is_set() or self._rows):
            connection.listen(0 if self._rows else _POLL_SECONDS)  # A dead link gets no row.
            self._send_rows(connection, self._take(_BATCH))
            self._send_reports(connection)
        self._send_reports(connection, again=True)
        connection.deliver([("status", "offline")])

    def _send_rows(self, connection: Connection, rows: list[str]) -> None:
        """If the link breaks, the rows after the last receipt go back to the head of the queue."""
        try:
            connection.deliver([("packets", row) for row in rows])
        finally:
            receipts = connection.receipts
            read = max((n for n, came in enumerate(receipts, 1) if came), default=0)
            self._settle("delivered", sum(receipts))
            self._settle("unconfirmed", read - sum(receipts))
            if rows := rows[read:]:
                self._suspects.append(rows[:1])
                if self._suspects.count(rows[:1]) == _TRIES:
                    self._settle("dropped", 1)
                    del rows[0]
                with self._changed:
                    self._rows.extendleft(reversed(rows))
                    self._bytes += sum(map(len, rows))

    def _send_reports(self, connection: Connection, again: bool = False) -> None:
        with self._changed:
            reports = {t: f for t, f in self._reports.items() if again or t in self._due}
            self._due.clear()
        for topic, fields in reports.items():
            own = {"mqtt": self.counts.copy()} if topic == "stats" else {}
            connection.deliver([(topic, json.dumps({**fields, **own}, separators=(",", ":")))])
