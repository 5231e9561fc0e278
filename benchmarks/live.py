"""Whether a live receiver keeps up with its source, in flat memory, and accounts for everything.

    ./run python benchmarks/live.py CASE [--command] [--seconds S]

cell        150 devices on 32 antennas behind a beacon. --radius 1000 --profile ETU widens it.
free        Free-running packets on 4 antennas, at --load a second.
kraken      A stand-in KrakenSDR's five channels at 2.4 MS/s, behind a beacon and running free.
soak        Small bare frames, some spoiled, in surges that the decoder cannot follow.
unattended  From a stand-in rtl_tcp to a real Mosquitto, each restarted twice.

The first two loop a recording at its true rate, through the block or with --command through
`ura receive`. Cores and memory are those of the receiver, its workers and its source together,
with shared pages counted once. The exit status says whether the case held.
"""

import argparse
import itertools
import json
import math
import re
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

import numpy as np
import pmt
import psutil
from gnuradio import gr
from gnuradio import ura as blocks
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import field, payload_of

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import ura
from tests.ura.radio.heimdall import Heimdall, frames_of
from tests.ura.radio.rtl_tcp_server import STALL, RtlTcp, cu8, free_port
from ura.air import BackEnd
from ura.air.simulated import Scene
from ura.air.simulated.traffic import STRETCH, Traffic
from ura.recordings import Writer, open_recording
from ura.recordings.looped_cell import record_cell

FREE = ura.FreeRunning()
SMALL = ura.Scheme(slots=4, slot_bits=12, slot_length=128, codebook="fourier")
MAX_GROWTH_MB = 50
"""A heap steps up once at a new peak of work, whereas a leak goes on."""


class Usage:
    """The processor time and the memory of a process and its workers, from now on."""

    def __init__(self, process: psutil.Process) -> None:
        self._process, self._began, self._cpu = process, time.monotonic(), {}
        self.megabytes: list[float] = []
        self._look()
        self._before, self._seconds = sum(self._cpu.values()), 1.0

    def follow(self, ended: Callable[[], object]) -> None:
        due = 0.0
        while not ended():
            time.sleep(0.2)
            if time.monotonic() > due:  # Reading the memory maps more often would be a load itself.
                self._look()
                due = time.monotonic() + 3

    def report(self, most_mb: float) -> bool:
        """Print the figures, and say whether memory stayed under the limit, and flat."""
        cores = (sum(self._cpu.values()) - self._before) / self._seconds
        tenths = [min(part) for part in np.array_split(self.megabytes, 10) if len(part)]
        print(
            f"{cores:.2f} cores; {max(self.megabytes):.0f} MB at most, and in each tenth at least"
        )
        print(*(f"{size:.0f}" for size in tenths))
        growth = 10 * np.median(np.diff(tenths)) if len(tenths) == 10 else 0
        return bool(max(self.megabytes) < most_mb and growth < MAX_GROWTH_MB)

    def _look(self) -> None:
        with suppress(psutil.Error):  # It has just ended.
            if self._process.status() == psutil.STATUS_ZOMBIE:
                return
            family = [self._process, *self._process.children(recursive=True)]
            self.megabytes.append(sum(each.memory_full_info().pss for each in family) / 1e6)
            self._cpu |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
            self._seconds = time.monotonic() - self._began


class Listener(Block):
    """Calls a function with each message."""

    def __init__(self, take: Callable[[object], object]) -> None:
        super().__init__("listener")
        self.add_message_input("in", take)


class Command:
    """`ura receive --json`. Its `rows` and `notes` are there once it has ended."""

    def __init__(self, *words: object) -> None:
        self._out, self._errors = tempfile.TemporaryFile("w+"), tempfile.TemporaryFile("w+")  # noqa: SIM115
        line = [sys.executable, "-m", "ura_cli", "receive", "--json", *map(str, words)]
        self.process = psutil.Popen(line, stdout=self._out, stderr=self._errors)
        self.usage = Usage(self.process)

    def attend(self, ended: Callable[[], object] = bool) -> None:
        """Wait for its end, or for `ended()` and then stop it."""
        try:
            self.usage.follow(lambda: self.process.poll() is not None or ended())
        finally:
            if self.process.poll() is None:
                self.process.send_signal(signal.SIGTERM)
        self.status = self.process.wait(60)
        self._errors.seek(0)
        self.notes = self._errors.read()
        print(self.notes, end="")

    def rows(self) -> Iterator[dict]:
        self._out.seek(0)
        return map(json.loads, self._out)

    def kept_up(self) -> bool:
        """By its last line, which counts all that it skipped."""
        losses = re.findall(r"([\d.]+) (?:dropped|refused|s skipped|overflow)", self.notes)
        return self.status == 0 and bool(losses) and not any(map(float, losses))


