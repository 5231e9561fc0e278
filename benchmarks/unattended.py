"""Leave `ura receive` between rtl_tcp and an MQTT broker, and restart both on the way.

    ./run python benchmarks/unattended.py [--minutes 60] [--speed 1]

Simulated devices send test payloads throughout. The tests' stand-in for rtl_tcp serves their
samples on loopback, and a real Mosquitto takes the rows. Memory must stay flat, and each packet
must reach the subscriber once, or be accounted for. The exit status says whether all that held.
"""

import argparse
import json
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import psutil

CHECKOUT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(CHECKOUT))

import ura  # noqa: E402
from tests.ura.radio.rtl_tcp_server import BUFFER_BYTES, STALL, RtlTcp, cu8  # noqa: E402
from tests.ura_cli.mosquitto import Mosquitto, Subscriber, free_port  # noqa: E402
from ura.air.simulated import simulate_crowd  # noqa: E402
from ura.trial import trial_payloads  # noqa: E402

WAVEFORM = ura.FreeRunning()
RATE, BUFFER = WAVEFORM.sample_rate, BUFFER_BYTES // 2
DEVICES, NOISE, SNR_DB, MAX_OFFSET_HZ = 30, 0.02, (8, 20), 20e3
RADIO_RESTARTS, BROKER_RESTARTS = (0.25, 0.6), (0.4, 0.6)
"""As shares of the run. The second time, both are away at once."""
OUTAGE_SECONDS = 3.0
TAIL_SECONDS = 5.0
"""Of noise at the end: more than the sockets hold, so that every packet has been read."""
MAX_GROWTH_MB, MAX_STEADY_MB = 50, 5
"""A heap steps up once at a new peak of work, whereas a leak shows in every tenth of the run."""
MAX_TIME_ERROR = 0.1
MAX_MISSED = 1e-3

Memory = dict[int, dict[int, float]]
"""By process, its least resident MB in each tenth of the run."""


@dataclass(frozen=True)
class Sent:
    device: int
    payload: str
    start: int
    end: int


class Air:
    """Samples on a schedule of their own, whether or not a server passes them on.

    Attributes:
        sent: Every packet so far.
        served: The first and last sample of what each client was sent.
    """

    def __init__(self, rate: float, speed: float, seconds: float, seed: int) -> None:
        self.sent: list[Sent] = []
        self.served: list[list[int]] = []
        self.length, self.position = round(seconds * RATE), 0
        self._rate, self._speed, self._began = rate, speed, 0.0
        self._rng = rng = np.random.default_rng(seed)
        self._devices = [trial_payloads(number, rng) for number in range(DEVICES)]
        self._offsets = rng.uniform(-MAX_OFFSET_HZ, MAX_OFFSET_HZ, DEVICES) / RATE
        self._snr = 10 ** (rng.uniform(*SNR_DB, DEVICES) / 10)
        self._noise = rng.normal(0, NOISE / 2**0.5, 64 * BUFFER).astype("f4").view("c8")
        self._signal = np.zeros(2 * BUFFER, np.complex64)

    def date(self, sample: int) -> float:
        """When a sample is due, in seconds since the epoch."""
        return self._began + sample / RATE / self._speed

    def buffers(self, end: float) -> Iterator[bytes]:
        """What a client gets from its connecting until sample `end`."""
        self._began = self._began or time.time()
        while self.date(self.position + BUFFER) < time.time():
            self._next_buffer()
        self.served.append([self.position, self.position])
        while self.position < end:
            samples = self._next_buffer()
            time.sleep(max(self.date(self.position) - time.time(), 0))
            yield cu8(samples)
            self.served[-1][1] = self.position

    def _next_buffer(self) -> np.ndarray:
        count = self._rng.poisson(self._rate * BUFFER / RATE) if self.position < self.length else 0
        for start in sorted(self._rng.integers(BUFFER, size=count).tolist()):
            self._add_burst(int(self._rng.integers(DEVICES)), start)
        first = self._rng.integers(len(self._noise) - BUFFER)
        samples = self._signal[:BUFFER] + self._noise[first : first + BUFFER]
        self._signal = np.pad(self._signal[BUFFER:], (0, BUFFER))
        self.position += BUFFER
        return samples

    def _add_burst(self, device: int, start: int) -> None:
        payload = next(self._devices[device])
        burst = WAVEFORM.burst(payload, self._rng)
        burst = burst[np.flatnonzero(burst)[0] :]
        power = self._snr[device] * NOISE**2 / WAVEFORM.samples_per_symbol
        turns = self._offsets[device] * np.arange(len(burst)) + self._rng.random()
        scale = np.sqrt(power) / burst.std()
        self._signal[start : start + len(burst)] += scale * burst * np.exp(2j * np.pi * turns)
        first = self.position + start
        self.sent.append(Sent(device, payload.hex(), first, first + len(burst)))

    def was_served(self, packet: Sent) -> bool:
        return any(first <= packet.start and packet.end <= last for first, last in self.served)


