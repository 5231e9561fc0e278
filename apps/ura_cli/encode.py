"""Turn text or hexadecimal messages into the samples that one sender transmits, a frame each."""

import argparse

import numpy as np

import ura
from ura import messages
from ura.air import Waveform
from ura.arrays import BitArray, ComplexArray
from ura.recordings import saving
from ura.scheme import AnyScheme
from ura_cli import air_options, options, output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("messages", nargs="*", metavar="MESSAGE", help="text, or with --hex its bytes")
    add("--file", metavar="FILE", help="read a message from each line; - is standard input")
    add("--hex", action="store_true", help="the messages are hexadecimal")
    add("--encoding", metavar="NAME", help="of --file, if it is in a code page such as cp1252")
    output.add_samples_arguments(parser)
    air_options.add_air(parser, "write a beacon and a burst each period, ready for a radio")
    options.add_scheme(parser)


def run(args: argparse.Namespace) -> int:
    scheme = options.scheme_from(args)
    waveform = air_options.waveform_from(args, scheme)
    target = saving.check_output(args.output, args.force)
    payloads = _payloads(scheme, args)
    rows = (ura.unpack(scheme, [payload]) for payload in payloads)
    if waveform is None:
        length, frames = scheme.frame_length, (ura.encode(scheme, bits) for bits in rows)
    else:
        length = max(waveform.period_samples, waveform.frame_samples)
        frames = (_on_air(waveform, bits, length) for bits in rows)
    shape = (1, len(payloads) * length)
    saving.save_samples(args.output, frames, shape, args.force, scheme=scheme, waveform=waveform)
    output.note(f"{target}: {output.counted(len(payloads), 'frame')} of {length:,} samples")
    return 0


def _payloads(scheme: AnyScheme, args: argparse.Namespace) -> list[bytes]:
    if bool(args.messages) == (args.file is not None):
        raise ura.UraError("give the messages either as arguments or with --file")
    if args.file is not None:
        return messages.read_messages(scheme, args.file, args.hex, args.encoding)
    convert = messages.from_hex if args.hex else messages.from_text
    return [convert(scheme, message) for message in args.messages]


def _on_air(waveform: Waveform, bits: BitArray, length: int) -> ComplexArray:
    samples = np.zeros((1, length), np.complex64)
    beacon, burst = waveform.beacon(), waveform.burst(bits)
    samples[:, : len(beacon)] = beacon
    samples[:, waveform.burst_offset : waveform.burst_offset + burst.shape[1]] += burst
    return samples