def errors_of(sent: Counter[bytes], heard: Counter[bytes]) -> float:
    missed, false = (sent - heard).total(), (heard - sent).total()
    errors = (missed + false) / sent.total()
    print(f"{sent.total():,} sent, {missed:,} missed, {false:,} false: errors of {errors:.4f}")
    return errors


def looped(payloads: Iterable[bytes], laps: int) -> Counter[bytes]:
    return Counter({payload: laps * count for payload, count in Counter(payloads).items()})


def record_crowd(path: Path, antennas: int, load: float, stretches: int = 61) -> list[bytes]:
    """Two seconds of free-running bursts that can follow themselves."""
    wanted = load * stretches * STRETCH / FREE.sample_rate
    for seed in itertools.count():  # A Poisson draw may miss the load, and the benchmark must not.
        traffic, payloads = Traffic(FREE, antennas, seed=seed), []
        with Writer(path, antennas, waveform=FREE, overwrite=True) as writer:
            for left in reversed(range(stretches)):
                air, sent = traffic.advance(1.04 * load if left else 0)
                writer.write(air)
                payloads += sent
        if wanted <= len(payloads) <= 1.05 * wanted + 1:
            return payloads


def replay(path: Path, payloads: list[bytes], args: argparse.Namespace, limits: tuple) -> bool:
    """Loop a recording. `limits` are the most errors, and the most megabytes."""
    with open_recording(path) as recording:
        lap = recording.samples / recording.sample_rate
    laps = math.ceil(args.seconds / lap - 1e-9)
    through = replay_in_command if args.command else replay_in_block
    heard, usage, whole = through(path, laps * lap, args.threads)
    errors = errors_of(looped(payloads, laps), heard)
    return usage.report(limits[1]) and whole and errors <= limits[0]


def replay_in_command(path: Path, seconds: float, threads: int | None) -> tuple:
    command = Command(
        "--replay", path, "--seconds", seconds, *(["--threads", threads] if threads else [])
    )
    command.attend()
    rows = (row for row in command.rows() if row["seconds"] < seconds)
    return Counter(bytes.fromhex(row["payload"]) for row in rows), command.usage, command.kept_up()


def replay_in_block(path: Path, seconds: float, threads: int | None) -> tuple:
    source = blocks.sigmf_source(path, vector=True, repeat=True, live=True)
    waveform, heard, reached = source.waveform, Counter(), threading.Event()
    kind = blocks.free_receiver if waveform == FREE else blocks.air_receiver
    receiver = kind(waveform, source.antennas, threads=threads, vector=True, live=True)

    def take(pdu: object) -> None:
        if field(pmt.car(pdu), "time") < seconds:
            heard[payload_of(pdu)] += 1
        else:
            reached.set()

    top = gr.top_block()
    top.connect(source, receiver)
    top.msg_connect(receiver, "messages", Listener(take), "in")
    top.msg_connect(receiver, "status", Listener(id), "in")
    top.start()
    usage = Usage(psutil.Process())
    usage.follow(lambda: reached.is_set() or receiver.receiver.counts.seconds > seconds + 30)
    counts = receiver.receiver.counts
    losses = {name: getattr(counts, name) for name in ("dropped", "refused", "shed", "gaps")}
    top.stop()
    top.wait()
    print(
        f"{seconds:g} s of air:", ", ".join(f"{count:g} {name}" for name, count in losses.items())
    )
    return heard, usage, not any(losses.values())


def cell(path: Path, args: argparse.Namespace) -> bool:
    waveform = ura.Waveform(ura.Scheme(codebook="fourier"), period=args.period, radius=args.radius)
    scene = Scene((-5, 15), args.profile, args.radius)
    sent = record_cell(path, waveform, args.devices, args.antennas or 32, scene, seed=args.seed)
    return replay(path, list(itertools.chain(*sent)), args, (0.005, 1500))


def free(path: Path, args: argparse.Namespace) -> bool:
    return replay(
        path, record_crowd(path, args.antennas or 4, args.load or 1000), args, (0.01, 800)
    )


