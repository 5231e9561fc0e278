import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import ura as ura_blocks

import ura
from tests.gr_ura.flowgraphs import Inbox, logged, run, tags_of, wait_for
from tests.ura.radio.heimdall import Heimdall, dummy, frame, frames_of
from tests.ura_cli.captures import Air


def source_for(server, **options):
    ports = {"port": server.port, "control_port": server.control_port}
    return ura_blocks.kraken_source("127.0.0.1", 915e6, 20, **ports, **options)


def test_five_channels_reach_a_receiver_and_the_servers_end_is_logged(capfd):
    air = Air(free=True)
    script = frames_of(air.capture(5, 2.4e6, shift=300e3), 30_000)
    with Heimdall(script, frequency=914.7e6) as server:
        top, source = gr.top_block(), source_for(server, vector=True, shift=300e3)
        receiver = ura_blocks.free_receiver(air.waveform, 5, vector=True, threads=1)
        top.connect(source, receiver)
        inbox = Inbox(top, receiver, "messages")
        run(top)
    assert sorted(payload.hex() for _, payload in inbox.pdus) == air.sent
    assert "closed the connection" in source.error and source.error in logged(capfd)


def test_a_gap_is_tagged_and_the_gain_changes_while_it_runs():
    level = frame(np.full((5, 1000), 0.5))

    def script():
        yield from (level, level, dummy())
        while True:
            yield level

    with Heimdall(script(), rate=1e6, live=True) as server:
        top, source = gr.top_block(), source_for(server, channels=1)
        sink = blocks.vector_sink_c()
        top.connect(source, sink)
        top.start()
        wait_for(lambda: len(tags_of(sink, "rx_rate")) > 1)
        source.set_gain(40)
        wait_for(lambda: ("GAIN", [402] * 5) in server.commands)
        top.stop()
        top.wait()
    assert tags_of(sink, "rx_freq")[0] == (0, 915e6) and set(sink.data()) == {0.5}
    assert server.requests[-1] == b"q"


@pytest.mark.parametrize("host", ["", " ", "127.0.0.1,port=1"])
def test_it_has_no_host_of_its_own(host):
    with pytest.raises(ura.UraError, match="name or"):
        ura_blocks.kraken_source(host, 915e6)
