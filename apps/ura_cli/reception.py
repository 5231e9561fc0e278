"""From a radio's stream to printed messages, with every frame accounted for."""

import argparse
import math
import sys
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from ura import limits
from ura.air import Capture, Synchroniser, Waveform
from ura.decoder import check_options
from ura.parallel import Outcome
from ura.parallel.decoders import decoder_queue
from ura.radio import Chunk, Sink, Source, trials
from ura.recordings.writer import Writer
from ura_cli import options, output, trial

_NO_BEACON = (
    "no beacon found: check that one is being sent, the antennas, --frequency, --gain and "
    "--sample-rate"
)


class Reception:
    """Cuts frames out of a radio's stream, has them decoded on another thread, and prints them."""

    def __init__(self, args: argparse.Namespace, waveform: Waveform) -> None:
        self._waveform = waveform
        self._format = args.format
        receiver = options.receiver_from(args)
        check_options(**receiver)
        self._synchroniser = Synchroniser(waveform, args.antennas, 1.0, trial.warn)
        self._queue = decoder_queue(
            waveform.scheme, self._deliver, args.queue_frames, args.threads, args.detector
        )
        self._decode = partial(waveform.decode, **receiver)
        self._total = args.frames
        self._max_frames = args.frames or sys.maxsize
        self._max_samples = math.inf
        if args.seconds is not None:
            self._max_samples = limits.real_number("--seconds", args.seconds, 0)
            self._max_samples *= waveform.sample_rate
        self._counts: Counter[str] = Counter()
        self._reasons: set[str] = set()
        self._output_error: OSError | None = None

    @contextmanager
    def decoding(self, stop: threading.Event) -> Iterator[None]:
        """Run the decoder. It finishes the frames that wait, unless the user has had enough."""
        self._printer = output.MessagePrinter(self._format, self._waveform.scheme)
        self._queue.start(urgent=True)
        try:
            yield
        finally:
            while not (self._queue.wait_until_idle(0.1) or stop.is_set() or self._output_error):
                pass
            self._queue.stop()
        if self._output_error is not None:
            raise self._output_error

    def listen(
        self, source: Source, sink: Sink | None, writer: Writer | None, stopped: trials.Stopped
    ) -> None:
        """Read the radio until a limit is reached, the output fails, or `stopped()`."""
        synchroniser, patience = self._synchroniser, trial.patience(self._waveform)

        def done() -> bool:
            full = synchroniser.frames >= self._max_frames
            long = synchroniser.position >= self._max_samples
            return full or long or self._output_error is not None or stopped()

        with output.progress(self._total) as bar:
            for chunk, captures in trials.listen(source, synchroniser, done):
                if writer is not None:
                    _record(writer, chunk)
                if captures and not self._counts["whole"]:
                    self._introduce(captures[-1], chunk, sink)
                self._submit(captures)
                bar.update(synchroniser.frames - bar.n)
                if not synchroniser.frames and synchroniser.position > patience:
                    self._warn_once(_NO_BEACON)
        self._submit(synchroniser.finish())
        if not synchroniser.frames:
            self._warn_once(_NO_BEACON)

    def summarise(self, source: Source, sink: Sink | None, writer: Writer | None) -> None:
        """Account for every frame."""
        counts = self._counts
        if counts["decoded"] and not counts["messages"]:
            trial.warn("beacons but no message: check the senders, and that they have this scheme")
        frames = min(self._synchroniser.frames, self._max_frames)
        fates = ", ".join(f"{counts[fate]} {fate}" for fate in ("decoded", "dropped", "refused"))
        parts = [
            f"{output.counted(frames, 'frame')}: {fates}, {frames - counts['whole']} lost",
            output.counted(counts["messages"], "message"),
            output.counted(source.overflows, "overflow"),
        ]
        if sink is not None:
            parts.append(f"beacons: {trial.transmit_faults(sink)}")
        output.note("; ".join(parts))
        if writer is not None:
            seconds = writer.samples / self._waveform.sample_rate
            output.note(f"recorded {seconds:.2f} s in {writer.meta_path}")

    def _introduce(self, capture: Capture, chunk: Chunk, sink: Sink | None) -> None:
        """Describe the first beacon. A radio's own shows the delay that a device must allow for."""
        text = f"SNR {capture.beacon_snr_db:.1f} dB, carrier {round(capture.carrier_offset):+d} Hz"
        if sink is not None and sink.start_ns is not None and chunk.time_ns is not None:
            period = self._waveform.period_samples
            into_chunk = capture.start - (self._synchroniser.position - chunk.samples.shape[1])
            delay = into_chunk + (chunk.time_ns - sink.start_ns) * 1e-9 * self._waveform.sample_rate
            text += f", this radio's --delay {math.remainder(delay, period):.2f}"
        output.note(f"beacon found: {text}")

    def _submit(self, captures: list[Capture]) -> None:
        for capture in captures:
            if capture.number < self._max_frames:
                self._counts["whole"] += 1
                self._queue.submit(capture.number, partial(self._decode, capture))

    def _deliver(self, outcome: Outcome) -> None:
        self._counts[outcome.status] += 1
        try:
            if outcome.frame is None:
                self._warn_once(f"frames {outcome.status}: {outcome.reason}")
            else:
                self._printer.frame(outcome.number, outcome.frame.payloads, outcome.frame.snr_db)
                self._counts["messages"] += len(outcome.frame.bits)
        except OSError as error:
            self._output_error = error

    def _warn_once(self, text: str) -> None:
        if text not in self._reasons:
            self._reasons.add(text)
            trial.warn(text)


def _record(writer: Writer, chunk: Chunk) -> None:
    if chunk.lost != 0:
        writer.skip(chunk.lost)
    writer.write(chunk.samples)