def kraken(path: Path, args: argparse.Namespace) -> bool:
    """The server drops the frames that are not fetched in time, and is not counted in the cores."""
    held, rate, beacon = True, 2.4e6, ura.Waveform(SMALL)
    ura.save_scheme(SMALL, scheme := path.with_suffix(".toml"))
    sent = record_cell(path.with_name("beacon"), beacon, 5, 5, Scene((5, 20)), 20, args.seed)
    for name, flags, payloads in (
        ("beacon", ["--scheme", scheme], list(itertools.chain(*sent))),
        ("free", ["--trial", "free"], record_crowd(path.with_name("free"), 5, 50)),
    ):
        with open_recording(path.with_name(name)) as recording:
            air, width = recording.read(0, recording.samples), recording.waveform.bandwidth
        lap = air.shape[1] / 1e6
        laps = math.ceil(args.seconds / lap)
        air = BackEnd(5, rate, 1e6, width).whole(air / (2 * np.abs(air).max()))
        with Heimdall(itertools.cycle(frames_of(air, 1 << 20)), 915e6, live=True) as server:
            radio = "--device", server.device, "--frequency", 915e6, "--seconds", laps * lap
            command = Command(*radio, *flags)
            command.attend()
        rows = (row for row in command.rows() if row["seconds"] < laps * lap)
        errors = errors_of(
            looped(payloads, laps), Counter(bytes.fromhex(r["payload"]) for r in rows)
        )
        print(f"the server dropped {server.dropped} frames")
        held &= command.usage.report(1000) and errors <= 0.01 and command.kept_up()
    return held


class Surges(gr.sync_block):
    """Lets frames through by the clock, a tenth of them too fast, and spoils some."""

    def __init__(self, decode_seconds: float) -> None:
        super().__init__("surges", [(np.complex64, 4)], [(np.complex64, 4)])
        self._decode_seconds = decode_seconds

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        number, done = divmod(self.nitems_read(0), SMALL.frame_length)
        count = min(len(output_items[0]), SMALL.frame_length - done)
        output_items[0][:count] = input_items[0][:count]
        if done == 0:
            time.sleep(self._decode_seconds / (3 if number % 1000 >= 900 else 0.6))
            output_items[0][0, 0] *= np.nan if number % 97 == 96 else 1
        return count


def soak(path: Path, args: argparse.Namespace) -> bool:
    model, fates = ura.channels.EqualPower(10), []
    samples = ura.simulate(SMALL, 3, 4, model, seed=0).samples
    times = [sum(ura.decode(SMALL, samples, threads=1).seconds.values()) for _ in range(21)]
    top, surges = gr.top_block(), Surges(float(np.median(times)))
    source = blocks.cell_source(SMALL, 4, users=3, model=model, frames=args.frames, vector=True)
    receiver = blocks.receiver(SMALL, 4, vector=True, live=True, threads=1)
    ledger = Listener(lambda it: fates.append((field(it, "frame"), field(it, "status"))))
    top.connect(source, surges, receiver)
    top.msg_connect(receiver, "details", ledger, "in")
    threads, usage = psutil.Process().num_threads(), Usage(psutil.Process())
    (running := threading.Thread(target=top.run)).start()
    usage.follow(lambda: not running.is_alive())
    time.sleep(0.5)  # The system takes a moment to reap ended threads.
    left, counts = psutil.Process().num_threads() - threads, Counter(fate for _, fate in fates)
    in_order = [number for number, _ in fates] == list(range(args.frames))
    print(f"{dict(counts)}; every frame in order: {in_order}; threads left behind: {left}")
    return usage.report(1000) and in_order and counts == Counter(receiver.counts) and left <= 0


class Sensors:
    """Numbered devices on a schedule of their own, whether or not a server passes their air on.

    Attributes:
        sent: For each payload in hexadecimal, when it began and whether it was served whole.
    """

    def __init__(self, load: float, seconds: float, seed: int) -> None:
        self._traffic = Traffic(FREE, 1, Scene((15, 25)), noise_db=-35, seed=seed, devices=30)
        self._load, self._length = load, seconds
        self.sent: dict[str, list] = {}
        self.seconds = self.began = 0.0

    def serve(self, port: int, ended: threading.Event) -> None:
        """Be rtl_tcp, with its restarts. The noise at the end is more than the sockets hold."""
        for end in (0.25 * self._length, 0.6 * self._length):
            done = threading.Event()
            with RtlTcp(itertools.chain(self._air(end), [done.set]), port=port):
                done.wait()
            time.sleep(3)
        with RtlTcp(itertools.chain(self._air(self._length + 5), [ended.set, STALL]), port=port):
            threading.Event().wait()

    def _air(self, end: float) -> Iterator[bytes]:
        self.began = self.began or time.time()
        first = time.time() - self.began
        while self.seconds < end:
            air, payloads = self._traffic.advance(self._load if self.seconds < self._length else 0)
            self.seconds += STRETCH / FREE.sample_rate
            for payload, (start, _) in zip(payloads, self._traffic.begun):
                self.sent[payload.hex()] = [self.began + start, first < start < end - 0.02]
            if self.seconds > first:
                time.sleep(max(self.began + self.seconds - time.time(), 0))
                yield cu8(air[0])


