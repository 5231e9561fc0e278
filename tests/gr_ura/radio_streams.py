"""The tags of radio streams, for the tests of the over-the-air blocks."""

from fractions import Fraction

import numpy as np
import pmt
from gnuradio import blocks, gr
from scipy.signal import resample_poly

import ura
from tests.gr_ura.flowgraphs import SMALL, run, tag, tags_of

WAVEFORM = ura.Waveform(SMALL, period=0.01)
EPOCH = 1_800_000_000
"""A radio's clock may hold the date, which leaves one float no room for a fraction of a sample."""


def stamp(offset, sample):
    """The tags that a radio puts on item `offset`, if that is its sample number `sample`."""
    time = pmt.make_tuple(pmt.from_uint64(EPOCH), pmt.from_double(0.995 + sample / 1e6))
    rx_time = gr.python_to_tag({"offset": offset, "key": pmt.intern("rx_time"), "value": time})
    return [rx_time, tag(offset, "rx_rate", 1e6)]


def record(top, block, outputs=1, count=None, max_noutput_items=10_000_000):
    """Run the flowgraph, and return a sink for each of the block's outputs."""
    sinks = [blocks.vector_sink_c() for _ in range(outputs)]
    for port, sink in enumerate(sinks):
        head = [blocks.head(gr.sizeof_gr_complex, count)] if count else []
        top.connect((block, port), *head, sink)
    run(top, max_noutput_items)
    return sinks


def bursts_in(sink):
    """Each timed burst's (seconds, fraction) and samples. Its four tags must agree."""
    samples, lengths = np.array(sink.data(), np.complex64), tags_of(sink, "packet_len")
    assert tags_of(sink, "tx_sob") == [(start, True) for start, _ in lengths]
    assert tags_of(sink, "tx_eob") == [(start + length - 1, True) for start, length in lengths]
    assert sum(length for _, length in lengths) == len(samples)
    times = dict(tags_of(sink, "tx_time"))
    return [(times[start], samples[start : start + length]) for start, length in lengths]


def at_radio_rate(samples, waveform, radio_rate, shift):
    """(antennas, n) samples as a radio at another rate and tuning records them, by SciPy."""
    ratio = Fraction(radio_rate) / Fraction(waveform.sample_rate)
    faster = resample_poly(samples, ratio.numerator, ratio.denominator, axis=1)
    return faster * np.exp(2j * np.pi * shift / radio_rate * np.arange(faster.shape[1]))
