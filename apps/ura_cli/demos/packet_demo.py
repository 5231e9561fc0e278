"""`ura demo --packets`: every user is a sensor, with its own splitter and transmitter."""

import argparse
from collections.abc import Generator
from contextlib import closing
from typing import Any

import numpy as np

from ura import Packets, limits
from ura.scheme import AnyScheme
from ura.scoring import score_payloads
from ura.simulation import sensor_reading
from ura_cli.flags import options

BLOCKS = "text readings -> splitters -> transmitters -> channel -> receiver -> joiner"

Reports = Generator[dict[str, Any], None, None]


def reports(args: argparse.Namespace, scheme: AnyScheme, cell: dict[str, Any]) -> Reports:
    """Each frame's report, with the `packets` that it completed and their score."""
    from gnuradio.ura.support.flowgraphs.packet_flowgraph import PacketFlowgraph

    due = readings(scheme, cell["users"], args.frames, np.random.default_rng(args.seed))
    air = {name: cell[name] for name in ("antennas", "model", "speed_kmh")} | {"seed": args.seed}
    flowgraph = PacketFlowgraph(scheme, list(zip(*due.values())), air, options.receiver_from(args))

    def scored() -> Reports:
        with closing(flowgraph.reports()) as frames:
            for report, packets in frames:
                score = score_payloads(due.get(report["frame"], ()), packets)
                yield report | vars(score) | {"packets": packets}

    return scored()


def readings(
    scheme: AnyScheme, users: int, frames: int, rng: np.random.Generator
) -> dict[int, list[bytes]]:
    """Every user's reading, under the frame that carries its last fragment."""
    limits.whole_number("with --packets, --users", users, 1, limits.MAX_DEMO_SENDERS)
    limits.whole_number("with --packets, --frames", frames, 1, limits.MAX_DEMO_FRAMES)
    options.check_room_for_readings(scheme, users, frames)
    due: dict[int, list[bytes]] = {}
    used = 0
    while True:
        drawn = (sensor_reading(scheme, rng, user, users, frames - used) for user in range(users))
        if not (texts := [reading for reading in drawn if reading is not None]):
            return due
        used += Packets(scheme).frames_for(len(texts[0]))
        due[used - 1] = texts
