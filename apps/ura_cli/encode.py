"""Turn text or hexadecimal messages into the samples that one sender transmits."""

import argparse

import numpy as np

import ura
from ura.air import Waveform
from ura.numerics.arrays import BitArray, ComplexArray
from ura.recordings import saving
from ura_cli import air_options, message_options, options, output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    message_options.add_messages(parser)
    output.add_samples_arguments(parser)
    air_options.add_air(parser, "write a beacon and a burst each period, ready for a radio")
    options.add_scheme(parser)


def run(args: argparse.Namespace) -> int:
    scheme = options.scheme_from(args)
    waveform = air_options.waveform_from(args, scheme)
    target = saving.check_output(args.output, args.force)
    payloads = message_options.payloads_from(args, scheme)
    if scheme.packets:
        messages = np.vstack(list(map(ura.Packets(scheme).split, payloads)))
    else:
        messages = ura.unpack(scheme, payloads)
    rows = messages[:, None]
    if waveform is None:
        length, frames = scheme.frame_length, (ura.encode(scheme, bits) for bits in rows)
    else:
        length = max(waveform.period_samples, waveform.frame_samples)
        frames = (_on_air(waveform, bits, length) for bits in rows)
    shape = (1, len(rows) * length)
    saving.save_samples(args.output, frames, shape, args.force, scheme=scheme, waveform=waveform)
    output.note(f"{target}: {output.counted(len(rows), 'frame')} of {length:,} samples")
    return 0


def _on_air(waveform: Waveform, bits: BitArray, length: int) -> ComplexArray:
    samples = np.zeros((1, length), np.complex64)
    beacon, burst = waveform.beacon(), waveform.burst(bits)
    samples[:, : len(beacon)] = beacon
    samples[:, waveform.burst_offset : waveform.burst_offset + burst.shape[1]] += burst
    return samples
