"""`ura receive` behind a beacon: printed messages, with every frame accounted for."""

import argparse
import math
import sys
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from ura.air import Capture, Synchroniser, Waveform
from ura.air.faults import Warn
from ura.air.frame_queue import decoder_queue
from ura.decoder import check_options
from ura.parallel import Outcome
from ura.radio import Chunk
from ura_cli.flags import air_options, options, radio_options
from ura_cli.outputs import console
from ura_cli.reception import Reception

QUEUE_FRAMES = 16


class FrameReception(Reception):
    """Cuts frames out of the stream, has them decoded elsewhere, and prints their messages."""

    nothing_found = (
        "no beacon found: check that one is being sent, the antennas, --frequency, --gain and "
        "--sample-rate"
    )
    unit = "frame"
    waveform: Waveform

    def __init__(self, args: argparse.Namespace, waveform: Waveform) -> None:
        super().__init__(args, waveform)
        receiver = options.receiver_from(args)
        check_options(**receiver)
        depth = args.queue_frames or QUEUE_FRAMES
        self._queue = decoder_queue(
            waveform.scheme, self._deliver, depth, args.threads, args.detector
        )
        self._decode = partial(waveform.decode, **receiver)
        self._counts: Counter[str] = Counter()
        self._beacons: dict[int, dict[str, float]] = {}
        self._output_error: OSError | None = None

    @property
    def _count(self) -> int:
        return min(int(self._intake.receiver.frames), self._wanted or sys.maxsize)

    def _receiver(
        self, waveform: Any, antennas: int, full_scale: float | None, warn: Warn
    ) -> Synchroniser:
        self._printer = console.MessagePrinter(self._format, waveform.scheme)
        return Synchroniser(waveform, antennas, full_scale, warn)

    @contextmanager
    def _decoding(self, stop: threading.Event) -> Iterator[None]:
        """It finishes the frames that wait, unless the user has had enough."""
        self._queue.start(urgent=True)
        try:
            yield
        finally:
            while not (self._queue.wait_until_idle(0.1) or stop.is_set() or self._output_error):
                pass
            self._queue.stop()
        if self._output_error is not None:
            raise self._output_error

    def _has_enough(self) -> bool:
        return super()._has_enough() or self._output_error is not None

    def _take(self, found: list[Capture], chunk: Chunk | None) -> None:
        if found and not self._counts["whole"]:
            self._introduce(found[-1], chunk)
        for capture in found:
            if capture.number < (self._wanted or math.inf):
                self._counts["whole"] += 1
                self._beacons[capture.number] = {
                    "carrier_offset": round(capture.carrier_offset, 1),
                    "clock_offset": round(capture.clock_offset, 2),
                    "beacon_snr_db": round(capture.beacon_snr_db, 2),
                }
                self._queue.submit(capture.number, partial(self._decode, capture))

    def _introduce(self, capture: Capture, chunk: Chunk | None) -> None:
        """Describe the first beacon. A radio's own shows the delay that a device must allow for."""
        text = f"SNR {capture.beacon_snr_db:.1f} dB, carrier {round(capture.carrier_offset):+d} Hz"
        sent_ns = self._sink.start_ns if self._sink else None
        if sent_ns is not None and chunk is not None and chunk.time_ns is not None:
            chunk_start = self._elapsed - chunk.samples.shape[1] / self._intake.radio_rate
            stream_start = (chunk.time_ns - sent_ns) * 1e-9 - chunk_start
            delay = capture.start + stream_start * self.waveform.sample_rate
            delay = math.remainder(delay, self.waveform.period_samples)
            text += f", this radio's --delay {delay:.2f}"
        console.note(f"beacon found: {text}")

    def _deliver(self, outcome: Outcome) -> None:
        self._counts[outcome.status] += 1
        frame, beacon = outcome.frame, self._beacons.pop(outcome.number)
        try:
            if frame is None:
                self._warn_once(f"frames {outcome.status}: {outcome.reason}")
                return
            details = [offsets | beacon for offsets in air_options.offsets_of(frame, self.waveform)]
            self._printer.frame(outcome.number, frame.payloads, frame.snr_db, details)
            self._counts["messages"] += len(frame.bits)
            for setting, text in frame.warnings.items():
                self._warn_once(text, setting)
            if frame.shared_chunks:
                self._warn_once(f"messages were lost: {console.SHARED_CHUNKS}")
            elif frame.overloaded:
                self._warn_once("overloaded: a frame held users that could not be decoded")
        except OSError as error:
            self._output_error = error

    def _summarise(self) -> None:
        counts, frames = self._counts, self._count
        if counts["decoded"] and not counts["messages"]:
            radio_options.warn(
                "beacons but no message: check the senders, and that they have this scheme"
            )
        for line in self._printer.finish():
            console.note(line)
        fates = ", ".join(f"{counts[fate]} {fate}" for fate in ("decoded", "dropped", "refused"))
        parts = [
            f"{console.counted(frames, 'frame')}: {fates}, {frames - counts['whole']} lost",
            console.counted(counts["messages"], "message"),
            console.counted(self._source.overflows, "overflow"),
        ]
        if self._sink is not None:
            parts.append(f"beacons: {radio_options.transmit_faults(self._sink)}")
        console.note("; ".join(parts))
