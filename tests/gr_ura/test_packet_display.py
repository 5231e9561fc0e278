import numpy as np
from gnuradio import gr, ura
from gnuradio.ura.support.pdus import make_pdu

from tests.gr_ura.flowgraphs import finish, logged, pdu, post, run
from tests.gr_ura.windows import colours_in, column, label, open_application, pg

setup_module = open_application


def test_each_packet_is_drawn_at_its_time_and_offset_beside_its_text(capfd):
    from gnuradio.ura.support.displays.widget_parts import COLOURS

    packets = [(0.2, -20e3, b"<b>first"), (0.25, 10e3, b"second"), (0.7, 30e3, b"\x1b[2J")]
    top, source = gr.top_block(), ura.scoreboard(senders=0)
    display = ura.packet_display(ura.FreeRunning(), seconds=1)
    top.msg_connect(source, "scores", display, "messages")
    post(display, pdu(b"from another receiver"))
    for time, offset, payload in packets:
        post(display, make_pdu(payload, time=time, duration=0.1, frequency_offset=offset, snr_db=9))
    finish(source)
    run(top)
    widget = display.widget()
    widget.show()
    widget.redraw()

    assert column(widget, -1) == ["1b5b324a", '"second"', '"<b>first"']
    assert column(widget, 1) == ["+30.0", "+10.0", "-20.0"]
    assert "up to 2 on the air at once" in label(widget, "summary")
    plot = widget.findChild(pg.PlotWidget)
    pixels, view = colours_in(plot), plot.getPlotItem().getViewBox()
    for colour, (time, offset, _) in zip(COLOURS, packets):
        rows, columns = np.nonzero(pixels == colour.rgb() & 0xFFFFFF)
        middle = view.mapSceneToView(pg.Point(columns.mean(), rows.mean()))
        assert abs(middle.x() - time - 0.05) < 0.01 and abs(middle.y() - offset / 1000) < 1
    assert "it has no 'time' field" in logged(capfd)
