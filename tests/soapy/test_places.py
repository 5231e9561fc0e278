"""Simulated senders that move from place to place, or stand at a bearing."""

import numpy as np
import pytest

from tests.soapy.helpers import CARRIER, joined, probe, read, settings
from ura import UraError
from ura.radio import Sink, Source

X310S = {"like": "x310", "radios": 2} | {f"addr{board}": board for board in range(4)}


def channels_of(rows):
    return np.array([[complex(*pair) for pair in row["channel"]] for row in rows])


@pytest.mark.parametrize(
    ("moving", "places"),
    [({"places": 1000}, [0, 1, 2, 3, 4, 5]), ({"places": 2, "stay": 2}, [0, 0, 1, 1, 0, 0])],
)
def test_one_hackrf_gives_an_array_a_channel_for_each_place(start, device, moving, places):
    flags = "--antennas 8 --clock-source external --time-source external --with-channel"
    receiver = start("receive", device("base", **X310S), f"{flags} --frames 6")
    sender = device("bench", like="hackrf", radios=2, **moving)
    sent = start("transmit", sender, "--virtual-devices 1 --frames 6 --gain 20").finish()
    heard = receiver.finish()
    assert [row["payload"] for row in heard] == [row["payload"] for row in sent]
    assert len({row["payload"] for row in sent}) == 6
    channels = channels_of(heard)
    channels /= np.linalg.norm(channels, axis=1, keepdims=True)
    alike = np.abs(channels @ channels.conj().T) > 0.95
    assert np.array_equal(alike, np.equal.outer(places, places))


@pytest.mark.parametrize(
    ("bearing", "nearer"), [(0, [0, 0, 1]), (90, [0, 1, 0]), (210, [0, -0.5, -0.866])]
)
def test_an_antenna_that_is_nearer_the_sender_is_ahead_in_phase(device, bearing, nearer):
    array = device("base", radios=2, rx=3, positions="0~0:0.1~0:0~0.1", cables="0:0:40")
    with (
        Source(settings(array, channels=3)) as source,
        Sink(settings(device("a", radios=2, bearing=bearing))) as sink,
    ):
        source.start()
        sink.write(probe(5000), sink.now_ns() + 110_000_000)
        sink.write([0], sink.now_ns() + 400_000_000)  # The air waits for a sender.
        y = joined(read(source, 20_000))
    turns = 0.1 * np.array(nearer) * CARRIER / 299_792_458 + np.array([0, 0, 40]) / 360
    assert np.abs(np.angle(y @ y[0].conj() * np.exp(-2j * np.pi * turns))).max() < 0.02


@pytest.mark.parametrize("wrong", [{"positions": "0~0"}, {"positions": "1:2:3:4"}, {"cables": "0"}])
def test_an_array_must_be_described_whole(device, wrong):
    with pytest.raises(UraError, match="for each"):
        Source(settings(device("a", **wrong)))
