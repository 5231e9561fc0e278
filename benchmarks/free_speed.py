"""What a second of air costs the free-running receiver on one thread, in scans.

With `--rate 0 --seconds 600`, it counts the false packets in ten minutes of noise.
"""

import argparse
import time
from collections import Counter
from collections.abc import Iterator

import numpy as np
import scipy.fft

import ura
from ura.air import FreeStream
from ura.air.receiving.intake import Intake
from ura.air.simulated import Mixer
from ura.air.simulated.crowd import set_off
from ura.experiments.timing import peak_megabytes
from ura.numerics.arrays import ComplexArray

TARGET_SCANS = 30
WAVEFORM = ura.FreeRunning()
SECOND = int(WAVEFORM.sample_rate)
CHUNK = 1 << 15


def seconds_of_air(args: argparse.Namespace, sent: Counter[bytes]) -> Iterator[ComplexArray]:
    """Bursts at random times and at 0 to 20 dB, a second at a time. `sent` gains their payloads."""
    mixer = Mixer(WAVEFORM, args.antennas, seed=args.seed)
    latest = SECOND - 2 * WAVEFORM.burst_samples(args.bytes)
    for _ in range(args.seconds):
        payloads = [mixer.rng.bytes(args.bytes) for _ in range(args.rate)]
        sent.update(payloads)
        set_off(mixer, WAVEFORM, payloads, latest)
        yield mixer.take(SECOND)


def scan_seconds() -> float:
    """The CPU time of a scan."""
    samples = np.ones((32, 1 << 17), np.complex64)
    began = time.process_time()
    scipy.fft.fft(samples, workers=1)
    return time.process_time() - began


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--antennas", type=int, default=4)
    parser.add_argument("--rate", type=int, default=100, help="packets a second")
    parser.add_argument("--bytes", type=int, default=12, help="in each payload")
    parser.add_argument("--seconds", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    WAVEFORM.receive(WAVEFORM.burst(b"builds the tables")[None], threads=1)
    intake = Intake(lambda *given: FreeStream(*given, threads=1), WAVEFORM, args.antennas)
    sent: Counter[bytes] = Counter()
    packets, scans, cpu = [], [], 0.0
    for number, samples in enumerate(seconds_of_air(args, sent), 1):
        if number <= 20:
            scans.append(scan_seconds())
        began = time.process_time()
        for first in range(0, SECOND, CHUNK):
            packets += intake.push(samples[:, first : first + CHUNK])
        if number == args.seconds:
            packets += intake.finish()
        cpu += time.process_time() - began

    heard = Counter(packet.payload for packet in packets)
    missed, false = (sent - heard).total(), (heard - sent).total()
    scan, cost = float(np.median(scans)), cpu / args.seconds
    print(f"{args.seconds} s of air: {sent.total()} packets sent, {missed} missed, {false} false")
    print(f"a second of air took {cost:.2f} s, which is {cost / scan:.1f} scans of {scan:.3f} s")
    print(f"peak memory, with the simulation: {peak_megabytes():.0f} MB")
    return 0 if cost <= TARGET_SCANS * scan and not false else 1


if __name__ == "__main__":
    raise SystemExit(main())
