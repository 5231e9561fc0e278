import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.ura.air.free import reference_device
from tests.ura.air.free.air import WAVEFORM, decoded
from ura import UraError
from ura.air import FreeRunning
from ura.air.free.format.bpsk import BPSK


@pytest.mark.parametrize(("payload", "nonce"), [(b"", 0), (b"hello, world", 0xABCDE)])
def test_samples_match_a_transmitter_written_from_the_specification(payload, nonce):
    ours = BPSK.samples(BPSK.framing.encode(payload, nonce), WAVEFORM.amplitude)
    np.testing.assert_allclose(ours, reference_device.burst(payload, nonce), atol=1e-6)


def test_the_receiver_reads_the_reference_transmitter():
    [packet] = decoded(np.array([reference_device.burst(b"plain Python", 7)]))
    assert packet.payload == b"plain Python"


def test_the_manuals_test_vectors_hold(checkout):
    page = (checkout / "docs" / "free-format.md").read_text("utf-8").split("## GMSK")[0]
    rows = re.findall(r'^\| `"(.*)"` \| (0x\w+) \| (0x\w+) \| ([\d ]+) \|$', page, re.M)
    assert len(rows) == 3
    for text, nonce, check, indices in rows:
        payload, nonce = text.encode(), int(nonce, 16)
        head = (len(payload) << 20 | nonce).to_bytes(4, "big")
        assert reference_device.crc32(head + payload) == int(check, 16)
        assert BPSK.framing.encode(payload, nonce) == [int(index) for index in indices.split()]
    burst = reference_device.burst(b"hello, world", 0xABCDE)
    rows = re.findall(r"^\| (\d+) \| (\S+) \| (\S+) \|$", page.replace("−", "-"), re.M)
    assert len(rows) == 5
    for number, real, imaginary in rows:
        assert burst[int(number)] == pytest.approx(float(real) + 1j * float(imaginary), abs=1e-5)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.binary(max_size=255), st.integers(0, 2**20 - 1), st.integers(0, 10**6))
def test_coding_inverts_and_any_wrong_bit_fails_the_check(payload, nonce, place):
    indices = BPSK.framing.encode(payload, nonce)
    assert indices == reference_device.indices(payload, nonce)
    assert BPSK.decode(indices) == payload
    indices[place // 13 % len(indices)] ^= 1 << place % 13
    assert BPSK.decode(indices) is None


def test_twelve_bytes_take_at_most_12_ms_with_their_wait():
    lengths = [len(WAVEFORM.burst(bytes(12), seed)) for seed in range(50)]
    assert WAVEFORM.air_samples(12) <= min(lengths) < max(lengths) - 900
    assert max(lengths) <= WAVEFORM.burst_samples(12) <= 12_000


@pytest.mark.parametrize("size", [0, 12, 255])
def test_bursts_are_narrow_and_nearly_constant_in_envelope(size):
    burst = WAVEFORM.burst(bytes(size), 1)[-WAVEFORM.air_samples(size) :]
    spectrum = np.abs(np.fft.fft(burst)) ** 2
    assert spectrum[np.abs(np.fft.fftfreq(len(burst), 1e-6)) < 170e3].sum() > 0.99 * spectrum.sum()
    powers = np.abs(burst) ** 2
    assert powers.mean() == pytest.approx(WAVEFORM.amplitude**2, rel=0.02)
    assert 10 * np.log10(powers.max() / powers.mean()) < 3.3


def test_a_seed_fixes_the_burst_and_no_seed_differs_between_processes():
    np.testing.assert_array_equal(WAVEFORM.burst(b"x", 5), WAVEFORM.burst(b"x", 5))
    program = "import ura; b = ura.FreeRunning().burst(b'x'); print(len(b), b[-3000:].sum())"
    burst = WAVEFORM.burst(b"x")
    other = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert other.stdout.decode().strip() != f"{len(burst)} {burst[-3000:].sum()}"


@pytest.mark.parametrize("payload", [bytearray(b"ab"), np.array([97, 98], np.uint8)])
def test_other_kinds_of_bytes_are_taken(payload):
    np.testing.assert_array_equal(WAVEFORM.burst(payload, 0), WAVEFORM.burst(b"ab", 0))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: WAVEFORM.burst(bytes(256)), "at most 255 bytes, not 256"),
        (lambda: WAVEFORM.burst("text"), "encode"),
        (lambda: WAVEFORM.burst(12), "must be bytes, not int"),
        (lambda: WAVEFORM.burst(b"", rng="x"), "rng must be"),
        (lambda: FreeRunning(0), "sample_rate must be"),
        (lambda: FreeRunning(float("nan")), "sample_rate must be"),
        (lambda: FreeRunning(max_frequency=-1), "max_frequency must be"),
        (lambda: FreeRunning(max_frequency=400e3), "raise sample_rate"),
    ],
)
def test_bad_input_is_refused_by_name(call, cause):
    with pytest.raises(UraError, match=cause):
        call()
