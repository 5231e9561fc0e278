"""Whether a live receiver keeps up: a simulated stream at its real rate, through a flowgraph."""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr
from gnuradio.ura import air_receiver
from gnuradio.ura.support.pdus import field
from gnuradio.ura.support.reports import payloads_in

import ura
from ura.air.simulated.impairments import simulate_air
from ura.files.scheme_file import load_waveform
from ura.scoring import score_payloads

DIFFERENT_FRAMES = 20
# A stream that ends later than this share of its length was held back, as no radio can be.
MAX_LATENESS = 0.03


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scheme", default=Path(__file__).parents[1] / "examples" / "lab.toml")
    parser.add_argument("--antennas", type=int, default=4)
    parser.add_argument("--devices", type=int, default=10)
    parser.add_argument("--frames", type=int, default=300)
    parser.add_argument("--period", type=float, help="seconds, in place of the scheme file's")
    parser.add_argument("--threads", type=int, help="for the decoder (default: every core)")
    args = parser.parse_args()

    waveform = load_waveform(args.scheme)
    waveform = replace(waveform, period=args.period or waveform.period)
    period = waveform.period_samples
    sent = [
        simulate_air(waveform, args.devices, args.antennas, seed=seed, samples=period)
        for seed in range(min(args.frames, DIFFERENT_FRAMES))
    ]
    waveform.receive(sent[0].samples)  # Builds the codebook before the clock starts.
    stream = np.hstack([frame.samples for frame in sent]).T.ravel()

    top, item = gr.top_block(), gr.sizeof_gr_complex * args.antennas
    receiver = air_receiver(waveform, args.antennas, threads=args.threads, vector=True, live=True)
    throttle, store = blocks.throttle(item, waveform.sample_rate), blocks.message_debug()
    source = blocks.vector_source_c(stream, True, args.antennas)
    head = blocks.head(item, args.frames * period)
    for block in (source, head, throttle):
        block.set_min_output_buffer(1 << 15)  # A radio's driver holds at least as much.
    top.connect(source, head, throttle, receiver)
    top.msg_connect(receiver, "frames", store, "store")
    began, cpu = time.perf_counter(), time.process_time()
    top.run()
    elapsed, cpu = time.perf_counter() - began, time.process_time() - cpu

    reports = [store.get_message(index) for index in range(store.num_messages())]
    score = ura.Score()
    for report in reports:
        bits = sent[field(report, "frame") % len(sent)].bits
        score += score_payloads(ura.pack(bits), payloads_in(report))
    shares = np.array([field(report, "decode_seconds") for report in reports]) / waveform.period
    air_time, decoded = args.frames * waveform.period, receiver.counts["decoded"]
    print(f"{air_time:.1f} s of air at {waveform.sample_rate:g} samples/s took {elapsed:.1f} s")
    print(f"frames: {decoded} of {args.frames} decoded, {receiver.counts['dropped']} dropped")
    print(f"messages: {score.sent} sent, {score.missed} missed, {score.false} false")
    print(f"decoding took {np.median(shares):.0%} of a period, and at most {shares.max():.0%}")
    print(f"the flowgraph used {cpu / elapsed:.2f} cores, beside the decoding processes")
    kept_up = decoded == args.frames and elapsed < air_time * (1 + MAX_LATENESS) + waveform.period
    print("it keeps up" if kept_up else "it does NOT keep up")
    return 0 if kept_up else 1


if __name__ == "__main__":
    raise SystemExit(main())
