import numpy as np
import pytest

import ura
from ura.channels import Cell, EqualPower
from ura.files.messages import from_text

SCHEME = ura.Scheme(codebook="fourier", scramble=False)


def decoded(bits, model, seed=0):
    sent = ura.simulate(SCHEME, bits=bits, model=model, seed=seed)
    return ura.decode(SCHEME, sent.samples).bits


def random_bits(users):
    return np.random.default_rng(0).integers(2, size=(users, 102), dtype=np.uint8)


@pytest.mark.parametrize("model", [Cell(), EqualPower(0)])
@pytest.mark.parametrize("seed", [0, 1, 2, 18, 44, 334])
def test_short_texts_with_common_prefixes_and_padding_all_arrive(model, seed):
    texts = ["hello bob", "hello eve", "ok", "temp 21.5", "temp 19.0"]
    bits = ura.unpack(SCHEME, [from_text(SCHEME, text) for text in texts])
    assert ura.score(bits, decoded(bits, model, seed)) == ura.Score(5, 0, 0)


@pytest.mark.parametrize(("users", "common_slots"), [(2, 1), (100, 1), (20, 5)])
def test_users_with_a_common_header_all_arrive(users, common_slots):
    bits = random_bits(users)
    bits[:, : 17 * common_slots] = 0
    assert ura.score(bits, decoded(bits, EqualPower(0))) == ura.Score(users, 0, 0)


def test_two_users_with_the_same_message_give_one_message():
    bits = random_bits(10)
    found = decoded(np.vstack([bits, bits[:1]]), Cell())
    assert sorted(found.tolist()) == sorted(bits.tolist())


def test_a_message_of_zeros_arrives():
    bits = np.zeros((1, 102), np.uint8)
    np.testing.assert_array_equal(decoded(bits, EqualPower(-10)), bits)
