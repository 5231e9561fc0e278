import numpy as np
import pytest

import ura
from ura.bits import from_indices
from ura.encoder import slot_indices
from ura.scrambling import scramble, unscramble


def test_the_scrambler_inverts_for_every_scheme_size():
    rng = np.random.default_rng(0)
    for width in sorted({slots * bits for slots in range(1, 65) for bits in range(1, 23)}):
        bits = rng.integers(2, size=(3, width), dtype=np.uint8)
        assert np.array_equal(unscramble(scramble(bits)), bits), width


@pytest.mark.parametrize("width", [1, 2, 3, 8, 13])
def test_every_message_of_a_short_length_gets_its_own_image(width):
    every = from_indices(np.arange(1 << width)[:, None], width)
    assert len(np.unique(scramble(every), axis=0)) == len(every)


def test_no_messages_stay_none_and_the_input_is_left_alone():
    assert scramble(np.zeros((0, 102), np.uint8)).shape == (0, 102)
    bits = np.zeros((2, 102), np.uint8)
    assert scramble(bits).any() and not bits.any()


@pytest.mark.parametrize("width", [48, 102, 300])
def test_each_bit_of_a_message_flips_each_scrambled_bit_half_the_time(width):
    messages = np.random.default_rng(1).integers(2, size=(400, width), dtype=np.uint8)
    for flip in np.eye(width, dtype=np.uint8):
        changed = (scramble(messages) ^ scramble(messages ^ flip)).mean(axis=0)
        assert abs(changed - 0.5).max() < 0.14  # 5.6 standard deviations


@pytest.mark.parametrize("kind", [ura.Scheme, ura.TreeScheme])
def test_counters_share_no_more_chunks_than_random_messages(kind):
    scheme = kind()
    counters = np.zeros((150, scheme.message_bits), np.uint8)
    counters[:, -8:] = from_indices(np.arange(150)[:, None], 8)
    assert min(len(set(slot)) for slot in slot_indices(scheme, counters).T) >= 146
    assert np.array_equal(scheme.message_bits_of(scheme.coded_bits(counters)), counters)


def test_a_setting_that_is_not_true_or_false_is_refused():
    with pytest.raises(ura.UraError, match="scramble must be true or false, not 'no'"):
        ura.Scheme(scramble="no")


def errors_with(scheme, payloads, **channel):
    bits = ura.unpack(scheme, [payload.ljust(scheme.payload_bytes, b"\0") for payload in payloads])
    sent = ura.simulate(scheme, bits=bits, **channel)
    return ura.score(bits, ura.decode(scheme, sent.samples, threads=1).bits).errors


def test_150_text_readings_get_through_the_cell():
    readings = [b"t=21.%d #%03d" % (user % 10, user) for user in range(150)]
    assert errors_with(ura.Scheme(), readings, seed=0) == 0


@pytest.mark.parametrize("kind", [ura.Scheme, ura.TreeScheme])
def test_texts_that_differ_in_one_letter_get_through_4_antennas(kind):
    texts, model = [b"sensor 11", b"sensor 12", b"sensor 21"], ura.channels.EqualPower(5)
    assert errors_with(kind(), texts, antennas=4, model=model, seed=0) == 0
