import socket

import numpy as np
import pmt
from gnuradio import blocks, gr, network
from gnuradio import pdu as stock_pdu
from gnuradio import ura as gr_ura
from gnuradio.ura.support.pdus import to_pmt

import ura
from tests.gr_ura.flowgraphs import SMALL, Inbox, finish, logged, pdu, post, run, wait_for

SCHEME = ura.Scheme(slots=8, slot_bits=12, slot_length=64, codebook="fourier", scramble=True)


class Link:
    """Splitter, transmitter, channel, receiver and joiner."""

    def __init__(self):
        self.top = top = gr.top_block()
        self.splitter, self.joiner = gr_ura.packet_splitter(SCHEME), gr_ura.packet_joiner(SCHEME)
        transmitter, receiver = gr_ura.transmitter(SCHEME), gr_ura.receiver(SCHEME, 4, threads=1)
        air = gr_ura.channel(SCHEME, 1, 4, model=ura.channels.EqualPower(15))
        top.msg_connect(self.splitter, "messages", transmitter, "messages")
        top.connect(transmitter, air)
        for antenna in range(4):
            top.connect((air, antenna), (receiver, antenna))
        top.msg_connect(receiver, "frames", self.joiner, "frames")
        self.inbox = Inbox(top, self.joiner, "packets")

    def run_until(self, count):
        self.top.start()
        try:
            wait_for(lambda: len(self.inbox) >= count)
        finally:
            self.top.stop()
            self.top.wait()
        return [payload for _, payload in self.inbox.pdus][:count]


def report(number, bits):
    payloads = b"".join(ura.pack(bits))
    distances = {"distances": 100 + np.arange(len(bits), dtype=np.float32)}
    return to_pmt({"frame": number, "messages": len(bits), "payloads": payloads} | distances)


def test_packets_of_any_length_arrive_whole_and_the_flowgraph_ends():
    link, payloads = Link(), [b"", b"abc", bytes(13), b"same", b"same", bytes(range(60))]
    for payload in payloads:
        post(link.splitter, pdu(payload), "packets")
    finish(link.splitter)
    run(link.top)
    assert [payload for _, payload in link.inbox.pdus] == payloads
    metadata = link.inbox.pdus[2][0]
    assert metadata["frame"] == 3 and 5 < metadata["snr_db"] < 25
    assert (link.splitter.packets, link.joiner.packets.delivered, link.joiner.packets.lost) == (
        6,
        6,
        0,
    )


def test_a_message_strobe_needs_no_glue():
    link = Link()
    strobe = blocks.message_strobe(pmt.intern("71 °C"), 100)
    link.top.msg_connect(strobe, "strobe", link.splitter, "packets")
    assert link.run_until(2) == ["71 °C".encode()] * 2


def test_random_pdu_needs_no_glue():
    link, source = Link(), stock_pdu.random_pdu(1, 30, 0xFF, 1)
    link.top.msg_connect(source, "pdus", link.splitter, "packets")
    sent = Inbox(link.top, source, "pdus")
    for _ in range(3):
        post(source, pmt.PMT_T, "generate")
    arrived = link.run_until(3)
    assert arrived == [payload for _, payload in sent.pdus][:3]


def test_socket_pdu_needs_no_glue_in_either_direction():
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.bind(("127.0.0.1", 0))
        peer.settimeout(60)
        link = Link()
        port = network.socket_pdu("UDP_CLIENT", "127.0.0.1", str(peer.getsockname()[1]))
        link.top.msg_connect(port, "pdus", link.splitter, "packets")
        link.top.msg_connect(link.joiner, "packets", port, "pdus")
        link.top.start()
        try:
            post(link.splitter, pdu(b"where are you?"), "packets")
            _, address = peer.recvfrom(100)
            peer.sendto(b"here, on the loopback\n", address)
            assert peer.recv(100) == b"here, on the loopback\n"
        finally:
            link.top.stop()
            link.top.wait()


def test_the_splitter_counts_what_it_refuses_and_goes_on(capfd):
    top, splitter = gr.top_block(), gr_ura.packet_splitter(SCHEME)
    inbox = Inbox(top, splitter, "messages")
    floats = pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [0.0]))
    for message in (pdu(bytes(4097)), floats, pmt.PMT_NIL, pmt.to_pmt({"a": 1}), pdu(b"ok")):
        post(splitter, message, "packets")
    finish(splitter)
    run(top)
    assert (splitter.refused, splitter.packets, len(inbox)) == (4, 1, 1)
    assert "at most 4096 bytes" in logged(capfd)


def test_the_joiner_counts_and_reports_a_packet_that_lost_a_fragment(capfd):
    packets, rng = ura.Packets(SCHEME), np.random.default_rng(0)
    whole, broken = packets.split(bytes(20), rng), packets.split(bytes(range(20)), rng)
    top, joiner = gr.top_block(), gr_ura.packet_joiner(SCHEME)
    inbox, reports = Inbox(top, joiner, "packets"), Inbox(top, joiner, "reports")
    for number in range(3):
        rows = [whole[number]] if number == 1 else [whole[number], broken[number]]
        post(joiner, report(number, np.array(rows)), "frames")
    finish(joiner)
    run(top)
    assert inbox.pdus == [({"frame": 2, "distance": 100}, bytes(20))]
    assert [each["packets_waiting"] for each in reports.dicts] == [2, 2, 1]
    assert (joiner.packets.delivered, joiner.packets.lost) == (1, 1)
    assert logged(capfd).count("a packet is lost") == 1


def test_a_joiner_wired_to_the_wrong_port_names_the_right_one(capfd):
    top, joiner = gr.top_block(), gr_ura.packet_joiner(SCHEME)
    Inbox(top, joiner, "packets")
    post(joiner, pdu(bytes(12)), "frames")
    finish(joiner)
    run(top)
    assert "the receiver's 'frames' port" in logged(capfd)


def test_a_transmitter_counts_refused_pdus_and_points_to_the_splitter(capfd):
    top, transmitter = gr.top_block(), gr_ura.transmitter(SMALL)
    top.connect(transmitter, blocks.null_sink(gr.sizeof_gr_complex))
    for message in (pdu(b"abc"), pdu(bytes(13)), pmt.intern("text"), pdu(bytes(6))):
        post(transmitter, message)
    finish(transmitter)
    run(top)
    assert transmitter.refused == 3
    assert logged(capfd).count("Packet Splitter") == 2
