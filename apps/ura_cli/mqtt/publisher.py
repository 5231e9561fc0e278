"""A queue of rows before a broker, which outlasts any outage and accounts for every row."""

import json
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping

from ura.errors import UraError, describe
from ura_cli.mqtt.broker import Broker
from ura_cli.mqtt.connection import Connection, Refused, load_paho

QUEUE_BYTES = 16 << 20
FLUSH_SECONDS = 5.0

_FIRST_TRY_SECONDS = 5.0
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.25, 15.0
_POLL_SECONDS = 0.05
_PATIENT_ROWS = 1000  # A caller that can wait does so while this many rows are queued.


class Publisher:
    """Publishes from a thread of its own, so a slow broker never holds a radio back.

    No row is sent twice. Each ends up in one of three counts: delivered (the broker gave a
    receipt), unconfirmed (the link broke before it did) or dropped (it was never sent).

    A wrong password or certificate is refused at once. A broker that is merely absent is awaited.

    Args:
        warn: Is told when the broker goes and comes, and when rows are dropped. Any thread calls.
        queue_bytes: Past this the oldest rows are dropped.
    """

    def __init__(
        self, broker: Broker, warn: Callable[[str], object], queue_bytes: int = QUEUE_BYTES
    ) -> None:
        load_paho()
        self._broker, self._warn, self._capacity = broker, warn, queue_bytes
        # Under the same name, a new connection ends a dead one, whose will cannot then come late.
        self._name = f"ura{secrets.token_hex(10)}"
        self._changed = threading.Condition()
        self._rows: deque[str] = deque()
        self._reports: dict[str, Mapping[str, object]] = {}
        self._due: set[str] = set()
        self._bytes = self._taken = self._in_flight = 0
        self._dropped = self._unconfirmed = self._outages = 0
        self._flowing = self._absent = self._overflowing = False
        self._refusal: Refused | None = None
        self._tried, self._ending, self._ended = (threading.Event() for _ in range(3))
        self._thread = threading.Thread(target=self._run, name="ura-mqtt", daemon=True)
        self._thread.start()
        self._tried.wait(_FIRST_TRY_SECONDS)
        if self._refusal is not None:
            self.close(0)
            raise UraError(f"cannot use {broker}: {self._refusal}")

    @property
    def counts(self) -> dict[str, int]:
        """Rows "delivered", "waiting", "unconfirmed" and "dropped", and the broker's "outages"."""
        with self._changed:
            waiting = len(self._rows) + self._in_flight
            return {
                "delivered": self._taken - waiting - self._unconfirmed - self._dropped,
                "waiting": waiting,
                "unconfirmed": self._unconfirmed,
                "dropped": self._dropped,
                "outages": self._outages,
            }

    def publish(self, row: str, patient: bool = False) -> None:
        """Queue a row. If `patient`, wait for a broker that is slow but working, as a file can."""
        with self._changed:
            if patient:
                self._changed.wait_for(lambda: len(self._rows) < _PATIENT_ROWS or not self._flowing)
            self._rows.append(row)
            self._taken += 1
            self._bytes += len(row)
            was_overflowing = self._overflowing
            while self._bytes > self._capacity:
                self._pop()
                self._dropped += 1
                self._overflowing = True
            began = self._overflowing and not was_overflowing
        if began:
            self._warn(f"the queue for {self._broker} is full, and drops its oldest rows")

    def report(self, topic: str, fields: Mapping[str, object]) -> None:
        """Retain an object on PREFIX/topic. Only the newest waits; "stats" gains `counts`."""
        with self._changed:
            self._reports[topic] = fields
            self._due.add(topic)

    def close(self, seconds: float = FLUSH_SECONDS) -> None:
        """Send what waits for at most that long, and count the rest."""
        self._ending.set()
        self._thread.join(seconds)
        self._ended.set()
        with self._changed:
            self._dropped += len(self._rows)
            self._rows.clear()
            self._give_up_on_link()

    def _pop(self) -> str:
        self._bytes -= len(row := self._rows.popleft())
        return row

    def _give_up_on_link(self) -> None:
        with self._changed:
            self._unconfirmed += self._in_flight
            self._in_flight, self._flowing = 0, False
            self._changed.notify_all()

    def _run(self) -> None:
        pause = _SHORTEST_PAUSE
        while not self._ended.is_set():
            began, connection = time.monotonic(), Connection(self._broker, self._name)
            try:
                connection.open()
                self._serve(connection)
                connection.close(polite=connection.idle)
                return
            except Exception as error:  # Whatever it is, the rows behind it must still go.
                connection.close(polite=False)
                self._give_up_on_link()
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
        self._outages += 1
        reason = error.strerror or error if isinstance(error, OSError) else describe(error)
        self._warn(f"no link to {self._broker}: {reason}. Rows wait until it is back")

    def _serve(self, connection: Connection) -> None:
        """Return once all has been sent at the end, and raise if the link breaks."""
        connection.retain("status", "online")
        if self._absent:
            self._absent = False
            self._warn(f"{self._broker} is back, and gets {len(self._rows):,} rows that waited")
        self._flowing = True
        self._tried.set()
        self._send_reports(connection, again=True)  # It may have restarted without them.
        while not (self._ending.is_set() and not self._rows and connection.idle):
            self._exchange(connection)
            if not connection.stalled:
                self._send_reports(connection)
        self._send_reports(connection, again=True)
        connection.retain("status", "offline")
        while not connection.idle:
            self._exchange(connection)

    def _exchange(self, connection: Connection) -> None:
        """Listen first, so that no row is given to a link that is known to be dead."""
        busy = bool(self._rows) and connection.has_room
        stands = connection.poll(0 if busy else _POLL_SECONDS)
        with self._changed:
            if self._ended.is_set():
                raise TimeoutError
            self._in_flight = len(connection.in_flight)
            while stands and self._rows and connection.has_room:
                self._in_flight += 1
                connection.send_row(self._pop())
            self._overflowing &= bool(self._rows)
            self._flowing = not connection.stalled
            self._changed.notify_all()
        if not stands:
            raise ConnectionError("the connection broke")

    def _send_reports(self, connection: Connection, again: bool = False) -> None:
        with self._changed:
            reports = {t: f for t, f in self._reports.items() if again or t in self._due}
            self._due.clear()
        for topic, fields in reports.items():
            own = {"mqtt": self.counts} if topic == "stats" else {}
            connection.retain(topic, json.dumps({**fields, **own}))
