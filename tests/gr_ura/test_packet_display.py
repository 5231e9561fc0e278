import numpy as np
import pytest
from gnuradio import gr, ura
from gnuradio.ura.support.pdus import make_pdu

from tests.gr_ura.flowgraphs import finish, logged, pdu, post, run
from tests.gr_ura.windows import colours_in, column, label, open_application, pg
from ura.trial import TrialPayload

setup_module = open_application


def window(received, sent=()):
    """Each packet is a time, a carrier offset and a payload."""
    top, source = gr.top_block(), ura.scoreboard(senders=0)
    display = ura.packet_display(ura.FreeRunning(), seconds=1)
    top.msg_connect(source, "scores", display, "messages")
    top.msg_connect(source, "scores", display, "sent")
    post(display, pdu(b"from another receiver"))
    for port, packets in (("messages", received), ("sent", sent)):
        for time, offset, payload in packets:
            fields = {"time": time, "duration": 0.1, "frequency_offset": offset, "snr_db": 9}
            post(display, make_pdu(payload, **fields), port)
    finish(source)
    run(top)
    widget = display.widget()
    widget.show()
    widget.redraw()
    return widget


def middle_of(widget, colour):
    """The time and the kHz around which the plot has a colour."""
    plot = widget.findChild(pg.PlotWidget)
    rows, columns = np.nonzero(colours_in(plot) == colour)
    point = plot.getPlotItem().getViewBox().mapSceneToView(pg.Point(columns.mean(), rows.mean()))
    return point.x(), point.y()


def test_each_burst_is_drawn_at_its_true_size_and_darker_where_two_collide(capfd):
    from gnuradio.ura.support.displays.widget_parts import COLOURS

    test = bytes(TrialPayload(7, 1, 5))
    packets = [(0.2, -20e3, b"<b>first"), (0.25, 10e3, test), (0.7, 30e3, b"\x1b[2J")]
    widget = window(packets)
    assert column(widget, -1) == ["1b5b324a", "device 7 #5", '"<b>first"']
    assert column(widget, 1) == ["+30.0", "+10.0", "-20.0"]
    assert (
        label(widget, "summary") == "Received 3.   In the plot: 3, and up to 2 on the air at once."
    )
    for colour, (time, offset, _) in zip(COLOURS, packets):
        across, up = middle_of(widget, colour.rgb() & 0xFFFFFF)
        assert abs(across - time - 0.05) < 0.01 and abs(up - offset / 1000) < 2
    assert "it has no 'time' field" in logged(capfd)

    plot = widget.findChild(pg.PlotWidget)
    red, view = colours_in(plot) >> 16, plot.getPlotItem().getViewBox()

    def lightness(time, khz):
        point = view.mapViewToScene(pg.Point(time, khz))
        return red[round(point.y()), round(point.x())]

    assert lightness(0.27, 100) < lightness(0.22, 100) < lightness(0.5, 100) == 255
    for edge, inwards in ((30 + 187.5, -5), (30 - 187.5, 5)):
        assert lightness(0.75, edge + inwards) < lightness(0.75, edge - inwards) == 255


def test_a_packet_is_lost_once_a_later_one_has_arrived():
    sent = [(time, 0.0, str(time).encode()) for time in (0.1, 0.3, 0.499, 0.5, 0.8)]
    widget = window([sent[0], sent[3]], sent)
    assert label(widget, "summary").startswith("Received 2 of 3 sent, 1 lost (33.3%, in red).")
    assert middle_of(widget, 0xC0281C)[0] == pytest.approx(0.3, abs=0.02)
