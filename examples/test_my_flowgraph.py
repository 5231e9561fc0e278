"""A headless test of a flowgraph, to copy and change. Run it with `pytest test_my_flowgraph.py`."""

import time

import pmt
from gnuradio import blocks, gr, ura

SCHEME = ura.Scheme(12, 12, 128, "fourier", packets=True)
ANTENNAS = 8


def send(texts, snr_db=5, timeout=60):
    """Send each text from its own transmitter, and return the texts that arrive."""
    top = gr.top_block()
    model = ura.channels.EqualPower(snr_db)
    air = ura.channel(SCHEME, len(texts), ANTENNAS, model=model, seed=1, vector=True)
    for user, text in enumerate(texts):
        strobe = blocks.message_strobe(pmt.intern(text), 100)
        splitter = ura.packet_splitter(SCHEME)
        transmitter = ura.transmitter(SCHEME, continuous=True)
        top.msg_connect(strobe, "strobe", splitter, "packets")
        top.msg_connect(splitter, "messages", transmitter, "messages")
        top.connect(transmitter, (air, user))

    receiver = ura.receiver(SCHEME, ANTENNAS, vector=True, threads=1)
    joiner = ura.packet_joiner(SCHEME)
    store = blocks.message_debug()
    top.connect(air, receiver)  # Put the blocks that you want to test in this line.
    top.msg_connect(receiver, "frames", joiner, "frames")
    top.msg_connect(joiner, "packets", store, "store")

    def arrived():
        pdus = [store.get_message(index) for index in range(store.num_messages())]
        return {bytes(pmt.u8vector_elements(pmt.cdr(pdu))).decode() for pdu in pdus}

    # Strobes never end, so wait for the result and then stop the flowgraph.
    deadline = time.monotonic() + timeout
    top.start()
    while len(arrived()) < len(texts) and time.monotonic() < deadline:
        time.sleep(0.05)
    top.stop()
    top.wait()
    return arrived()


def test_three_senders_get_through_at_once():
    texts = {"Gate 4 is open", "Boiler at 71 °C", "The pump in hall 2 has stopped"}
    assert send(texts) == texts


def test_senders_under_the_noise_get_through_too():
    texts = {"sensor 11", "sensor 12", "sensor 21"}
    assert send(texts, snr_db=-8) == texts
