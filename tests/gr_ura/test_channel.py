import numpy as np
import pytest
from gnuradio import gr
from gnuradio import ura as gr_ura

import ura
from tests.gr_ura.flowgraphs import (
    SMALL,
    Inbox,
    feed,
    finish,
    pdu,
    post,
    random_bits,
    recorded,
    run,
    tag,
    tags_of,
)
from ura.channels import EqualPower, Measured, load_channels

LENGTH = SMALL.frame_length


def through(signals, antennas=3, chunk=10_000, tags=(), **options):
    top = gr.top_block()
    block = gr_ura.channel(SMALL, len(signals), antennas, **{"model": EqualPower(), **options})
    feed(top, block, signals, tags=tags)
    samples = recorded(top, block, antennas, options.get("vector", False))
    run(top, chunk)
    return samples


def test_each_input_reaches_the_antennas_by_a_measured_vector():
    vectors = np.exp(1j * np.outer([0.5, 1.7], np.arange(3)))
    signals = ura.encode(SMALL, random_bits(SMALL, 2))
    samples = through(signals, model=Measured(vectors, 20), noise=False)()
    channels, leftover = np.linalg.lstsq(signals.T, samples.T, rcond=None)[:2]
    assert leftover.max() < 1e-4
    match = np.abs(channels @ vectors.conj().T)
    np.testing.assert_allclose(match.max(axis=0), 30, rtol=1e-4)


def test_noise_has_unit_power_and_does_not_depend_on_chunks_or_ports():
    silence = np.zeros((2, 3000), np.complex64)
    noise = through(silence)()
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(1, abs=0.05)
    np.testing.assert_array_equal(through(silence, chunk=37, vector=True)(), noise)


@pytest.mark.parametrize(
    ("options", "distinct"), [({"redraw": False}, 1), ({}, 2), ({"speed_kmh": 500}, 8)]
)
def test_channels_change_by_frame_or_by_slot_and_never_within_a_slot(options, distinct):
    samples = through(np.ones((1, 2 * LENGTH)), chunk=100, noise=False, **options)()
    slots = samples[0].reshape(8, SMALL.slot_length).astype(complex)
    np.testing.assert_allclose(slots, slots[:, :1] * np.ones_like(slots), rtol=1e-6)
    assert len(set(slots[:, 0].round(4))) == distinct


def test_tags_pass_once_however_many_inputs_carry_them():
    samples = through(np.ones((3, 600)), tags=[tag(300, "frame_start")])
    assert [tags_of(sink, "frame_start") for sink in samples.sinks] == [[(300, True)]] * 3


def send(scheme, users, antennas, model, frames, vector):
    """PDUs through transmitters, channel and receiver. Returns the scoreboard and our own score."""
    top, board = gr.top_block(), gr_ura.scoreboard(senders=users)
    block = gr_ura.channel(scheme, users, antennas, model=model, vector=vector)
    receiver = gr_ura.receiver(scheme, antennas, vector=vector)
    payloads = [ura.pack(random_bits(scheme, users, seed)) for seed in range(frames)]
    for user in range(users):
        transmitter = gr_ura.transmitter(scheme)
        top.connect(transmitter, (block, user))
        top.msg_connect(transmitter, "sent", board, "sent")
        for frame in payloads:
            post(transmitter, pdu(frame[user]))
        finish(transmitter)
    for port in range(1 if vector else antennas):
        top.connect((block, port), (receiver, port))
    top.msg_connect(receiver, "frames", board, "frames")
    messages = Inbox(top, receiver, "messages")
    run(top)
    found = messages.by_frame
    wrong = sum(len(set(sent) ^ found.get(number, set())) for number, sent in enumerate(payloads))
    return board, wrong


def test_three_transmitters_reach_the_receiver_and_the_scoreboard_waits_for_it():
    board, wrong = send(SMALL, 3, 4, EqualPower(10), frames=3, vector=True)
    assert (board.total, board.frames, wrong) == (ura.Score(9, 0, 0), 3, 0)


def test_a_hundred_transmitters_get_through_measured_channels(public_data):
    model = Measured(load_channels(public_data / "techtile.npz"), snr_db=-5)
    board, wrong = send(ura.Scheme(), 100, 42, model, frames=2, vector=False)
    assert wrong / 200 <= 0.02
    assert (board.total.sent, board.total.missed + board.total.false) == (200, wrong)
