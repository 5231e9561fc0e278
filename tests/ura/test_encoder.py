import numpy as np
import pytest

import ura
from ura.codebooks import codebook_for, draws


def test_the_default_scheme_is_the_papers():
    scheme = ura.Scheme()
    assert (scheme.message_bits, scheme.frame_length, scheme.payload_bytes) == (102, 2040, 13)


def test_the_generator_gives_splitmix64s_published_outputs():
    assert draws.words(1234567, 0, 2).tolist() == [6457827717110365317, 3203168211198807973]


@pytest.mark.parametrize("kind", ["gaussian", "fourier"])
def test_slot_0_carries_the_first_bits_most_significant_first(kind):
    scheme = ura.Scheme(2, 4, 8, kind, scramble=False)
    samples = ura.encode(scheme, [[1, 0, 0, 0, 0, 0, 1, 1]])
    assert samples.dtype == np.complex64
    np.testing.assert_array_equal(
        samples[0], codebook_for(scheme).codewords(np.array([8, 3])).ravel()
    )


def test_fourier_codewords_have_a_constant_envelope():
    bits = np.random.default_rng(0).integers(2, size=(5, 102))
    np.testing.assert_allclose(abs(ura.encode(ura.Scheme(codebook="fourier"), bits)), 1, atol=1e-6)


def test_a_delay_of_one_sample_does_not_give_the_neighbouring_codeword():
    first, second = codebook_for(ura.Scheme()).codewords(np.array([5, 6]))
    assert abs(np.vdot(first[1:], second[:-1])) < 0.2 * 340


def test_no_users_give_no_rows():
    assert ura.encode(ura.Scheme(), np.zeros((0, 102))).shape == (0, 2040)


@pytest.mark.parametrize(
    ("bits", "cause"),
    [
        (np.zeros(102), "shape"),
        (np.zeros((1, 101)), "102"),
        (np.full((1, 102), 2), "0 or 1"),
        ([["1"] * 102], "0 or 1"),
    ],
)
def test_bad_bits_are_refused_by_name(bits, cause):
    with pytest.raises(ValueError, match=cause):
        ura.encode(ura.Scheme(), bits)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"slots": 0}, "slots"),
        ({"slots": True}, "slots"),
        ({"slot_bits": 40}, "slot_bits"),
        ({"slot_length": 1e3}, "slot_length"),
        ({"slot_length": 10**9}, "slot_length"),
        ({"seed": -1}, "seed"),
        ({"codebook": "walsh"}, "codebook"),
        ({"codebook": "fourier", "slot_bits": 4}, "rows"),
    ],
)
def test_an_impossible_scheme_is_refused_by_name(fields, cause):
    with pytest.raises(ValueError, match=cause):
        ura.Scheme(**fields)
