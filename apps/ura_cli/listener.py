"""`ura receive` while it runs: a radio or a replay as its source, and the account at the end."""

import argparse
import math
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from dataclasses import replace
from typing import Any, cast

from ura.air.decoders import QUEUE_FRAMES
from ura.air.diagnosis import TRIAL_FLAGS
from ura.air.receiving import Chunk, Explanation, Fault, FrameResult, Reading, Receiver, warm_up
from ura.air.waveforms import AnyWaveform
from ura.decoder import check_options
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.radio import Settings, Sink
from ura.radio.base import Delivery
from ura.radio.settings import pairs
from ura.recordings import Recording, Writer
from ura.recordings.playback import Playback, paced
from ura.recordings.recorder import Recorder
from ura_cli.flags import air_options, options, radio_options
from ura_cli.outputs import console, summary
from ura_cli.outputs.reporter import Reporter
from ura_cli.stopping import Stop

_UNSTATED_FREQUENCY = 915e6
OnAir = AbstractContextManager[object]
"""A radio transmits while it is entered."""
_SILENT = nullcontext()


class Listener:
    """Making one checks the flags and loads the decoder, so do that before a radio starts."""

    def __init__(
        self, args: argparse.Namespace, waveform: AnyWaveform, reporter: Reporter, stop: Stop
    ) -> None:
        self._args, self._waveform, self._reporter, self._stop = args, waveform, reporter, stop
        # The simulated air waits for its slowest radio, so a rehearsal need never skip any.
        live = pairs(args.device or "").get("driver") != "urasim" or args.queue_frames is not None
        depth = args.queue_frames or QUEUE_FRAMES
        self._decoding = options.decoding_from(args, live=live, queue_frames=depth)
        check_options(**options.receiver_from(args))
        warm_up(waveform)
        self._recorder: Recorder | None = None
        self._record_error: OSError | None = None
        self._began_ns: int | None = None

    def listen(self, source: Delivery, sink: Sink | None = None, on_air: OnAir = _SILENT) -> None:
        """Receive until a limit is reached, something fails, or it is stopped.

        Args:
            sink, on_air: A base station's. It is off the air before the decoder finishes.
        """
        settings, limit = source.settings, self._args.frames
        reading = Reading(self._waveform, source.radio_rate, settings.shift)
        names = replace(TRIAL_FLAGS, origin=settings.tuning)
        scale = 1.0 if self._args.replay is None else None  # A recording's may be anything.
        receiver = Receiver([reading], settings.channels, self._decoding, scale, names, True, limit)
        self._reporter.counts = counts = receiver.counts
        with ExitStack() as stack:
            stack.callback(receiver.close)
            self._record(receiver, settings, stack)
            console.note(radio_options.describe("receiving", settings, source.radio_rate))
            stack.callback(self._summarise, receiver, source, sink)
            bar = stack.enter_context(console.progress(limit, receiver.kind.unit))
            chunks = stack.enter_context(closing(self._read(source, on_air)))
            explained = introduced = False
            for event in receiver.run(chunks):
                if isinstance(event, Explanation) and not explained:
                    explained = True
                    console.warn(
                        f"{receiver.kind.states[1]}: check that one is being sent, the antennas, "
                        "--frequency, --gain and --sample-rate"
                    )
                if isinstance(event, FrameResult) and event.beacon and not introduced:
                    introduced = True
                    self._introduce(event, sink)
                self._reporter.add(event, self._waveform)
                bar.update((counts.frames or counts.messages) - bar.n)
        if self._record_error:
            raise self._record_error

    def _read(self, source: Delivery, on_air: OnAir) -> Generator[Chunk | None, None, None]:
        counts, seconds = self._reporter.counts, self._args.seconds
        seconds = math.inf if seconds is None else seconds - 1e-9
        with on_air, source:
            while counts.seconds < seconds and not self._stop.is_set():
                self._reporter.tick()
                if (chunk := source.read_raw()) and chunk.time_ns is not None:
                    before = counts.seconds + (chunk.lost or 0) / source.radio_rate
                    self._began_ns = chunk.time_ns - round(1e9 * before)
                yield chunk

    def _record(self, receiver: Receiver, settings: Settings, stack: ExitStack) -> None:
        """Keep exactly the samples that the decoder gets, so that they decode as they did live."""
        args = self._args
        if args.record is None:
            return
        facts: dict[str, Any] = {"waveform": self._waveform, "frequency": settings.frequency}
        with self._recording():
            writer = Writer(args.record, settings.channels, overwrite=args.force, **facts)
            self._recorder = recorder = Recorder(writer, receiver.clock, self._waveform.sample_rate)

            def take(lost: int | None, samples: ComplexArray) -> None:
                if self._record_error is None:
                    with self._recording():
                        recorder.write(lost, samples)

            receiver.tap(take)
            stack.callback(self._recording()(writer.close))
            stack.callback(self._recording()(recorder.flush))

    @contextmanager
    def _recording(self) -> Iterator[None]:
        """A disk that fails ends the recording and nothing else. The exit status tells of it."""
        try:
            yield
        except OSError as error:
            if self._record_error is None:
                console.warn(f"recording stops here, but receiving goes on: {error}")
                self._record_error = error

    def _introduce(self, result: Any, sink: Sink | None) -> None:
        """Describe the first beacon. A radio's own shows the delay that a device must allow for."""
        beacon, waveform = result.beacon, self._waveform
        snr_db, offset = beacon["beacon_snr_db"], round(beacon["carrier_offset"])
        text = f"SNR {snr_db:.1f} dB, carrier {offset:+d} Hz"
        if sink and sink.start_ns is not None and self._began_ns is not None:
            delay = result.start + (self._began_ns - sink.start_ns) * 1e-9 * waveform.sample_rate
            delay = math.remainder(delay, waveform.period_samples)  # type: ignore[union-attr]
            text += f", this radio's --delay {delay:.2f}"
        console.note(f"beacon found: {text}")

    def _summarise(self, receiver: Receiver, source: Delivery, sink: Sink | None) -> None:
        parts = [*summary.live_summary(receiver), console.counted(source.overflows, "overflow")]
        if outages := getattr(source, "outages", 0):
            parts.append(console.counted(outages, "outage"))
        if sink is not None:
            parts.append(f"beacons: {radio_options.transmit_faults(sink)}")
        self._reporter.sum_up(*parts)
        if recorder := self._recorder:
            seconds = recorder.writer.samples / recorder.rate
            console.note(f"recorded {seconds:.2f} s in {recorder.writer.meta_path}")