@contextmanager
def restarted_broker(folder: Path, share: Callable[[], float]) -> Iterator:
    """Mosquitto, away twice. The second time, so is rtl_tcp."""
    from tests.ura_cli.mosquitto import Mosquitto, Subscriber, until

    def restart() -> None:
        for due in (0.4, 0.6):
            until(lambda due=due: share() >= due, math.inf)
            broker.stop()
            time.sleep(3)
            broker.start()

    with Mosquitto(folder) as broker:
        with Subscriber(broker):  # The broker keeps its messages until it is back.
            threading.Thread(target=restart, daemon=True).start()
        yield broker.url, lambda: Subscriber(broker)


def unattended(path: Path, args: argparse.Namespace) -> bool:
    """Each packet must reach the subscriber with its time, or be accounted for."""
    sensors, ended = Sensors(args.load or 10, args.seconds, args.seed), threading.Event()
    port = free_port()
    with restarted_broker(path.parent, lambda: sensors.seconds / args.seconds) as (url, subscribe):
        threading.Thread(target=sensors.serve, args=(port, ended), daemon=True).start()
        flags = f"--trial free --frequency 868.3M --gain 30 --reconnect --site a --mqtt {url}"
        command = Command(f"--device=driver=rtl_tcp,host=127.0.0.1,port={port}", *flags.split())
        command.attend(ended.is_set)
        with subscribe() as subscriber:
            subscriber.wait(lambda: subscriber.texts["lab/a/status"][-2:] == ["offline"] * 2)
    heard = {row["payload"]: row["utc"].replace("Z", "+00:00") for row in command.rows()}
    delivered = {row["payload"] for row in subscriber.objects("packets")}
    served = {payload for payload, (_, whole) in sensors.sent.items() if whole}
    false, missed = len(heard.keys() - sensors.sent.keys()), len(served - heard.keys())
    undelivered, mqtt = len(heard.keys() - delivered), subscriber.objects("a/stats")[-1]["mqtt"]
    late = max(
        abs(datetime.fromisoformat(heard[payload]).timestamp() - sensors.sent[payload][0])
        for payload in heard.keys() & served
    )
    print(f"{len(sensors.sent):,} sent, {len(sensors.sent) - len(served):,} in rtl_tcp's outages")
    print(
        f"{missed} missed, {false} false, {undelivered} not delivered; the receiver counts {mqtt}"
    )
    print(f"the largest error in utc is {late:.3f} s")
    accounted = undelivered <= mqtt["unconfirmed"] + mqtt["dropped"] and command.status == 0
    right = not false and missed <= 0.01 * len(served) and late < 0.1
    return command.usage.report(1000) and accounted and right


CASES = {case.__name__: case for case in (cell, free, kraken, soak, unattended)}
SECONDS = {"cell": 300, "free": 600, "kraken": 30, "unattended": 3600}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("case", choices=CASES)
    add("--command", action="store_true", help="through `ura receive`, and not the block")
    add("--seconds", type=float, help=f"of air (default {SECONDS})")
    add("--frames", type=int, default=10_000, help="of the soak")
    add("--antennas", type=int)
    add("--threads", type=int, help="for the decoder (default: every core)")
    add("--load", type=float, help="packets a second (default 1000, and 10 unattended)")
    add("--devices", type=int, default=150, help="in the cell")
    add("--radius", type=float, default=150)
    add("--profile", default="EPA")
    add("--period", type=float, default=0.1)
    add("--seed", type=int, default=0)
    args = parser.parse_args()
    args.seconds = args.seconds or SECONDS.get(args.case)
    with tempfile.TemporaryDirectory() as folder:
        held = CASES[args.case](Path(folder, "air"), args)
    print("it holds" if held else "it does NOT hold")
    return int(not held)


if __name__ == "__main__":
    sys.exit(main())
