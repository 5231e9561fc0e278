"""A device with no timestamps, on a radio whose streams the test joins and breaks."""

import numpy as np
import pytest

import ura
from tests.ura.air.channel import SMALL, noise, random_bits
from ura.air import Bench, spread_gains
from ura.air.beacon.responder import Responder

WAVEFORM = ura.Waveform(SMALL, period=0.05)
PERIOD, STEP, FRAMES = 50_000, 5000, 16
BITS = random_bits(SMALL, FRAMES)


def run(at=-1, lost=0, paused=0, leak=30.0, same=False, queue=17_321):
    """At the air's sample `at`, the receiver loses samples or the transmitter pauses.

    Returns:
        The device, each burst with its start on the air, and the warnings.
    """
    frame = np.pad(WAVEFORM.beacon(), (0, PERIOD - WAVEFORM.beacon_samples))
    if same:  # A neighbour sends this device's message, on time.
        frame[WAVEFORM.burst_offset : WAVEFORM.frame_samples] = WAVEFORM.burst(BITS[:1])[0]
    air = 0.1 * np.tile(frame, FRAMES + 4) + 0.003 * noise((FRAMES + 4) * PERIOD)
    sent, warnings, now, distance = [], [], 0, queue
    device = Responder(WAVEFORM, warn=warnings.append)
    device.timed, written = False, 0
    while now < FRAMES * PERIOD:
        if 0 <= at - now < STEP:
            at, now, written, distance = -1, now + lost, written + lost, distance + paused
            hold = paused
        else:
            hold = 0
        for first in range(now, now + STEP + hold, STEP):
            piece = air[first : min(first + STEP, now + STEP + hold)].astype(np.complex64)
            device.push(np.clip(piece.view(np.float32), -1, 1).view(np.complex64))
        now, written = now + STEP + hold, written + STEP
        bits = BITS[0 if same else len(sent) % FRAMES]
        if burst := device.respond(bits, written, written + 2 * STEP):
            start = burst.start + distance
            air[start : start + len(burst.samples)] += leak * burst.samples
            sent.append((burst, start))
    return device, sent, warnings


def frames_hit(sent):
    """The frames in which a message starts within a sample of its place."""
    places = [divmod(start + 1 - WAVEFORM.burst_offset, PERIOD) for b, start in sent if not b.probe]
    return [frame for frame, late in places if late <= 1]


@pytest.mark.parametrize("leak", [0.5, 300])
def test_it_probes_between_frames_and_then_answers_every_one(leak):
    device, sent, warnings = run(leak=leak)
    for burst, start in sent:
        assert not burst.probe or WAVEFORM.frame_samples < start % PERIOD < PERIOD - 3000
    hit = frames_hit(sent)
    assert len(hit) >= 4 and hit == list(range(hit[0], hit[-1] + 1)) and hit[-1] >= FRAMES - 1
    assert device.delay == pytest.approx(17_321, abs=0.1) and not warnings


@pytest.mark.parametrize("same", [False, True])
@pytest.mark.parametrize("after", [0, 5000, 30_000])
@pytest.mark.parametrize(
    "fault", [{"lost": 7}, {"lost": 61_003}, {"paused": 3}, {"paused": 41_234}]
)
def test_within_three_frames_of_a_break_it_is_right_again_and_says_so(fault, after, same):
    device, sent, warnings = run(7 * PERIOD + after, same=same, **fault)
    over = (7 * PERIOD + after + sum(fault.values())) // PERIOD
    assert set(frames_hit(sent)) >= set(range(over + 3, FRAMES))
    assert device.breaks and [warning.cause for warning in warnings] == ["break"]


def test_one_that_cannot_hear_itself_sends_no_message_and_says_so(monkeypatch):
    monkeypatch.setattr("ura.air.beacon.responder._MEMORY_SECONDS", 0)
    _, sent, (warning,) = run(leak=0)
    assert all(burst.probe for burst, _ in sent) and "does not hear itself" in warning


@pytest.mark.parametrize("place", [0, 3000, 5000])
def test_a_first_probe_that_falls_on_a_frame_costs_no_message(place):
    probe = run(leak=0)[1][0][0]
    frame = np.pad(Bench(WAVEFORM, spread_gains(4, 2)).frame(BITS[:4]), ((0, 0), (5000, 9000)))
    # Power control brings its bursts to the level of the others, a quarter of the sum.
    level = 0.5 * 10 ** (8 / 20)
    frame[:, 5000 + place :][:, : len(probe.samples)] += level * probe.samples
    (heard,) = WAVEFORM.receive(frame + 0.003 * noise(*frame.shape))
    assert ura.score(BITS[:4], heard.bits).errors == 0
