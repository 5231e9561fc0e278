import numpy as np
import pytest

import ura
from ura.channels import complex_normal

SCHEME = ura.Scheme(6, 12, 128, "fourier")


def delayed(symbols, delay, roll_off=0.35):
    """Matched-filter output, from the raised cosine's formula in time."""
    t = np.arange(-40, 41) - delay
    pulse = np.sinc(t) * np.cos(np.pi * roll_off * t) / (1 - (2 * roll_off * t) ** 2)
    return np.convolve(symbols, pulse, "same")


def test_each_users_timing_and_frequency_are_measured_and_their_leakage_is_cancelled():
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=(6, SCHEME.message_bits))
    delays, frequencies = rng.uniform(-0.2, 0.2, 6), rng.uniform(-4e-4, 4e-4, 6)
    signals = np.array([delayed(x, delay) for x, delay in zip(ura.encode(SCHEME, bits), delays)])
    signals *= np.exp(2j * np.pi * frequencies[:, None] * np.arange(SCHEME.frame_length))
    channels = complex_normal(rng, 4, 6) * np.logspace(0.3, 1.6, 6)
    y = channels @ signals + complex_normal(rng, 4, SCHEME.frame_length)

    frame = ura.decode(SCHEME, y, offsets=ura.Offsets(0.35, 0.25, 5e-4))

    assert ura.score(bits, frame.bits) == ura.Score(6, 0, 0)
    order = [frame.bits.tolist().index(row) for row in bits.tolist()]
    np.testing.assert_allclose(frame.timing_offsets[order], delays, atol=0.02)
    np.testing.assert_allclose(frame.frequency_offsets[order], frequencies, atol=2e-5)
    assert frame.noise_power == pytest.approx(1, abs=0.2)


def test_impossible_offsets_are_refused():
    with pytest.raises(ValueError, match="roll_off"):
        ura.Offsets(2.0, 0.1, 0.0)


@pytest.mark.parametrize("crossing", [1.4, 2.5, 3.3])
def test_users_behind_one_antenna_whose_phases_cross_keep_their_own_chunks(crossing):
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=(2, SCHEME.message_bits))
    times = np.arange(SCHEME.frame_length) - (crossing + 0.5) * SCHEME.slot_length
    signals = ura.encode(SCHEME, bits) * np.exp(2j * np.pi * np.outer([1.5e-4, -1e-4], times))
    y = 20 * signals.sum(0) * np.array([[1], [1j]]) + complex_normal(rng, 2, len(times))

    frame = ura.decode(SCHEME, y, offsets=ura.Offsets(0.35, 0.25, 4e-4))

    assert ura.score(bits, frame.bits) == ura.Score(2, 0, 0)
