import numpy as np
from gnuradio import gr
from gnuradio import ura as gr_ura

import ura
from tests.gr_ura.flowgraphs import SMALL, Inbox, feed, random_bits, run


def test_devices_that_answer_a_beacon_arrive_through_it():
    waveform, bits = ura.Waveform(SMALL), random_bits(SMALL, 3)
    streams = np.zeros((4, waveform.frame_samples + 500), np.complex64)
    streams[0, : waveform.beacon_samples] = waveform.beacon()
    streams[1:, waveform.burst_offset : waveform.frame_samples] = waveform.burst(bits)
    top = gr.top_block()
    air = gr_ura.air_channel(
        waveform,
        4,
        4,
        snr_db=(10, 20),
        profile="EVA",
        radius=100,
        vector=True,
        oscillator="typical",
    )
    receiver = gr_ura.air_receiver(waveform, 4, vector=True, threads=1)
    feed(top, air, np.tile(streams, 2))
    top.connect(air, receiver)
    messages, frames = Inbox(top, receiver, "messages"), Inbox(top, receiver, "frames")
    run(top)
    assert messages.by_frame == dict.fromkeys([0, 1], set(ura.pack(bits)))
    assert 0 < abs(frames.dicts[0]["carrier_offset"]) < 25e-6 * 915e6
