import numpy as np
import pytest

import ura
from ura.channels import EqualPower

SCHEME = ura.Scheme(4, 12, 128, "fourier", scramble=False)


def decoded(bits, antennas, snr_db=10):
    sent = ura.simulate(SCHEME, antennas=antennas, model=EqualPower(snr_db), bits=bits, seed=0)
    return ura.decode(SCHEME, sent.samples, threads=1)


def random_bits(users):
    return np.random.default_rng(0).integers(2, size=(users, 48), dtype=np.uint8)


def test_texts_that_are_lost_are_put_down_to_shared_chunks():
    frame = decoded(ura.unpack(SCHEME, [f"{n:02}:{n % 7} C".encode() for n in range(100)]), 4)
    assert len(frame.bits) < 100 and frame.shared_chunks


def test_a_common_header_shows_even_when_the_other_slots_are_too_full_to_detect():
    bits = random_bits(400)
    bits[:, :12] = 0
    assert decoded(bits, 8).shared_chunks


def test_a_common_header_that_costs_no_message_is_not_reported():
    bits = random_bits(5)
    bits[:, :12] = 0
    frame = decoded(bits, 8)
    assert len(frame.bits) == 5 and not frame.shared_chunks


@pytest.mark.parametrize(("users", "antennas", "snr_db"), [(400, 8, 10), (90, 2, 10), (9, 4, -14)])
def test_random_messages_that_are_lost_are_not(users, antennas, snr_db):
    frame = decoded(random_bits(users), antennas, snr_db)
    assert len(frame.bits) < users and not frame.shared_chunks


def test_a_scheme_that_scrambles_is_never_told_to():
    scheme = ura.Scheme(4, 12, 128, "fourier")
    coded = random_bits(400)
    coded[:, :12] = 0  # On the air, these look just like a common header.
    bits = scheme.message_bits_of(coded)
    sent = ura.simulate(scheme, antennas=8, model=EqualPower(10), bits=bits, seed=0)
    frame = ura.decode(scheme, sent.samples, threads=1)
    assert frame.overloaded and not frame.shared_chunks