def serve(air: Air, port: int, ended: threading.Event) -> None:
    """Be rtl_tcp, with its restarts."""
    for end in [share * air.length for share in RADIO_RESTARTS]:
        done = threading.Event()
        with RtlTcp(script(air, end, done.set), port=port):
            done.wait()
        time.sleep(OUTAGE_SECONDS)
    with RtlTcp(script(air, air.length + TAIL_SECONDS * RATE, ended.set, STALL), port=port):
        threading.Event().wait()


def script(air: Air, end: float, *then: object) -> Iterator[object]:
    yield from air.buffers(end)
    yield from then


def attend(air: Air, broker: Mosquitto, receiver: psutil.Popen, ended: threading.Event) -> Memory:
    """Restart the broker when it is due, and watch the receiver's processes."""
    memory: Memory = defaultdict(dict)
    restarts = list(BROKER_RESTARTS)
    while not ended.wait(0.2):
        if receiver.poll() is not None:
            sys.exit(f"ura receive ended early, with status {receiver.returncode}")
        share = air.position / air.length
        tenth = min(int(10 * share), 9)
        for process in [receiver, *receiver.children(True)]:
            with suppress(psutil.NoSuchProcess):
                size, sizes = process.memory_info().rss / 1e6, memory[process.pid]
                sizes[tenth] = min(size, sizes.get(tenth, size))
        if restarts and share >= restarts[0]:
            del restarts[0]
            broker.stop()
            time.sleep(OUTAGE_SECONDS)
            broker.start()
    return memory


def check_memory(memory: Memory) -> bool:
    """A worker starts only once it is needed, so each process is judged from its second tenth."""
    settled = [list(sizes.values())[1:] for sizes in memory.values() if len(sizes) > 2]
    growth = sum(sizes[-1] - sizes[0] for sizes in settled)
    steady = sum(10 * np.median(np.diff(sizes)) for sizes in settled)
    print("resident MB of each process, the least in each tenth:")
    for sizes in memory.values():
        print(*(f"{sizes[tenth]:6.1f}" if tenth in sizes else " " * 6 for tenth in range(10)))
    print(f"growth from the second tenth: {growth:.1f} MB; by the median tenth: {steady:.1f} MB")
    return bool(growth <= MAX_GROWTH_MB and steady <= MAX_STEADY_MB)


