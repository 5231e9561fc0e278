"""How the receiver's time and memory grow with users, antennas and slot bits, on one thread.

./run python benchmarks/scaling.py

The channel is the cell. Slots grow with the users, to stay at 7.5 bits a sample.
"""

import tracemalloc
from functools import partial

import ura
from ura.experiments.timing import time_frames
from ura.scheme import CODEBOOKS

FRAMES = 5
POINTS = [
    (150, 32, 17),
    *((users, 32, 17) for users in (15, 600)),
    *((150, antennas, 17) for antennas in (4, 256)),
    *((150, 32, slot_bits) for slot_bits in (12, 20)),
]


def measure(users: int, antennas: int, slot_bits: int, codebook: str) -> str:
    """Scans a frame, the arrays' peak in MB, and the errors, as cells of a table."""
    scheme = ura.Scheme(6, slot_bits, round(users * 340 / 150), codebook)
    decoder = partial(ura.decode, scheme, threads=1)
    frames = [ura.simulate(scheme, users, antennas, seed=seed) for seed in range(FRAMES)]
    timing = time_frames(decoder, frames)
    total = timing["stages"]["total"]
    tracemalloc.start()
    decoder(frames[0].samples)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    errors = (timing["missed"] + timing["false"]) / timing["sent"]
    return f"{total['scans']:.1f} ± {total['scans_margin']:.1f} | {peak:.0f} | {errors:.3f}"


def main() -> None:
    """Print the table."""
    heads = " | ".join(f"{kind.title()}: scans | MB | errors" for kind in CODEBOOKS)
    print(f"| Users | Antennas | Slot bits | {heads} |\n|{'--:|' * 9}")
    for point in POINTS:
        cells = [*map(str, point), *(measure(*point, kind) for kind in CODEBOOKS)]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
