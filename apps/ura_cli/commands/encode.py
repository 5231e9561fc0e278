"""Turn text or hexadecimal messages into the samples that one sender transmits."""

import argparse
import math
import shlex
from collections.abc import Iterator
from itertools import chain

import numpy as np

import ura
from ura.air import BackEnd, FreeRunning, Waveform
from ura.numerics.arrays import BitArray, ComplexArray
from ura.recordings import saving
from ura.recordings.storage.cursors import STANDARD_STREAM
from ura.scheme import AnyScheme
from ura_cli.flags import air_options, message_options, options
from ura_cli.flags.adding import adder
from ura_cli.outputs import console

_PAUSE_SAMPLES = 4_000
"""Silence after each free-running burst: a thousand symbols."""
_HACKRF_TAIL_SAMPLES = 5 * 131_072
"""At the end of a file, older versions of hackrf_transfer drop a part buffer and four whole."""
_HACKRF_RATES = (2e6, 20e6)
_PIECE_SAMPLES = 1 << 18

_Pieces = Iterator[ComplexArray]
"""Each is (1, count)."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    message_options.add_messages(parser)
    console.add_samples_arguments(parser)
    add = adder(parser)
    add("--datatype TYPE", "cf32_le (default), ci16_le, cu8, or ci8 for a HackRF")
    add("--seed N", "fixes the bursts' random waits", least=0)
    air_options.add_air(
        parser,
        air="write a beacon and a burst each period, ready for a radio",
        free="write a free-running burst for each message, ready for a radio",
        receive=False,
    )
    options.add_scheme(parser)


def run(args: argparse.Namespace) -> None:
    scheme = options.scheme_from(args)
    waveform = air_options.waveform_from(args, scheme)
    target = saving.check_output(args.output, args.force)
    kind = saving.output_type(args.output, args.datatype)
    if isinstance(waveform, FreeRunning):
        pieces, content = _bursts(args, waveform)
    else:
        pieces, content = _frames(args, scheme, waveform)
    facts: dict[str, object] = {"scheme": scheme, "waveform": waveform}
    notes, pace, shift = [], "", args.shift or 0.0
    if waveform is not None:
        rate = waveform.sample_rate if args.radio_rate is None else args.radio_rate
        facts, pace = facts | {"sample_rate": rate, "shift": shift}, f" at {rate:,.10g} a second"
        back_end = BackEnd(1, rate, waveform.sample_rate, waveform.bandwidth, shift)
        pieces = _converted(pieces, back_end)
        if args.free and kind.name == "ci8" and saving.is_raw(args.output):
            pieces = chain(pieces, [np.zeros((1, _HACKRF_TAIL_SAMPLES), np.complex64)])
            notes.append(_how_to_play(args.output, rate, shift))
    length = saving.save_samples(args.output, pieces, 1, args.force, kind.name, **facts)
    name = "standard output" if args.output == STANDARD_STREAM else target
    console.note(f"{name}: {content} in {length:,} samples{pace}", *notes)


def _frames(
    args: argparse.Namespace, scheme: AnyScheme, air: Waveform | None
) -> tuple[_Pieces, str]:
    payloads = message_options.payloads_from(args, scheme)
    if scheme.packets:
        messages = np.vstack(list(map(ura.Packets(scheme).split, payloads)))
    else:
        messages = ura.unpack(scheme, payloads)
    frames = (_on_air(air, bits) if air else ura.encode(scheme, bits) for bits in messages[:, None])
    return frames, console.counted(len(messages), "frame")


def _on_air(waveform: Waveform, bits: BitArray) -> ComplexArray:
    samples = np.zeros((1, waveform.spacing_samples), np.complex64)
    beacon, burst = waveform.beacon(), waveform.burst(bits)
    samples[:, : len(beacon)] = beacon
    samples[:, waveform.burst_offset : waveform.burst_offset + burst.shape[1]] += burst
    return samples


def _bursts(args: argparse.Namespace, waveform: FreeRunning) -> tuple[_Pieces, str]:
    payloads = message_options.bursts_from(args, waveform, required=True)
    rng = np.random.default_rng(args.seed)
    lengths = [waveform.burst_samples(len(payload)) + _PAUSE_SAMPLES for payload in payloads]
    bursts = (waveform.burst(payload, rng) for payload in payloads)
    pieces = (np.pad(burst, (0, n - len(burst)))[None] for burst, n in zip(bursts, lengths))
    return pieces, console.counted(len(payloads), "burst")


def _converted(pieces: _Pieces, back_end: BackEnd) -> _Pieces:
    """The signal at a radio's rate, and off its centre."""
    step = math.ceil(_PIECE_SAMPLES * back_end.sample_rate / back_end.radio_rate)
    for piece in pieces:
        for first in range(0, piece.shape[1], step):
            yield back_end.push(piece[:, first : first + step])
    yield back_end.finish()


def _how_to_play(path: str, rate: float, shift: float) -> str:
    if not _HACKRF_RATES[0] <= rate <= _HACKRF_RATES[1]:
        return "a HackRF runs at 2 to 20 MS/s: for one, add --radio-rate 8e6 --shift 1e6"
    less = f", less the shift of {shift:,.10g} Hz" if shift else ""
    command = f"hackrf_transfer -t {shlex.quote(path)} -s {rate:.0f} -f HZ -x GAIN"
    return f"to send it: {command}, where HZ is the carrier{less}"