def account(air: Air, printed: list[dict], subscriber: Subscriber) -> bool:
    """Print where every packet went, and return whether the receiver's own counts agree."""
    delivered, stats = subscriber.objects("packets"), subscriber.objects("stats")[-1]
    mqtt, table = stats["mqtt"], subscriber.objects("devices")[-1]
    at_broker = Counter(row["payload"] for row in delivered)
    heard = Counter(row["payload"] for row in printed)

    def fate_of(packet: Sent) -> str:
        if at_broker[packet.payload]:
            return (
                "delivered once" if at_broker[packet.payload] == 1 else "delivered more than once"
            )
        if heard[packet.payload]:
            return "decoded, but not delivered"
        return (
            "served, but not decoded" if air.was_served(packet) else "sent while rtl_tcp was away"
        )

    fates = Counter(map(fate_of, air.sent))
    false = len((heard + at_broker).keys() - {packet.payload for packet in air.sent})
    print(f"{len(air.sent):,} packets sent, and {false} false:")
    for fate, count in fates.most_common():
        print(f"{count:10,}  {fate}")
    print("the receiver's own count of rows:", ", ".join(f"{n:,} {key}" for key, n in mqtt.items()))
    # The table can count only the packets between two that it heard.
    unheard = [
        "".join("01"[packet.payload not in heard] for packet in air.sent if packet.device == device)
        for device in range(DEVICES)
    ]
    countable = sum(marks.strip("1").count("1") for marks in unheard)
    print(f"its table: {table['heard']:,} heard, {table['lost']:,} lost of {countable:,} countable")
    print(f"it skipped {stats['shed']:.2f} s for want of time")
    skipped = len(air.sent) * stats["shed"] / (air.length / RATE)
    return (
        not false
        and (table["heard"], table["lost"]) == (len(heard), countable)
        and fates["decoded, but not delivered"] <= mqtt["unconfirmed"] + mqtt["dropped"]
        and fates["served, but not decoded"] <= 2 * skipped + MAX_MISSED * len(air.sent)
    )


def check_times(air: Air, printed: list[dict]) -> bool:
    """Print how far each row's `utc` and `seconds` are from its burst's, at worst."""
    starts = {packet.payload: packet.start for packet in air.sent}
    errors = [
        (
            datetime.fromisoformat(row["utc"].replace("Z", "+00:00")).timestamp() - air.date(start),
            row["seconds"] - (start - air.served[0][0]) / RATE,
        )
        for row in printed
        if (start := starts.get(row["payload"])) is not None
    ]
    utc, seconds = np.abs(errors).max(axis=0)
    print(f"largest error: {utc:.3f} s in utc, {seconds:.3f} s in seconds since the start")
    return bool(max(utc, seconds) <= MAX_TIME_ERROR)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--minutes", type=float, default=60, help="of traffic (default 60)")
    add("--speed", type=float, default=1, help="times real time; times are checked only at 1")
    add("--rate", type=float, default=10, help="packets a second (default 10)")
    add("--seed", type=int, default=0)
    args = parser.parse_args()
    air, port = Air(args.rate, args.speed, 60 * args.minutes, args.seed), free_port()
    ended = threading.Event()
    # Compiling in the receiver's processes would look like a leak.
    WAVEFORM.receive(simulate_crowd(WAVEFORM, [b"one", b"two"], 1).samples, threads=1)

    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder)) as broker,
        open(Path(folder, "rows"), "w+") as rows,
    ):
        with Subscriber(broker):  # The broker keeps its messages until it is back.
            pass
        threading.Thread(target=serve, args=(air, port, ended), daemon=True).start()
        flags = f"--trial free --frequency 868.3M --gain 30 --reconnect --json --mqtt {broker.url}"
        device = f"--device=driver=rtl_tcp,host=127.0.0.1,port={port}"
        command = [sys.executable, "-m", "ura_cli", "receive", device, *flags.split()]
        receiver = psutil.Popen(command, stdout=rows, stdin=subprocess.DEVNULL)
        try:
            memory = attend(air, broker, receiver, ended)
            cpu = sum(sum(each.cpu_times()[:2]) for each in [receiver, *receiver.children(True)])
            receiver.send_signal(signal.SIGTERM)
            status = receiver.wait(60)
        finally:
            if receiver.poll() is None:
                receiver.kill()
        with Subscriber(broker) as subscriber:
            subscriber.wait(lambda: subscriber.texts["lab/status"][-2:] == ["offline"] * 2)
        rows.seek(0)
        printed = [json.loads(line) for line in rows]

    good = account(air, printed, subscriber)
    good &= args.speed != 1 or check_times(air, printed)
    good &= check_memory(memory)
    print(
        f"CPU: {cpu / (60 * args.minutes):.2f} s for each second of samples; exit status {status}"
    )
    return int(not good or status != 0)


if __name__ == "__main__":
    sys.exit(main())
