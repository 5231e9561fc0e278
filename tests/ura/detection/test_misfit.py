"""Senders and a receiver whose schemes differ: the right bytes or a warning, never other bytes."""

from dataclasses import replace

import numpy as np
import pytest

import ura
from ura.air.receiving import Chunk, Decoding, Fault, FrameResult, Receiver
from ura.air.simulated.impairments import simulate_air
from ura.channels import EqualPower

NEW = ura.Scheme(6, 12, 128)
UNSCRAMBLED, PLAIN = replace(NEW, scramble=False), replace(NEW, plain_codebook=True)


def frame_of(scheme, users=5, snr_db=10, seed=0):
    return ura.simulate(scheme, users, 8, EqualPower(snr_db), seed=seed)


@pytest.mark.parametrize(
    "options", [{}, {"refine": False}, {"refine": False, "users": 5, "detector": "cosamp"}]
)
@pytest.mark.parametrize(
    ("sender", "receiver", "advice"),
    [
        (UNSCRAMBLED, NEW, "scramble=False"),
        (PLAIN, NEW, "plain_codebook=True"),
        (NEW, UNSCRAMBLED, "scramble=True"),
        (NEW, PLAIN, "plain_codebook=False"),
        (ura.TreeScheme(6, 10, 32, scramble=False), ura.TreeScheme(6, 10, 32), "scramble=False"),
    ],
)
def test_the_other_codebook_gives_no_bytes_and_names_the_setting(
    sender, receiver, advice, options, caplog
):
    frame = ura.decode(receiver, frame_of(sender).samples, threads=1, **options)
    assert frame.payloads == [] and not frame.overloaded
    assert [advice in line for line in caplog.messages] == [True]


@pytest.mark.parametrize(
    "change", [{"slots": 3}, {"slots": 5}, {"slot_bits": 11}, {"slot_bits": 13}, {"seed": 1}]
)
def test_other_sizes_give_no_part_of_a_message_and_say_so(change, caplog):
    receiver = replace(NEW, **change)
    samples = frame_of(NEW).samples[:, : receiver.frame_length]
    assert ura.decode(receiver, samples, threads=1).payloads == []
    assert ["does not fit" in line for line in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("sender", "receiver", "advice"),
    [(UNSCRAMBLED, NEW, "scramble=False"), (NEW, replace(NEW, slots=3), "does not fit")],
)
def test_behind_a_beacon_there_is_one_warning(sender, receiver, advice, caplog):
    samples = simulate_air(ura.Waveform(sender), 3, 2, seed=1).samples
    frames = ura.Waveform(receiver).receive(np.hstack([samples] * 2), threads=1)
    assert [frame.payloads for frame in frames] == [[], []]
    assert [advice in line for line in caplog.messages] == [True]


def test_noise_gets_no_warning(caplog):
    for seed in range(20):
        ura.decode(NEW, frame_of(NEW, 1, -90, seed).samples, threads=1, fallback=UNSCRAMBLED)
    assert caplog.messages == []


@pytest.mark.parametrize("sender", [UNSCRAMBLED, PLAIN])
def test_packets_of_an_old_sender_arrive(sender):
    receiver, sender = replace(NEW, packets=True), replace(sender, packets=True)
    joiner, arrived = ura.Packets(receiver), []
    for fragment in ura.Packets(sender).split(b"from 0.1.0"):
        samples = ura.simulate(sender, bits=fragment[None], seed=1).samples
        arrived += joiner.join(ura.decode(receiver, samples, threads=1).bits)
    assert arrived == [b"from 0.1.0"]


def test_a_stream_with_a_fallback_loses_no_faint_frame_and_decodes_the_others_once(monkeypatch):
    noise = [frame_of(NEW, 1, -90, seed) for seed in range(3)]
    frames = noise + [frame_of(UNSCRAMBLED, 1, -15, seed) for seed in range(8)]
    expected = [ura.decode(UNSCRAMBLED, each.samples, threads=1).payloads for each in frames]
    decode, tried_first = ura.decode, []

    def watched(scheme, *arguments, **options):
        tried_first.append(scheme)
        return decode(scheme, *arguments, **options)

    monkeypatch.setattr(ura, "decode", watched)
    receiver = Receiver(NEW, 8, Decoding(1, options={"fallback": UNSCRAMBLED}))
    events = list(receiver.run(Chunk(each.samples) for each in frames))
    assert [event.payloads for event in events if isinstance(event, FrameResult)] == expected
    assert sum(map(len, expected)) >= 4 and tried_first[-3:] == [UNSCRAMBLED] * 3
    assert ["--no-scramble" in event for event in events if isinstance(event, Fault)] == [True]


def test_a_fallback_of_other_sizes_is_refused():
    with pytest.raises(ura.UraError, match="fallback must differ"):
        ura.decode(NEW, frame_of(NEW).samples, fallback=replace(UNSCRAMBLED, slots=3))
