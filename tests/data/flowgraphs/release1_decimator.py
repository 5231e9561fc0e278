"""Written for 4c2dc3e: a radio at 2 MS/s, a stock decimator, a receiver and a recording."""

import json

import numpy as np
import pmt
from gnuradio import blocks, filter, gr, ura
from scipy.signal import resample_poly

from ura import unpack
from ura.air import Bench

scheme = ura.Scheme(4, 12, 128, "fourier")
waveform = ura.Waveform(scheme, period=0.01)
sent = [b"first.", b"second", b"third."]
air = np.random.default_rng(0).normal(0, 0.01, 62_000).view(complex)
for number, payload in enumerate(sent):
    frame = Bench(waveform, np.ones((1, 1))).frame(unpack(scheme, [payload]))[0]
    air[500 + 10_000 * number :][: len(frame)] += frame

rate = gr.python_to_tag({"offset": 0, "key": pmt.intern("rx_rate"), "value": pmt.from_double(2e6)})
top, store = gr.top_block(), blocks.message_debug()
radio = blocks.vector_source_c(resample_poly(air, 2, 1), tags=[rate])
decimator = filter.fir_filter_ccf(2, filter.firdes.low_pass(1, 2e6, 400e3, 100e3))
receiver = ura.air_receiver(waveform, 1, threads=1)
top.connect(radio, decimator, receiver)
top.connect(decimator, ura.sigmf_sink("release1", 1, waveform=waveform))
top.msg_connect(receiver, "messages", store, "store")
top.run()

pdus = [store.get_message(index) for index in range(store.num_messages())]
assert [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus] == sent
assert receiver.counts == {"decoded": 3, "dropped": 0, "refused": 0}
with open("release1.sigmf-meta") as file:
    assert json.load(file)["global"]["core:sample_rate"] == 1e6
print("all arrived")
