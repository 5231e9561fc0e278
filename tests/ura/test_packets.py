import tracemalloc
from collections import Counter

import numpy as np
import pytest

import ura
from ura import limits
from ura.encoder import slot_indices
from ura.packets import Packets

DEFAULT = ura.Scheme(scramble=True)
SCHEMES = [
    DEFAULT,
    ura.Scheme(),
    ura.TreeScheme(),
    ura.Scheme(slots=4, slot_bits=12),
    ura.Scheme(slots=3, slot_bits=10),
    ura.Scheme(slots=64, slot_bits=22),
]


class SameTag:
    """Stands in for a generator, and gives every sender the default scheme's tag 5."""

    def __init__(self, link):
        self.link = link

    def integers(self, high):
        return 5 << 8 | self.link


def deliver(joiner, senders):
    """Join what the senders send, each a list with a message or None for every frame."""
    packets = []
    for frame in range(max(map(len, senders))):
        rows = [s[frame] for s in senders if frame < len(s) and s[frame] is not None]
        packets += joiner.join(np.unique(rows, axis=0) if rows else [])
    return packets


def junk(rng, count, scheme=DEFAULT):
    return rng.integers(2, size=(count, scheme.message_bits), dtype=np.uint8)


@pytest.mark.parametrize("scheme", [*SCHEMES, ura.Scheme(slots=2, slot_bits=8)])
def test_any_length_comes_back_exactly(scheme):
    rng, packets = np.random.default_rng(0), Packets(scheme)
    for length in [*range(24), 127, 128, 129, 255, 256, 1024, 4096]:
        for payload in (rng.bytes(length), bytes(length)):
            messages = packets.split(payload, rng)
            assert messages.shape == (packets.frames_for(length), scheme.message_bits)
            assert Packets(scheme).join(messages) == [payload]


def test_64_bytes_take_7_frames_and_an_alarm_takes_one():
    assert len(Packets(DEFAULT).split(bytes(64))) == 7
    assert len(Packets(DEFAULT).split(b"ALARM")) == 1


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("seed", range(3))
def test_split_then_join_is_the_identity_under_interleaving_loss_repeats_and_junk(scheme, seed):
    rng, packets = np.random.default_rng(seed), Packets(scheme, patience=1000)
    senders, whole = [list(junk(rng, 60, scheme)) for _ in range(5)], []
    for _ in range(40):
        payload = rng.bytes(rng.integers(60))
        messages = list(packets.split(payload, rng))
        if rng.random() < 0.25:
            messages[rng.integers(len(messages))] = None
        else:
            whole.append(payload)
        frames = []
        for message in messages:
            frames += [None] * rng.integers(3) + [message] * rng.integers(1, 3)
        senders.append(frames * rng.integers(1, 3))
    assert Counter(deliver(packets, senders)) == Counter(whole)


@pytest.mark.parametrize("payload", [b"ALARM", b"", bytes(200)])
def test_identical_packets_from_100_senders_each_arrive(payload):
    rng, packets = np.random.default_rng(1), Packets(DEFAULT)
    assert deliver(packets, [packets.split(payload, rng) for _ in range(100)]) == [payload] * 100
    packets.finish()
    assert (packets.delivered, packets.lost) == (100, 0)


def test_senders_that_are_set_up_alike_draw_different_tags():
    assert len({Packets(DEFAULT).split(b"ALARM").tobytes() for _ in range(20)}) >= 18


def test_long_packets_of_senders_that_drew_one_tag_all_arrive():
    rng, packets = np.random.default_rng(2), Packets(DEFAULT)
    payloads = [rng.bytes(4096) for _ in range(4)]
    senders = [packets.split(payload, SameTag(0)) for payload in payloads]
    assert sorted(deliver(packets, senders)) == sorted(payloads)


def test_two_packets_with_the_same_first_fragment_both_arrive():
    packets, payloads = (
        Packets(DEFAULT),
        [b'{"sensor": 17, "t": 21.5}', b'{"sensor": 18, "t": 19.0}'],
    )
    senders = [packets.split(payload, SameTag(0)) for payload in payloads]
    assert sorted(deliver(packets, senders)) == payloads


