"""Small parts from which the block tests build their flowgraphs."""

import functools
import threading
import time

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio import ura as gr_ura

import ura
from ura.channels import EqualPower

SMALL = ura.Scheme(slots=4, slot_bits=12, slot_length=128, codebook="fourier")
PATIENCE = 60
"""Seconds after which a flowgraph counts as hung."""


def pdu(payload):
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(payload), list(payload)))


def post(block, message, port="messages"):
    block.to_basic_block()._post(pmt.intern(port), message)


def finish(block):
    """Tell a block that no more messages will come, as an upstream block does when it ends."""
    post(block, pmt.cons(pmt.intern("done"), pmt.from_long(1)), "system")


def random_bits(scheme, count, seed=0):
    return np.random.default_rng(seed).integers(2, size=(count, scheme.message_bits), dtype="u1")


def tag(offset, key, value=True):
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": pmt.to_pmt(value)})


def tags_of(sink, key):
    found = map(gr.tag_to_python, sink.tags())
    return [(each.offset, each.value) for each in found if each.key == key]


def feed(top, block, samples, vector=False, tags=(), repeat=False):
    """Play (antennas, n) samples into a block, and return the sources."""
    if vector:
        sources = [blocks.vector_source_c(samples.T.ravel(), repeat, len(samples), tags)]
    else:
        sources = [blocks.vector_source_c(row, repeat, 1, tags) for row in samples]
    for port, source in enumerate(sources):
        top.connect(source, (block, port))
    return sources


class Inbox:
    """Keeps what a block publishes on one port."""

    def __init__(self, top, block, port):
        self._store = blocks.message_debug()
        top.msg_connect(block, port, self._store, "store")

    def __len__(self):
        return self._store.num_messages()

    @property
    def raw(self):
        return [self._store.get_message(index) for index in range(len(self))]

    @property
    def dicts(self):
        return [pmt.to_python(message) for message in self.raw]

    @property
    def pdus(self):
        """(metadata, payload) of each PDU."""
        return [
            (pmt.to_python(pmt.car(each)), bytes(pmt.u8vector_elements(pmt.cdr(each))))
            for each in self.raw
        ]

    @property
    def by_frame(self):
        """The set of payloads under each frame number."""
        frames = {}
        for metadata, payload in self.pdus:
            frames.setdefault(metadata["frame"], set()).add(payload)
        return frames


def run(top, max_noutput_items=10_000_000):
    """`top.run()`, but a flowgraph that does not end fails the test."""
    hung = threading.Event()
    timer = threading.Timer(PATIENCE, lambda: (hung.set(), top.stop()))
    timer.start()
    try:
        top.run(max_noutput_items)
    finally:
        timer.cancel()
        timer.join()
    assert not hung.is_set(), "the flowgraph did not end"


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "the flowgraph made no progress"
        time.sleep(0.005)


def logged(capfd):
    """What GNU Radio has logged, whichever stream it is set to use."""
    return "".join(capfd.readouterr())


@functools.cache
def frames_of(count, antennas=4, users=3, scheme=SMALL):
    """Easy frames as one (antennas, n) stream, and the payloads under each frame number."""
    model = EqualPower(10)
    truths = [ura.simulate(scheme, users, antennas, model, seed=seed) for seed in range(count)]
    samples = np.hstack([truth.samples for truth in truths])
    samples.flags.writeable = False
    return samples, {number: set(ura.pack(truth.bits)) for number, truth in enumerate(truths)}


class Reception:
    """A flowgraph that plays samples into a receiver, and keeps what comes out."""

    def __init__(self, samples, scheme=SMALL, tags=(), repeat=False, top=None, **options):
        self.top = top or gr.top_block()
        self.block = gr_ura.receiver(scheme, len(samples), **{"threads": 1, **options})
        self.sources = feed(self.top, self.block, samples, options.get("vector"), tags, repeat)
        self.messages = Inbox(self.top, self.block, "messages")
        self.frames = Inbox(self.top, self.block, "frames")

    def run(self, *args):
        run(self.top, *args)
        return self

    @property
    def statuses(self):
        return [(report["frame"], report["status"]) for report in self.frames.dicts]


def recorded(top, block, antennas, vector=False):
    """Connect sinks to a block's antennas, and return a function that gives (antennas, n)."""
    sinks = [blocks.vector_sink_c(antennas if vector else 1) for _ in range(vector or antennas)]
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)

    def samples():
        if vector:
            return np.array(sinks[0].data(), np.complex64).reshape(-1, antennas).T
        return np.array([sink.data() for sink in sinks], np.complex64)

    samples.sinks = sinks
    return samples
