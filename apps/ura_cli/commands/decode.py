"""Print the messages in a recording or a pipe: SigMF, WAV, File Meta Sink, raw, .npy or .mat."""

import argparse
from contextlib import closing

import ura
from ura.air import FreeRunning, Packet, Waveform, diagnosis
from ura.plots import frame_plot, spectrum_plot
from ura.recordings import DecodedFrame, Recording, open_recording
from ura.recordings.decoding import RecordingDecoder
from ura.recordings.sent import read_sent
from ura.scheme import AnyScheme
from ura_cli.flags import air_options, free_messages, options
from ura_cli.outputs import console
from ura_cli.outputs.summary import Tally, gap_lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a recording, or one file for each antenna; - is standard input",
    )
    console.add_format_arguments(parser)
    count = options.at_least
    add = parser.add_argument
    add("--sent", metavar="FILE", help="count errors against this list from `ura simulate`")
    add("--plot", metavar="FILE", help="draw a frame, or else the spectrum, as .png, .svg or .pdf")
    add("--plot-frame", type=count(0), metavar="N", help="(default: the first with a message)")
    add("--force", action="store_true", help="overwrite the plot")
    add("--scheduler", metavar="ADDRESS", help="decode on the workers of this Dask scheduler")
    add = parser.add_argument_group("what the file does not say").add_argument
    add("--join", action="store_true", help="the files follow each other in time")
    add("--antennas", type=count(1), metavar="N", help="interleaved in one raw file (default 1)")
    add("--datatype", metavar="TYPE", help="of the samples: cf32_le (default), ci16_le, cu8, ...")
    add("--offset", type=count(0), default=0, metavar="N", help="samples before the first frame")
    add("--variable", metavar="NAME", help="the array to read from a .mat or .npz file")
    air_options.add_air(
        parser,
        air="find frames by their beacons",
        free="find free-running bursts",
        receive=True,
    )
    options.add_scheme(parser)
    options.add_receiver(parser)


def run(args: argparse.Namespace) -> int:
    if args.plot is not None:
        frame_plot.check_path(args.plot, args.force)
    elif args.plot_frame is not None:
        raise ura.UraError("--plot-frame needs --plot FILE")
    tally = Tally(None if args.sent is None else read_sent(args.sent))
    with open_recording(
        args.files,
        args.antennas,
        args.datatype,
        args.offset,
        args.variable,
        options.scheme_from(args),
        join=args.join,
        radio_rate=args.radio_rate,
        shift=args.shift,
    ) as recording:
        _decode(recording, args, tally)
    return 0


class _Frames:
    """Prints and counts frames, and keeps the one to plot."""

    def __init__(self, args: argparse.Namespace, scheme: AnyScheme, tally: Tally) -> None:
        self._printer = console.MessagePrinter(args.format, scheme)
        self._tally, self._wanted = tally, args.plot_frame
        self.plotted: DecodedFrame | None = None

    def add(self, result: DecodedFrame, waveform: Waveform | None) -> None:
        shown = []
        if (frame := result.frame) is not None:
            details = air_options.offsets_of(frame, waveform) if waveform else []
            shown = self._printer.frame(result.number, result.payloads, frame.snr_db, details)
            first = self._wanted is None and self.plotted is None and result.payloads
            if first or result.number == self._wanted:
                self.plotted = result
        self._tally.add(result, shown)

    def headline(self) -> str:
        return self._tally.headline()

    def summary(self, recording: Recording) -> list[str]:
        if self._tally.refused and not self._tally.frames:
            cause = next(iter(self._tally.refused))
            raise ura.UraError(f"{recording.name}: no frame is usable: {cause}")
        return [*self._printer.finish(), *self._tally.lines(recording)]


class _Packets:
    """The same for free-running bursts."""

    plotted = None

    def __init__(self, args: argparse.Namespace) -> None:
        if args.sent is not None or args.plot_frame is not None:
            raise ura.UraError("--sent and --plot-frame need frames, and these are free-running")
        self._format, self._count = args.format, 0
        self._printer: free_messages.PacketPrinter | None = None

    def add(self, packet: Packet, waveform: FreeRunning) -> None:
        # The waveform's rate is settled only by the first packet.
        self._printer = self._printer or free_messages.PacketPrinter(self._format, waveform)
        self._printer.rows([packet])
        self._count += 1

    def headline(self) -> str:
        return console.counted(self._count, "packet")

    def summary(self, recording: Recording) -> list[str]:
        antennas = console.counted(recording.antennas, "antenna")
        return [*gap_lines(recording, "bursts"), f"{self.headline()}, from {antennas}"]


def _decode(recording: Recording, args: argparse.Namespace, tally: Tally) -> None:
    scheme = options.scheme_from(args, recording.scheme)
    waveform = air_options.waveform_from(args, scheme, recording.waveform)
    interrupted = False
    with console.progress(None if recording.piped else recording.samples, "sample", True) as bar:
        decoder = RecordingDecoder(
            recording,
            waveform or scheme,
            advance=bar.update,
            warn=console.note,
            names=diagnosis.FLAGS,
            firm_rate=args.sample_rate is not None,
            scheduler=args.scheduler,
            **options.receiver_from(args),
        )
        rows = _Packets(args) if isinstance(waveform, FreeRunning) else _Frames(args, scheme, tally)
        try:
            with closing(decoder.results()) as results:
                for result in results:
                    rows.add(result, decoder.waveform)  # type: ignore[arg-type]
                    bar.set_postfix_str(rows.headline(), refresh=False)
        except KeyboardInterrupt:  # It is how a radio's pipe usually ends.
            interrupted = True
            if not recording.piped:
                raise
    for line in [*decoder.notes(), *rows.summary(recording)]:
        console.note(line)
    causes = [] if decoder.messages else decoder.causes()
    if causes:
        console.note("No message found. Check:")
    for cause in causes:
        console.note(f"  - {cause}")
    if args.plot is not None:
        _plot(args, scheme, rows.plotted, decoder, causes[:1] or [rows.headline()])
    if interrupted:
        raise KeyboardInterrupt


def _plot(
    args: argparse.Namespace,
    scheme: AnyScheme,
    result: DecodedFrame | None,
    decoder: RecordingDecoder,
    title: list[str],
) -> None:
    if result is not None and result.frame is not None:
        frame_plot.save_frame_plot(scheme, result.frame, args.plot, result.number, args.force)
    elif args.plot_frame is not None or decoder.survey is None:
        raise ura.UraError(f"there is no frame {args.plot_frame or 0} to plot")
    else:
        spectrum_plot.save_spectrum_plot(decoder.survey, args.plot, args.force, title)
