"""Turn text or hexadecimal messages into the samples that one sender transmits."""

import argparse
import math
import shlex
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import numpy as np

import ura
from ura.air import BackEnd, FreeRunning, Waveform
from ura.numerics.arrays import BitArray, ComplexArray
from ura.recordings import saving
from ura.recordings.formats.sigmf_extension import AnyWaveform
from ura.recordings.storage.cursors import STANDARD_STREAM
from ura.scheme import AnyScheme
from ura_cli.flags import air_options, free_messages, message_options, options
from ura_cli.outputs import console

_PAUSE_SAMPLES = 4_000
"""Silence after each free-running burst: a thousand symbols."""
_HACKRF_TAIL_SAMPLES = 5 * 131_072
"""At the end of a file, older versions of hackrf_transfer drop a part buffer and four whole."""
_HACKRF_RATES = (2e6, 20e6)
_PIECE_SAMPLES = 1 << 18


class _Signal(NamedTuple):
    """(1, count) pieces that together are `length` samples long, and what they hold, in words."""

    pieces: Iterator[ComplexArray]
    length: int
    content: str


def add_arguments(parser: argparse.ArgumentParser) -> None:
    message_options.add_messages(parser)
    console.add_samples_arguments(parser)
    add = parser.add_argument
    add("--datatype", metavar="TYPE", help="cf32_le (default), ci16_le, cu8, or ci8 for a HackRF")
    add("--seed", type=options.at_least(0), metavar="N", help="fixes the bursts' random waits")
    air_options.add_air(
        parser,
        air="write a beacon and a burst each period, ready for a radio",
        free="write a free-running burst for each message, ready for a radio",
        receive=False,
    )
    options.add_scheme(parser)


def run(args: argparse.Namespace) -> int:
    scheme = options.scheme_from(args)
    waveform = air_options.waveform_from(args, scheme)
    target = saving.check_output(args.output, args.force)
    kind = saving.output_type(args.output, args.datatype)
    if isinstance(waveform, FreeRunning):
        signal = _bursts(args, waveform)
    else:
        signal = _frames(args, scheme, waveform)
    facts: dict[str, object] = {"scheme": scheme, "waveform": waveform}
    notes = []
    if waveform is not None:
        rate = waveform.sample_rate if args.radio_rate is None else args.radio_rate
        facts |= {"sample_rate": rate, "shift": args.shift or 0.0}
        signal = _converted(signal, waveform, rate, args.shift or 0.0)
        if args.free and kind.name == "ci8" and saving.is_raw(args.output):
            signal = _padded(signal, _HACKRF_TAIL_SAMPLES)
            notes.append(_how_to_play(args.output, rate, args.shift or 0.0))
    shape = (1, signal.length)
    saving.save_samples(args.output, signal.pieces, shape, args.force, kind.name, **facts)
    name = "standard output" if args.output == STANDARD_STREAM else target
    for line in (f"{name}: {signal.content}", *notes):
        console.note(line)
    return 0


def _frames(args: argparse.Namespace, scheme: AnyScheme, waveform: Waveform | None) -> _Signal:
    payloads = message_options.payloads_from(args, scheme)
    if scheme.packets:
        messages = np.vstack(list(map(ura.Packets(scheme).split, payloads)))
    else:
        messages = ura.unpack(scheme, payloads)
    rows = messages[:, None]
    if waveform is None:
        length, frames = scheme.frame_length, (ura.encode(scheme, bits) for bits in rows)
    else:
        length = waveform.spacing_samples
        frames = (_on_air(waveform, bits) for bits in rows)
    content = f"{console.counted(len(rows), 'frame')} of {length:,} samples"
    return _Signal(frames, len(rows) * length, content)


def _on_air(waveform: Waveform, bits: BitArray) -> ComplexArray:
    samples = np.zeros((1, waveform.spacing_samples), np.complex64)
    beacon, burst = waveform.beacon(), waveform.burst(bits)
    samples[:, : len(beacon)] = beacon
    samples[:, waveform.burst_offset : waveform.burst_offset + burst.shape[1]] += burst
    return samples


def _bursts(args: argparse.Namespace, waveform: FreeRunning) -> _Signal:
    if not args.messages and args.file is None:
        raise ura.UraError("give the messages either as arguments or with --file")
    payloads, rng = free_messages.payloads_from(args, waveform), np.random.default_rng(args.seed)
    lengths = [waveform.burst_samples(len(payload)) + _PAUSE_SAMPLES for payload in payloads]
    bursts = (waveform.burst(payload, rng) for payload in payloads)
    pieces = (np.pad(burst, (0, n - len(burst)))[None] for burst, n in zip(bursts, lengths))
    content = f"{console.counted(len(payloads), 'burst')} in {sum(lengths):,} samples"
    return _Signal(pieces, sum(lengths), content)


def _converted(signal: _Signal, waveform: AnyWaveform, rate: float, shift: float) -> _Signal:
    """The signal at a radio's rate, and off its centre."""
    back_end = BackEnd(1, rate, waveform.sample_rate, waveform.bandwidth, shift)
    if back_end.idle:
        return signal
    ratio = Fraction(rate) / Fraction(waveform.sample_rate)

    def pieces() -> Iterator[ComplexArray]:
        step = math.ceil(_PIECE_SAMPLES / ratio)
        for piece in signal.pieces:
            for first in range(0, piece.shape[1], step):
                yield back_end.push(piece[:, first : first + step])
        yield back_end.finish()

    length = math.ceil(signal.length * ratio)
    return _Signal(pieces(), length, f"{signal.content}, as {length:,} at {rate:,.10g} a second")


def _padded(signal: _Signal, count: int) -> _Signal:
    pieces = chain(signal.pieces, [np.zeros((1, count), np.complex64)])
    return _Signal(pieces, signal.length + count, f"{signal.content}, and then silence")


def _how_to_play(path: str, rate: float, shift: float) -> str:
    if not _HACKRF_RATES[0] <= rate <= _HACKRF_RATES[1]:
        return "a HackRF runs at 2 to 20 MS/s: for one, add --radio-rate 8e6 --shift 1e6"
    less = f", less the shift of {shift:,.10g} Hz" if shift else ""
    command = f"hackrf_transfer -t {shlex.quote(path)} -s {rate:.0f} -f HZ -x GAIN"
    return f"to send it: {command}, where HZ is the carrier{less}"
