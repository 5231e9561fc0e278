from gnuradio import gr
from gnuradio import ura as ura_blocks

from tests.gr_ura.flowgraphs import Inbox, run
from tests.ura.radio.rtl_tcp_server import RtlTcp, cu8
from tests.ura_cli.captures import Air


def test_the_soapy_source_brings_an_rtl_tcp_servers_packets_to_a_receiver():
    air = Air(free=True)
    with RtlTcp([cu8(air.capture(1, 2.4e6, shift=300e3))]) as server:
        top = gr.top_block()
        source = ura_blocks.soapy_source(server.device, 915e6, 20, radio_rate=2.4e6, shift=300e3)
        receiver = ura_blocks.free_receiver(air.waveform, 1, threads=1)
        top.connect(source, receiver)
        inbox = Inbox(top, receiver, "messages")
        run(top)
    assert sorted(payload.hex() for _, payload in inbox.pdus) == air.sent
    assert ("frequency", 914_700_000) in server.commands and "closed" in source.error
