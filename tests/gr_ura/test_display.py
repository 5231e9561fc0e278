import gc
import weakref

import numpy as np
import pmt
from gnuradio import ura as gr_ura
from gnuradio.ura.support.displays.display_block import LATEST_MESSAGES
from gnuradio.ura.support.pdus import to_pmt
from scipy.spatial.distance import cdist

import ura
from tests.gr_ura.flowgraphs import SMALL, Reception, frames_of, logged, pdu, post
from tests.gr_ura.windows import QtCore, QtWidgets, column, label, open_application, pg
from ura.channels import EqualPower
from ura.encoder import slot_indices

setup_module = open_application


class Window:
    """A display that has seen a receiver's whole run while Qt's thread did nothing."""

    def __init__(self, samples, scheme=SMALL, junk=(), packets=(), **options):
        self.reception = Reception(samples)
        block = gr_ura.display(scheme, **options)
        self.widget = block.widget()
        self.reception.top.msg_connect(self.reception.block, "details", block, "details")
        for message in junk:
            post(block, message, "details")
        for payload in packets:
            post(block, pdu(payload), "packets")
        self.reception.run()
        self.widget.show()
        self.widget.redraw()
        self.summary = label(self.widget, "summary")

    def points(self, name):
        """The (n, 2) places and n colours of one scatter plot."""
        views = self.widget.findChildren(pg.PlotWidget)
        items = [item for view in views for item in view.getPlotItem().listDataItems()]
        (item,) = (item for item in items if item.name() == name)
        colours = np.array([point.brush().color().name() for point in item.points()])
        return np.column_stack(item.getData()), colours

    @property
    def messages(self):
        return column(self.widget, -1)


def test_each_users_codewords_and_channels_share_a_colour():
    truth = ura.simulate(SMALL, 3, 8, EqualPower(15), seed=1)
    window = Window(truth.samples)
    places, colours = window.points("codewords")
    drawn = {frozenset(map(tuple, places[colours == colour])) for colour in set(colours)}
    chunks = slot_indices(SMALL, truth.bits)
    assert drawn == {frozenset(zip(row, range(SMALL.slots))) for row in chunks}
    places, colours = window.points("channels")
    distances, same = cdist(places, places), colours[:, None] == colours
    assert distances[same].max() < distances[~same].min()
    snr_db = np.sort(10 * np.log10(np.mean(np.abs(truth.channels) ** 2, axis=1)))[::-1]
    np.testing.assert_allclose(window.points("snr")[0][:, 1], snr_db, atol=1)
    assert window.summary.startswith("Frame 0: 3 received.")


def test_the_receiver_does_not_wait_for_the_window_whose_memory_is_bounded():
    window = Window(frames_of(16)[0], history=5)
    assert window.reception.block.counts["decoded"] == 16
    assert window.points("times")[0][:, 0].tolist() == [11, 12, 13, 14, 15]
    assert len(window.messages) == LATEST_MESSAGES


def test_payloads_and_titles_stay_text():
    payloads = [b"<b>x<b", b"\x1b[2J\n\xff", b"&amp;\0"]
    truth = ura.simulate(SMALL, 3, 4, EqualPower(15), seed=0, bits=ura.unpack(SMALL, payloads))
    window = Window(truth.samples, title="<img src=x>")
    assert set(window.messages) == {'"<b>x<b"', "1b5b324a0aff", '"&amp;"'}
    labels = window.widget.findChildren(QtWidgets.QLabel)
    assert "<img src=x>" in [label.text() for label in labels]
    assert {label.textFormat() for label in labels} == {QtCore.Qt.PlainText}


def test_silent_and_refused_frames_and_malformed_reports_leave_the_last_picture(capfd):
    samples = np.array(frames_of(3)[0])
    samples[:, SMALL.frame_length :] = 0
    samples[0, -1] = np.nan
    window = Window(samples, junk=[pmt.PMT_NIL, pmt.intern("x"), pmt.to_pmt({"frame": 1})])
    assert window.summary.startswith("Frame 2: refused")
    assert "2 decoded, 0 dropped, 1 refused" in window.summary
    assert len(window.points("snr")[0]) == 3
    assert "ignoring a message on 'details'" in logged(capfd)


def test_in_a_silence_the_plots_rest_on_the_fullest_of_the_last_frames():
    def users_shown(*counts):
        frames = [
            ura.simulate(SMALL, count, 8, EqualPower(15), seed=1).samples
            if count
            else np.zeros((8, SMALL.frame_length))
            for count in counts
        ]
        return len(set(Window(np.hstack(frames)).points("channels")[1]))

    assert (users_shown(3, 1, 0), users_shown(3, 1), users_shown(3, 0, 2, 0)) == (3, 1, 2)


def test_whole_packets_take_the_place_of_their_fragments():
    window = Window(frames_of(2)[0], packets=[b'{"t": 21.4}\n', b"", b"\xff\x00"])
    assert window.messages == ["ff00", '""', '"{"t": 21.4}\\n"']
    assert "Packets: 3." in window.summary


def test_the_error_rate_has_a_panel_only_where_something_scores():
    def shown(window):
        return sum(view.isVisible() for view in window.widget.findChildren(pg.PlotWidget))

    score = {"frame": 0, "status": "decoded", "messages": 0, "payloads": b"", "decode_seconds": 1}
    scored = to_pmt(score | {"sent": 2, "missed": 2, "false": 0, "errors": 1.0})
    silence = np.zeros((1, SMALL.frame_length))
    assert shown(Window(silence, junk=[scored])) == shown(Window(silence)) + 1


def test_the_table_gives_distances_and_the_summary_says_when_users_share_chunks():
    report = {"frame": 0, "status": "decoded", "messages": 1, "payloads": b"far\0\0\0"}
    figures = {"snr_db": np.array([3.0]), "distances": np.array([812.3]), "decode_seconds": 1}
    block = gr_ura.display(SMALL)
    block._handle_details(to_pmt(report | figures | {"overloaded": True, "shared_chunks": True}))
    block.widget().redraw()
    assert [column(block.widget(), number) for number in (2, 3)] == [["812"], ['"far"']]
    assert "USERS SHARE CHUNKS: set Scramble" in label(block.widget(), "summary")


def test_a_window_is_never_left_to_the_garbage_collector():
    widget = weakref.ref(gr_ura.display(SMALL).widget())
    gc.collect()
    assert widget() is not None


def test_a_run_with_nobody_in_it_draws_empty_plots():
    window = Window(np.zeros((1, SMALL.frame_length)))
    assert window.summary.startswith("Frame 0: 0 received.")
    assert window.messages == []
