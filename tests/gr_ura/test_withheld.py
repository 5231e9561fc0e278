"""The receiver blocks give each message its doubt, and count those that they keep back."""

import numpy as np
import pytest
from gnuradio import gr
from gnuradio import ura as gr_ura

import ura
from tests.gr_ura.flowgraphs import SMALL, Inbox, Reception, feed, logged, run
from ura.air.simulated.impairments import simulate_air
from ura.channels import EqualPower


@pytest.fixture(scope="module")
def weak():
    return np.hstack([ura.simulate(SMALL, 6, 1, EqualPower(-3), seed=n).samples for n in range(4)])


def doubts(inbox):
    return [metadata["doubt"] for metadata, _ in inbox.pdus]


def test_doubtful_messages_are_counted_logged_and_shown(weak, capfd):
    every, sure = Reception(weak, max_doubt=1).run(), Reception(weak).run()
    assert doubts(sure.messages) == [each for each in doubts(every.messages) if each <= 0.02]
    withheld = [report["withheld"] for report in sure.frames.dicts]
    assert sum(withheld) == len(every.messages) - len(sure.messages) > 0
    assert logged(capfd).count("max_doubt") == 1
    display = gr_ura.display(SMALL)
    display._handle_details(sure.frames.raw[np.argmax(withheld)])
    assert f"{max(withheld)} withheld" in display.summary


def test_a_joiner_gets_the_fragments_that_its_checksum_can_judge(weak):
    reception = Reception(weak)
    reception.top.msg_connect(reception.block, "frames", gr_ura.packet_joiner(SMALL), "frames")
    assert 0.02 < max(doubts(reception.run().messages)) <= 0.5


def test_the_beacons_receiver_takes_the_limit_too():
    waveform, top = ura.Waveform(SMALL), gr.top_block()
    block = gr_ura.air_receiver(waveform, 1, max_doubt=0, threads=1)
    feed(top, block, simulate_air(waveform, 3, 1, seed=1).samples)
    frames, messages = Inbox(top, block, "frames"), Inbox(top, block, "messages")
    run(top)
    assert frames.dicts[0]["withheld"] == 3 - len(messages) > 0
    assert not any(doubts(messages))
