import time

from gnuradio import gr, ura
from gnuradio.ura.support.pdus import make_pdu

from tests.gr_ura.flowgraphs import finish, pdu, post, run
from tests.gr_ura.windows import column, label, open_application
from ura.trial import TrialPayload

setup_module = open_application


def test_each_device_has_a_row_and_other_packets_have_none():
    top, source, display = gr.top_block(), ura.scoreboard(senders=0), ura.device_display()
    top.msg_connect(source, "scores", display, "messages")
    widget = display.widget()
    widget.redraw()
    assert "--test-device" in label(widget, "summary")
    for counter, snr_db in ((0, 8.0), (1, 9.0), (3, 13.0)):
        fields = {
            "snr_db": snr_db,
            "frequency_offset": -2500.0,
            "bearing": 90.0,
            "utc": time.time() - 3 * 3600,
        }
        post(display, make_pdu(bytes(TrialPayload(12, 1, counter)), time=60 * counter, **fields))
    post(display, pdu(bytes(TrialPayload(3, 1, 0)) + b"\0"))
    post(display, pdu(b"t=21.4"))
    finish(source)
    run(top)
    widget.redraw()

    three, twelve = zip(*(column(widget, number) for number in range(10)))
    assert three[:8] == ("3", "1", "0", "0.0", "0", "0", "", "")
    assert twelve == ("12", "3", "1", "25.0", "0", "0", "10.0", "-2.5", "90°", "3 h ago")
    assert label(widget, "summary").startswith("2 devices, 0 silent: 4 heard, at least 1 lost")
    (east,), (north,) = widget._compass.points.getData()
    assert east > 0.2 and abs(north) < 1e-6
    assert display.table.to_csv().splitlines()[2].startswith("12,3,1,0.25,")
