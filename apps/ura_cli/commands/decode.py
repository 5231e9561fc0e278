"""Print the messages in a recording or a pipe: SigMF, WAV, File Meta Sink, raw, .npy or .mat."""

import argparse
from contextlib import closing
from itertools import islice

import ura
from ura.air import diagnosis
from ura.air.receiving import Explanation, Fault, FrameResult, warm_up
from ura.plots.frame_plot import draw_frame
from ura.plots.images import check_path, save_figure
from ura.plots.spectrum_plot import draw_spectrum
from ura.recordings import Recording, decode_recording
from ura.recordings.decoding import RecordingDecoder
from ura.recordings.sent import SentList
from ura.recordings.storage.cursors import is_pipe
from ura.scheme import AnyScheme
from ura_cli.flags import air_options, options
from ura_cli.flags.adding import add_flag, adder
from ura_cli.outputs import console, summary
from ura_cli.outputs.base import Run
from ura_cli.outputs.reporter import Reporter, add_outputs
from ura_cli.stopping import Stop, stop_on_signal

_PROBED_FRAMES = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flag(
        parser,
        "files FILE",
        "a recording, or one file for each antenna; - is standard input",
        nargs="+",
    )
    add_outputs(parser)
    add = adder(parser)
    add(
        "--sent FILE",
        "count errors against a NAME.sent.jsonl, or what `ura transmit --json` printed",
    )
    add("--plot FILE", "draw a frame, or else the spectrum, as .png, .svg or .pdf")
    add("--plot-frame N", "(default: the first with a message)", least=0)
    add("--force", "overwrite existing files")
    add("--scheduler ADDRESS", "decode on the workers of this Dask scheduler")
    add("--timeout S", "give up on a pipe that is silent for so long")
    add("--join", "the files follow each other in time")
    air_options.add_recording(parser)


def run(args: argparse.Namespace) -> None:
    if args.plot is not None:
        check_path(args.plot, args.force)
    elif args.plot_frame is not None:
        raise ura.UraError("--plot-frame needs --plot FILE")
    sent = None if args.sent is None else SentList(args.sent)
    with stop_on_signal() as stop:
        stop.at_once = True  # Opening a pipe waits for its first bytes.
        if any(map(is_pipe, args.files)):  # It may be a radio's, which cannot wait for this later.
            scheme = options.scheme_from(args)
            warm_up(air_options.waveform_from(args, scheme) or scheme)
        with air_options.recording_from(args, args.files, args.join, args.timeout) as recording:
            stop.at_once = False
            _decode(recording, args, sent, stop)


def _decode(
    recording: Recording, args: argparse.Namespace, sent: SentList | None, stop: Stop
) -> None:
    signal = air_options.signal_from(args, recording)
    _refuse_half_messages(recording, options.scheme_from(args, recording.scheme))
    decoding = options.decoding_from(args, scheduler=args.scheduler)
    if fallback := options.fallback_from(args, recording.scheme):
        decoding.options["fallback"] = fallback
    firm = air_options.has_firm_rate(args, recording.waveform)
    decoder = RecordingDecoder(recording, signal, decoding, diagnosis.FLAGS, firm)
    receiver, plotted = decoder.receiver, None
    carrier = recording.frequency + recording.shift if recording.frequency else None
    run = Run(signal, False, recording.timed, recording.antennas, carrier)
    with closing(receiver), Reporter(args, run) as reporter:
        _check_flags(args, recording, receiver.kind.unit == "packet")
        options.name_ignored_flags(args, signal)
        reporter.counts = receiver.counts
        length = None if recording.piped else recording.samples
        with console.progress(length, "sample", True) as bar:

            def advance(samples: int) -> None:
                bar.set_postfix_str(summary.headline(receiver), refresh=False)
                bar.update(samples)
                reporter.tick()

            for event in decoder.events(advance, stop.is_set):
                if isinstance(event, Explanation):
                    console.note(f"nothing so far: {event.text}")
                    continue
                shown = reporter.add(event, receiver.signal)
                if sent is not None and not isinstance(event, Fault):
                    sent.hear(event.start, shown)
                if isinstance(event, FrameResult) and event.frame is not None:
                    first = args.plot_frame is None and plotted is None and event.frame.payloads
                    plotted = event if first or event.number == args.plot_frame else plotted
        antennas = console.counted(recording.antennas, "antenna")
        if recording.files > 1:
            antennas += ", one to a file (give --join if the files follow each other in time)"
        reporter.sum_up(f"{summary.headline(receiver)}, from {antennas}")
        if sent is not None:
            score, outside = sent.score(receiver.signal)
            if outside:
                console.note(f"{outside:,} more were sent before or after all that was heard")
            errors = f"missed {score.missed:,}, false {score.false:,}, Pe {score.pe:.2g}"
            console.note(f"sent {score.sent:,}, {errors}")
        if causes := decoder.causes():
            console.note("No message found. Check:", *(f"  - {cause}" for cause in causes))
    if args.plot is None:
        return
    if plotted is not None:
        figure = draw_frame(plotted.frame, plotted.number)
    elif args.plot_frame is None and decoder.history is not None:
        figure = draw_spectrum(decoder.history, causes[:1] or [summary.headline(receiver)])
    else:
        raise ura.UraError(f"there is no frame {args.plot_frame or 0} to plot")
    save_figure(figure, args.plot, args.force)


def _refuse_half_messages(recording: Recording, scheme: AnyScheme) -> None:
    """A plain codebook is the same for fewer slots, which would give parts of each message."""
    stored = recording.scheme
    if stored is not None and not stored.has_own_codebook and scheme.slots < stored.slots:
        with closing(decode_recording(recording, threads=1, warn=lambda fault: None)) as frames:
            if any(frame.payloads for frame in islice(frames, _PROBED_FRAMES)):
                raise ura.UraError(
                    f"the scheme does not fit {recording.name}: its messages have "
                    f"{stored.slots} slots, not {scheme.slots}"
                )


def _check_flags(args: argparse.Namespace, recording: Recording, free: bool) -> None:
    if free and args.plot_frame is not None:
        raise ura.UraError("--plot-frame needs frames, and these are free-running")
    if free and args.air:
        console.warn("ignoring --air: these samples are taken as free-running bursts")
    if args.timeout is not None and not recording.piped:
        console.warn("ignoring --timeout: it is for pipes")
