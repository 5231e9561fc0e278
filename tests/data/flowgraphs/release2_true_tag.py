"""Written for a152ddd: a radio at 2.4 MS/s and off centre, whose tag gives its rate."""

import json

import numpy as np
import pmt
from gnuradio import blocks, gr, ura
from scipy.signal import resample_poly

waveform, rng = ura.FreeRunning(), np.random.default_rng(0)
sent = [b"one", b"and another"]
air = rng.normal(0, 0.01, 60_000).view(complex)
for start, payload in zip((1000, 6000), sent):
    burst = waveform.burst(payload, rng)
    air[start : start + len(burst)] += burst
air = resample_poly(air, 12, 5)
air *= np.exp(2j * np.pi * 300e3 / 2.4e6 * np.arange(len(air)))

rate = gr.python_to_tag({"offset": 0, "key": pmt.intern("rx_rate"), "value": pmt.to_pmt(2.4e6)})
top, store = gr.top_block(), blocks.message_debug()
radio = blocks.vector_source_c(air, tags=[rate])
receiver = ura.free_receiver(waveform, 1, threads=1, shift=300e3)
top.connect(radio, receiver)
top.connect(radio, ura.sigmf_sink("release2", 1, waveform=waveform, shift=300e3))
top.msg_connect(receiver, "messages", store, "store")
top.run()

pdus = [store.get_message(index) for index in range(store.num_messages())]
assert [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus] == sent
assert {"start", "time", "duration", "frequency_offset"} < set(pmt.to_python(pmt.car(pdus[0])))
assert (receiver.counts["packets"], receiver.counts["shed"]) == (2, 0)
with open("release2.sigmf-meta") as file:
    assert json.load(file)["global"]["core:sample_rate"] == 2.4e6
print("all arrived")