@pytest.mark.parametrize("missing", [[0], [3], [6], [1, 4]])
def test_a_lost_fragment_costs_its_own_packet_and_is_counted_once(missing):
    rng, packets = np.random.default_rng(3), Packets(DEFAULT, patience=10)
    payloads = [rng.bytes(64) for _ in range(20)]
    senders = [list(packets.split(payload, rng)) for payload in payloads]
    for frame in missing:
        senders[0][frame] = None
    assert sorted(deliver(packets, senders)) == sorted(payloads[1:])
    assert (packets.waiting, packets.lost) == (1, 0)
    deliver(packets, [[None] * 11])
    assert (packets.waiting, packets.lost) == (0, 1)


def test_fragments_that_share_a_frame_join_in_any_order():
    rng, packets = np.random.default_rng(7), Packets(DEFAULT)
    payloads = [rng.bytes(100) for _ in range(30)]
    queue = np.vstack([packets.split(payload, rng) for payload in payloads])
    joined = [packets.join(rng.permutation(frame)) for frame in np.array_split(queue, 40)]
    assert sorted(sum(joined, [])) == sorted(payloads)
    assert packets.waiting == 0


def test_fragments_sent_again_mend_a_packet():
    packets = Packets(DEFAULT)
    first, second, third = packets.split(bytes(25), SameTag(0))
    assert deliver(packets, [[first, None, third, first, second, third]]) == [bytes(25)]
    packets.finish()
    assert packets.lost == 0


@pytest.mark.parametrize(("idle", "arrives"), [(127, True), (129, False)])
def test_a_packet_waits_128_frames_for_its_next_fragment(idle, arrives):
    first, second = Packets(DEFAULT).split(b"hello, world")
    assert bool(deliver(Packets(DEFAULT), [[first, *[None] * idle, second]])) == arrives


def test_a_wrong_bit_anywhere_keeps_the_packet_back():
    sent = Packets(DEFAULT).split(b"hello, world", SameTag(0))
    for flip in np.eye(sent.size, dtype=np.uint8):
        assert Packets(DEFAULT).join(sent ^ flip.reshape(sent.shape)) == []


def test_45000_random_messages_give_no_packet():
    rng, packets = np.random.default_rng(4), Packets(DEFAULT)
    assert not any(packets.join(junk(rng, 150)) for _ in range(300))


def test_400_senders_of_the_longest_packets_all_arrive():
    rng, packets = np.random.default_rng(7), Packets(DEFAULT)
    sent = [rng.bytes(4096) for _ in range(400)]
    frames = np.stack([packets.split(packet, rng) for packet in sent], axis=1)
    assert sorted(packet for frame in frames for packet in packets.join(frame)) == sorted(sent)


def test_memory_stays_flat_under_a_flood_that_never_lets_time_pass(monkeypatch):
    monkeypatch.setattr(limits, "MAX_OPEN_BYTES", 100_000)
    rng, packets = np.random.default_rng(5), Packets(DEFAULT, patience=10**6)
    tracemalloc.start()
    used = []
    for _ in range(8):
        packets.join(junk(rng, 1000))
        packets.join(packets.split(rng.bytes(1000), rng)[:-1])
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[-1] < 1.5 * used[1]
    assert packets.join(packets.split(b"still working", rng)) == [b"still working"]


def test_fragments_share_no_chunks_on_an_unscrambled_scheme():
    rng, scheme = np.random.default_rng(6), ura.Scheme(scramble=False)
    messages = np.vstack([Packets(scheme).split(bytes(40), rng) for _ in range(20)])
    assert min(len(set(slot)) for slot in slot_indices(scheme, messages).T) >= len(messages) - 1


def test_packets_are_the_same_on_the_air_with_and_without_scrambling():
    plain, scrambled = (
        slot_indices(scheme, Packets(scheme).split(b"hello, world", SameTag(0)))
        for scheme in (ura.Scheme(scramble=False), DEFAULT)
    )
    assert np.array_equal(plain, scrambled)


@pytest.mark.parametrize(
    ("payload", "cause"), [("text", "encode"), (7, "not int"), (bytes(4097), "at most 4096 bytes")]
)
def test_what_is_no_packet_is_refused(payload, cause):
    with pytest.raises(ura.UraError, match=cause):
        Packets(DEFAULT).split(payload)


def test_a_scheme_too_small_for_fragments_is_refused():
    with pytest.raises(ura.UraError, match="at least 16 bits"):
        ura.Scheme(slots=2, slot_bits=7, packets=True)
