import pmt
import pytest
from gnuradio import gr
from gnuradio import ura as gr_ura
from gnuradio.ura.support.pdus import make_pdu, to_pmt

import ura
from tests.gr_ura.flowgraphs import SMALL, Inbox, finish, logged, pdu, post, run
from ura.channels import EqualPower


def report(frame, *payloads):
    return to_pmt({"frame": frame, "messages": len(payloads), "payloads": b"".join(payloads)})


def score(sent, reports, **options):
    top, board = gr.top_block(), gr_ura.scoreboard(senders=0, **options)
    scores = Inbox(top, board, "scores")
    for message in reports:
        post(board, message, "frames")
    for message in sent:
        post(board, message, "sent")
    finish(board)
    run(top)
    return board, scores.dicts


def test_missed_and_false_are_counted_within_each_frame(capfd):
    frames = [[b"aa", b"bb", b"cc", b"cc"], [b"dd"], []]
    sent = [make_pdu(each, frame=k) for k, frame in enumerate(frames) for each in frame]
    reports = [report(0, b"aa", b"dd", b"cc"), report(1), report(2, b"ee")]
    board, scores = score(sent, reports, verbose=True)
    counts = [(each["sent"], each["missed"], each["false"]) for each in scores]
    assert counts == [(3, 1, 1), (1, 1, 0), (0, 0, 1)]
    assert (scores[-1]["pe"], scores[-1]["errors"], board.total) == (0.5, 1.0, ura.Score(4, 2, 2))
    assert "frame 0: 3 sent, 1 missed, 1 false; Pe so far 0.3333" in capfd.readouterr().out


def test_malformed_messages_are_logged_and_the_rest_is_scored(capfd):
    junk = [pmt.PMT_T, pmt.intern("x"), pdu(b"no frame number"), to_pmt({"frame": "one"})]
    board, _ = score([*junk * 9, make_pdu(b"a", frame=0)], [*junk * 9, report(0, b"a")])
    assert board.total == ura.Score(1, 0, 0)
    assert logged(capfd).count("on 'sent': it has no 'frame' field") == 1


def test_messages_whose_frames_are_never_reported_do_not_pile_up(monkeypatch, capfd):
    monkeypatch.setattr("ura.limits.MAX_PENDING_FRAMES", 5)
    sent = [make_pdu(b"a", frame=number) for number in range(50)]
    _, scores = score(sent, [report(44), report(45)])
    assert [each["sent"] for each in scores] == [0, 1]
    assert logged(capfd).count("forgetting") == 1


@pytest.mark.parametrize("users", [0, 3])
def test_the_last_frame_is_scored_although_the_source_ends_first_and_again_on_a_second_run(users):
    source = gr_ura.cell_source(SMALL, 4, users=users, model=EqualPower(10), frames=3, vector=True)
    top, receiver = gr.top_block(), gr_ura.receiver(SMALL, 4, vector=True)
    top.connect(source, receiver)
    top.msg_connect(source, "sent", board := gr_ura.scoreboard(), "sent")
    top.msg_connect(receiver, "frames", board, "frames")
    scores = Inbox(top, board, "scores")
    for runs in (1, 2):
        run(top)
        assert [each["frame"] for each in scores.dicts] == runs * [0, 1, 2]
        assert board.total == ura.Score(runs * 3 * users, 0, 0)