class ReplayedRadio(Delivery):
    """Plays a recording over and over at its true rate. Flags override the settings it stores.

    Attributes:
        waveform: Of its samples.
    """

    def __init__(self, recording: Recording, args: argparse.Namespace) -> None:
        if recording.waveform is None or recording.piped:
            raise UraError(
                f"--replay needs a file that stores its waveform, as one from --record does, and "
                f"{recording.name} is none: use `ura decode`"
            )
        args.air = args.free = False
        self.waveform = cast(AnyWaveform, air_options.signal_from(args, recording))
        playback = Playback(recording, None)
        frequency = args.frequency or playback.frequency or _UNSTATED_FREQUENCY
        rate, width = self.waveform.sample_rate, self.waveform.bandwidth
        settings = Settings(
            "driver=replay", frequency, None, rate, recording.antennas, signal_width=width
        )
        super().__init__(settings, console.warn)
        self.radio_rate = playback.sample_rate or rate
        self._chunks = paced(playback.chunks(repeat=True), self.radio_rate)
        self._warner.tell(Fault(note, note) for note in playback.notes)

    def read_raw(self) -> Chunk | None:
        if (chunk := next(self._chunks, None)) is None:
            raise UraError("the recording holds no samples")
        self.overflows += chunk.lost != 0
        return chunk
