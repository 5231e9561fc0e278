"""A headless test of a flowgraph, to copy and change. Run it with `pytest test_my_flowgraph.py`."""

import pmt
from gnuradio import blocks, gr, ura

SCHEME = ura.Scheme(slots=4, slot_bits=12, slot_length=128)  # Small, so fast: 6 bytes a message.
ANTENNAS = 4


def send(payloads, snr_db):
    """Send each payload from its own transmitter, all in one frame, and return those received."""
    top = gr.top_block()
    model = ura.channels.EqualPower(snr_db)
    channel = ura.channel(SCHEME, len(payloads), ANTENNAS, model=model, seed=1, vector=True)
    for user, payload in enumerate(payloads):
        transmitter = ura.transmitter(SCHEME, continuous=True)
        pdu = pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(payload), list(payload)))
        transmitter.to_basic_block()._post(pmt.intern("messages"), pdu)
        top.connect(transmitter, (channel, user))

    # The transmitters would go on with silence for ever, so Head ends the stream after one frame.
    head = blocks.head(ANTENNAS * gr.sizeof_gr_complex, SCHEME.frame_length)
    receiver = ura.receiver(SCHEME, ANTENNAS, vector=True)
    store = blocks.message_debug()
    top.connect(channel, head, receiver)  # Put the blocks that you want to test in this line.
    top.msg_connect(receiver, "messages", store, "store")
    top.run()  # No sleep is needed: every whole frame has been delivered when this returns.

    pdus = [store.get_message(index) for index in range(store.num_messages())]
    return {bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus}


def test_three_users_get_through_at_once():
    payloads = [b"red ox", b"teapot", b"42 mph"]
    assert send(payloads, snr_db=5) == set(payloads)


def test_a_user_far_under_the_noise_gives_no_message():
    assert send([b"unseen"], snr_db=-40) == set()
