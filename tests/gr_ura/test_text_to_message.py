from dataclasses import replace

import pmt
import pytest
from gnuradio import gr
from gnuradio import ura as gr_ura

import ura
from tests.gr_ura.flowgraphs import SMALL, Inbox, finish, logged, pdu, post, run


def convert(*messages, scheme=SMALL):
    top, block = gr.top_block(), gr_ura.text_to_message(scheme)
    inbox = Inbox(top, block, "messages")
    for message in messages:
        post(block, message, "text")
    finish(block)
    run(top)
    return [payload for _, payload in inbox.pdus]


@pytest.mark.parametrize(
    "message",
    [
        pmt.intern("hé"),
        pmt.cons(pmt.intern("key"), pmt.intern("hé")),
        pdu("hé\r\n".encode()),
        pdu("hé".encode("utf-8-sig")),
    ],
)
def test_each_form_of_text_gives_the_same_padded_payload(message):
    assert convert(message) == [b"h\xc3\xa9\0\0\0"]


def test_long_lines_are_cut_between_characters_and_blank_ones_send_nothing():
    payloads = convert(pmt.intern("abcde€fghi\n\nz"))
    assert payloads == [b"abcde\0", "€fgh".encode(), b"i\0\0\0\0\0", b"z\0\0\0\0\0"]


@pytest.mark.parametrize(("scramble", "warnings"), [(False, 1), (True, 0)])
def test_unscrambled_text_gets_one_warning_that_names_the_setting(capfd, scramble, warnings):
    convert(pmt.intern("a"), pmt.intern("b"), scheme=replace(SMALL, scramble=scramble))
    assert logged(capfd).count("scramble=True") == warnings


def test_with_packets_each_line_is_one_packet(capfd):
    scheme = replace(SMALL, packets=True)
    fragments = ura.unpack(scheme, convert(pmt.intern("abcde€fghi\n\nz"), scheme=scheme))
    assert ura.Packets(scheme).join(fragments) == ["abcde€fghi".encode(), b"z"]
    assert logged(capfd) == ""


def test_what_is_not_text_is_logged_and_the_block_goes_on(capfd):
    assert convert(pmt.from_long(1), pdu(b"\xff\xfe"), pmt.intern("ok")) == [b"ok\0\0\0\0"]
    log = logged(capfd)
    assert "must be text" in log
    assert "not UTF-8" in log


def test_eight_sensors_with_alike_texts_arrive_through_the_default_scheme():
    scheme, top = ura.Scheme(), gr.top_block()
    air = gr_ura.channel(scheme, 8, 8, model=ura.channels.EqualPower(5), seed=1, vector=True)
    texts = [[f"b{n // 4} r{n % 4} t2{n % 3} n{turn}" for turn in range(4)] for n in range(8)]
    for sensor, lines in enumerate(texts):
        source, transmitter = gr_ura.text_to_message(scheme), gr_ura.transmitter(scheme)
        top.msg_connect(source, "messages", transmitter, "messages")
        top.connect(transmitter, (air, sensor))
        post(source, pmt.intern("\n".join(lines)), "text")
        finish(source)
    top.connect(air, receiver := gr_ura.receiver(scheme, 8, vector=True, threads=1))
    inbox = Inbox(top, receiver, "messages")
    run(top)
    arrived = [payload.rstrip(b"\0").decode() for _, payload in inbox.pdus]
    assert sorted(arrived) == sorted(line for lines in texts for line in lines)
