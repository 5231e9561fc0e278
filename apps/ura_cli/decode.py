"""Print the messages in a recording: SigMF, raw samples, .npy or .mat."""

import argparse
from contextlib import closing

import ura
from ura.plots import frame_plot
from ura.recordings import DecodedFrame, Recording, advice, decode_recording, open_recording
from ura.recordings.sent import read_sent
from ura_cli import air_options, options, output
from ura_cli.summary import Tally


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="a recording, or one file for each antenna"
    )
    output.add_format_arguments(parser)
    count = options.at_least
    add = parser.add_argument
    add("--sent", metavar="FILE", help="count errors against this list from `ura simulate`")
    add("--plot", metavar="FILE", help="draw a frame as .png, .svg or .pdf")
    add("--plot-frame", type=count(0), metavar="N", help="(default: the first with a message)")
    add("--force", action="store_true", help="overwrite the plot")
    add("--scheduler", metavar="ADDRESS", help="decode on the workers of this Dask scheduler")
    add = parser.add_argument_group("what the file does not say").add_argument
    add("--antennas", type=count(1), metavar="N", help="interleaved in one raw file (default 1)")
    add("--datatype", metavar="TYPE", help="of raw samples: cf32_le (default), ci16_le, cu8, ...")
    add("--offset", type=count(0), default=0, metavar="N", help="samples before the first frame")
    add("--variable", metavar="NAME", help="the array to read from a .mat or .npz file")
    air_options.add_air(parser, "these are a radio's raw samples: find frames by their beacons")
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
    ) as recording:
        _decode(recording, args, tally)
    return 0


def _decode(recording: Recording, args: argparse.Namespace, tally: Tally) -> None:
    scheme = options.scheme_from(args, recording.scheme)
    waveform = air_options.waveform_from(args, scheme, recording)
    plotted = None
    with output.progress(recording.samples, "sample", scaled=True) as bar:
        results = decode_recording(
            recording,
            scheme,
            waveform,
            scheduler=args.scheduler,
            advance=bar.update,
            warn=output.note,
            **options.receiver_from(args),
        )
        printer = output.MessagePrinter(args.format, scheme)
        with closing(results):
            for result in results:
                shown = []
                if result.frame is not None:
                    shown = printer.frame(result.number, result.payloads, result.frame.snr_db)
                    plotted = _to_plot(plotted, result, args.plot_frame)
                tally.add(result, shown)
                bar.set_postfix_str(tally.headline(), refresh=False)
    if tally.refused and not tally.frames:
        raise ura.UraError(f"{recording.name}: no frame is usable: {next(iter(tally.refused))}")
    for line in [*recording.notes, *printer.finish(), *tally.lines(recording)]:
        output.note(line)
    if not tally.messages:
        output.note(f"No {'message' if tally.frames else 'frame'} found. Check:")
        for cause in advice.things_to_check(recording, scheme, waveform is not None):
            output.note(f"  - {cause}")
    if args.plot is not None:
        if plotted is None or plotted.frame is None:
            which = "no frame" if args.plot_frame is None else f"no frame {args.plot_frame}"
            raise ura.UraError(f"there is {which} to plot")
        frame_plot.save_frame_plot(scheme, plotted.frame, args.plot, plotted.number, args.force)


def _to_plot(
    kept: DecodedFrame | None, result: DecodedFrame, wanted: int | None
) -> DecodedFrame | None:
    """The frame asked for, or else the first with a message, or else the first."""
    if wanted is not None:
        return result if result.number == wanted else kept
    return result if kept is None or (result.payloads and not kept.payloads) else kept
