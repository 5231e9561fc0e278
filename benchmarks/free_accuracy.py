"""Errors of the free-running receiver on the simulated air, with default settings."""

import argparse
import logging
from collections import Counter
from dataclasses import dataclass

import numpy as np

import ura
from ura.air.simulated import Scene, simulate_crowd
from ura.parallel import ordered_map


@dataclass(frozen=True)
class Case:
    antennas: int
    bursts: int
    scene: Scene
    captures: int
    target: float | None = None
    within: float = 2e-3
    payload_bytes: int = 12

    @property
    def conditions(self) -> str:
        low, high = np.broadcast_to(self.scene.snr_db, 2)
        notes = [f"{low:g} to {high:g} dB" if low < high else f"{low:g} dB"]
        notes += [self.scene.profile] * (self.scene.profile != "flat")
        notes += [f"{self.scene.doppler:g} Hz of Doppler"] * bool(self.scene.doppler)
        notes += ["at one instant"] * (not self.within)
        notes += [f"{self.payload_bytes} bytes"] * (self.payload_bytes != 12)
        return ", ".join(notes)


TARGETS = [
    Case(4, 100, Scene(snr_db=(0, 20)), 15, target=0.01),
    Case(4, 50, Scene(snr_db=(0, 20)), 30, target=0.01, within=0),
    Case(4, 20, Scene(snr_db=(0, 50), profile="ETU"), 40, target=0.02),
    Case(16, 150, Scene(snr_db=(-5, 15), profile="ETU"), 8, target=0.01),
    Case(1, 10, Scene(snr_db=(0, 20)), 100, target=0.05),
    Case(4, 1, Scene(snr_db=(-10, -10)), 400, target=0.05),
]
LIMITS = [
    Case(4, 140, Scene(snr_db=(0, 20)), 4),
    Case(4, 200, Scene(snr_db=(0, 20)), 4),
    Case(1, 20, Scene(snr_db=(0, 20)), 15),
    Case(1, 30, Scene(snr_db=(0, 20)), 15),
    Case(4, 1, Scene(snr_db=(-12, -12)), 100),
    Case(4, 20, Scene(snr_db=(0, 30), profile="ETU", doppler=100), 10),
    Case(4, 10, Scene(snr_db=(0, 30), profile="ETU", doppler=20), 5, payload_bytes=255),
    Case(4, 250, Scene(snr_db=(0, 20)), 8),
    Case(4, 300, Scene(snr_db=(0, 20)), 2),
]


def count_errors(job: tuple[Case, list[int]]) -> tuple[int, int]:
    """Missed and false packets in one capture. A packet that comes twice counts as false."""
    logging.getLogger("ura").setLevel(logging.ERROR)  # It would explain each empty capture.
    case, seed = job
    rng, waveform = np.random.default_rng(seed), ura.FreeRunning()
    payloads = [rng.bytes(case.payload_bytes) for _ in range(case.bursts)]
    crowd = simulate_crowd(waveform, payloads, case.antennas, case.scene, case.within, seed=rng)
    sent = Counter(payloads)
    heard = Counter(packet.payload for packet in waveform.receive(crowd.samples, threads=1))
    return (sent - heard).total(), (heard - sent).total()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limits", action="store_true", help="the cases past the targets instead")
    parser.add_argument("--captures", type=int, help="in every case, for a quick look")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="processes (default: one for each core)")
    args = parser.parse_args()

    print("| Antennas | Bursts at once | Conditions | Sent | Missed | False | Errors | Target |")
    print("|--:|--:|---|--:|--:|--:|--:|--:|")
    met = True
    for number, case in enumerate(LIMITS if args.limits else TARGETS):
        captures = args.captures or case.captures
        jobs = [(case, [args.seed, number, capture]) for capture in range(captures)]
        missed, false = np.array(list(ordered_map(count_errors, jobs, args.workers))).T
        sent = captures * case.bursts
        errors = (missed.sum() + false.sum()) / sent
        met &= not false.any() and errors <= (case.target or 1)
        row = [case.antennas, case.bursts, case.conditions, sent, missed.sum(), false.sum()]
        print(
            "|", " | ".join(map(str, [*row, f"{errors:.3f}", case.target or ""])), "|", flush=True
        )
    print("every target is met, with no false packet" if met else "a target is NOT met")
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
