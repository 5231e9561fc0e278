import numpy as np
import pytest

import ura
from ura.encoder import slot_indices


def test_the_default_is_the_papers_baseline():
    scheme = ura.TreeScheme(slot_length=167)
    assert scheme.parity == (0, *[8] * 15, 14)
    assert (scheme.message_bits, scheme.payload_bytes, scheme.frame_length) == (104, 13, 2839)


def test_a_slot_holds_fresh_bits_then_parity_of_earlier_ones():
    scheme = ura.TreeScheme(
        slots=3, slot_bits=6, slot_length=16, parity=[0, 4, 6], seed=5, scramble=False
    )
    bits = np.array([[1, 0, 1, 1, 0, 1, 1, 1]])

    def check(row, column):
        state = (5 + (2**40 + row * 18 + column + 1) * 0x9E3779B97F4A7C15) % 2**64
        state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        return (state ^ state >> 27) * 0x94D049BB133111EB % 2**64 >> 63

    def parity(earlier, columns):
        sums = [sum(check(row, c) * bits[0, row] for row in range(earlier)) for c in columns]
        return "".join(str(total % 2) for total in sums)

    chunks = ["101101", "11" + parity(6, range(8, 12)), parity(8, range(12, 18))]
    assert slot_indices(scheme, bits).tolist() == [[int(chunk, 2) for chunk in chunks]]
    assert ura.encode(scheme, bits).shape == (1, 48)
    assert (ura.unpack(scheme, ura.pack(bits.astype(np.uint8))) == bits).all()


@pytest.mark.parametrize("parity", [(0, 4), (1, 4, 6), (0, 7, 6), (0, 1.5, 6), "046", 4])
def test_impossible_parity_is_refused(parity):
    with pytest.raises(ura.UraError, match="parity"):
        ura.TreeScheme(slots=3, slot_bits=6, parity=parity)
