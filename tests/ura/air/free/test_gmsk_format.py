import pickle
import re
import zlib

import numpy as np
import pytest

from tests.ura.air.free import reference_chip
from ura import FreeRunning, UraError
from ura.air.free.format.gmsk import GMSK

WAVEFORM = FreeRunning(modulation="gmsk")


@pytest.mark.parametrize("size", range(25))
def test_bytes_match_the_specification_fit_a_chip_and_decode(size):
    rng = np.random.default_rng(size)
    payload, nonce = rng.bytes(size), int(rng.integers(2**18))
    indices = GMSK.framing.encode(payload, nonce)
    data = GMSK.chip_bytes(indices)
    assert data == reference_chip.chip_bytes(payload, nonce)
    assert WAVEFORM.air_samples(size) == 32 * len(data) <= 32 * 255
    assert GMSK.decode(indices) == payload
    for slot in rng.choice(len(indices), 2, replace=False):  # The second restores the parity.
        indices[slot] ^= 0x10
        assert GMSK.decode(indices) is None


def test_the_manuals_test_vectors_hold(checkout):
    page = (checkout / "docs" / "free-format.md").read_text("utf-8").split("## GMSK")[1]
    chirps = bytes.fromhex("".join(re.findall(r"^[0-9A-F]{46}$", page, re.M)))
    rows = [line.strip("| ").split(" | ") for line in page.splitlines() if line.startswith('| `"')]
    assert len(rows) == 3
    for text, nonce, first, parity, count, start, check in rows:
        indices = GMSK.framing.encode(text.strip('`"').encode(), int(nonce, 16))
        data = GMSK.chip_bytes(indices)
        assert [*indices[:3], indices[-1]] == [*map(int, first.split()), int(parity)]
        assert data[:54] == chirps + bytes.fromhex(start.strip("`"))
        assert (len(data), zlib.crc32(data)) == (int(count), int(check, 16))


def test_an_sdr_sends_what_a_chip_makes_of_the_same_bytes():
    ours = WAVEFORM.burst(b"t=21.4", 3)[-WAVEFORM.air_samples(6) :]
    chips = reference_chip.SEMTECH.signal(
        WAVEFORM.chip_bytes(b"t=21.4", 3), np.arange(len(ours)) / 4
    )
    start = ours[100] / chips[100]
    assert abs(start) == pytest.approx(WAVEFORM.amplitude)
    np.testing.assert_allclose(ours[16:-16], start * chips[16:-16], atol=1e-3)
    spectrum = np.abs(np.fft.fft(ours)) ** 2
    inside = np.abs(np.fft.fftfreq(len(ours), 1e-6)) < WAVEFORM.bandwidth / 2
    assert spectrum[inside].sum() > 0.998 * spectrum.sum()


def test_equal_payloads_give_other_bytes_each_time():
    assert len({WAVEFORM.chip_bytes(b"x", seed) for seed in range(20)}) == 20


def test_a_worker_gets_the_same_modulation():
    assert pickle.loads(pickle.dumps(WAVEFORM.band)).modulation is GMSK


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: FreeRunning(modulation="fsk"), "must be 'bpsk' or 'gmsk', not 'fsk'"),
        (lambda: FreeRunning(modulation=["gmsk"]), "modulation must be"),
        (lambda: FreeRunning().chip_bytes(b"x"), 'modulation="gmsk"'),
        (lambda: WAVEFORM.chip_bytes(bytes(25)), "GMSK burst holds at most 24 bytes, not 25"),
        (lambda: WAVEFORM.burst(bytes(25)), "at most 24 bytes"),
        (lambda: WAVEFORM.chip_bytes("text"), "encode"),
        (lambda: WAVEFORM.air_samples(25), "from 0 to 24"),
    ],
)
def test_mistakes_are_named(call, complaint):
    with pytest.raises(UraError, match=complaint):
        call()
