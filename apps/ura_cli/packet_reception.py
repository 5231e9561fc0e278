"""`ura receive --trial free`: from a radio's stream to printed packets."""

import argparse
import threading
from contextlib import closing
from typing import Any

from ura.air import FreeRunning, Packet
from ura.air.faults import Warn
from ura.air.free import FreeStream
from ura.errors import UraError
from ura.radio import Chunk
from ura_cli.flags.free_messages import PacketPrinter
from ura_cli.outputs import console
from ura_cli.reception import Reception


class PacketReception(Reception):
    """Prints each free-running packet as it is decoded."""

    nothing_found = (
        "no packet found: check that a device is sending, the antennas, --frequency, --gain and "
        "--sample-rate"
    )
    unit = "packet"
    waveform: FreeRunning

    def __init__(self, args: argparse.Namespace, waveform: FreeRunning) -> None:
        super().__init__(args, waveform)
        if args.detector != "hygamp" or not args.refine:
            raise UraError("--detector and --no-refine are for --trial bench or cell, not free")
        self._threads = args.threads

    @property
    def _count(self) -> int:
        return self._printer.count

    def _receiver(
        self, waveform: Any, antennas: int, full_scale: float | None, warn: Warn
    ) -> FreeStream:
        # The simulated air waits for its slowest radio, so a rehearsal need never skip any.
        live = self._source.settings.arguments["driver"] != "urasim"
        self._printer = PacketPrinter(self._format, waveform)
        return FreeStream(waveform, antennas, full_scale, warn, self._threads, live=live)

    def _decoding(self, stop: threading.Event) -> "closing[FreeStream]":
        return closing(self._intake.receiver)

    def _take(self, found: list[Packet], chunk: Chunk | None) -> None:
        self._printer.rows(found[: self._wanted - self._count] if self._wanted else found)

    def _summarise(self) -> None:
        skipped = self._intake.receiver.shed / self.waveform.sample_rate
        console.note(
            f"{console.counted(self._count, 'packet')} in {self._elapsed:.2f} s; "
            f"{skipped:.2f} s skipped; {console.counted(self._source.overflows, 'overflow')}"
        )
