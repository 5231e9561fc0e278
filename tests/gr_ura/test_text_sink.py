import pmt
from gnuradio import gr
from gnuradio import ura as gr_ura
from gnuradio.ura.support.pdus import make_pdu

from tests.gr_ura.flowgraphs import finish, pdu, post, run


def test_text_is_printed_and_no_payload_can_control_the_terminal(capsys):
    top, source, sink = gr.top_block(), gr_ura.scoreboard(senders=0), gr_ura.text_sink()
    top.msg_connect(source, "scores", sink, "messages")
    post(sink, make_pdu("café\0\0".encode(), frame=7, snr_db=12.34))
    post(sink, pmt.PMT_F)
    for payload in (b"\x1b[2J", b"a\nb", b"\xff\x00", "\u202eab".encode()):
        post(sink, pdu(payload))
    finish(source)
    run(top)
    lines = capsys.readouterr().out.splitlines()
    assert lines == ['frame 7     12.3 dB  "café"', "1b5b324a", '"a\\nb"', "ff00", "e280ae6162"]
