import re
from dataclasses import asdict

import numpy as np
import pytest
import scipy.signal

import ura
from tests.ura.air.beacon import reference
from tests.ura.air.channel import SMALL, random_bits

PAYLOAD = b"hello, world\0"


def test_the_pages_vectors_match_the_library_and_a_transmitter_written_from_the_page(checkout):
    both = {
        "`word(0, n)`": [[reference.word(0, n) for n in range(2)]],
        "Codeword index": [reference.indices(PAYLOAD, 6, 17, scramble=True)],
        "`s`": [[seed := reference.air_seed(0, 6, 17, 340)], [ura.Scheme().air_seed]],
        "Fourier `row`": [reference.fourier_rows(17, 340, seed)],
        "Beacon `q`": [reference.beacon_quadrants()],
        "Pulse `p(n / 4)`": [[reference.pulse(n / 4, 0.35) for n in range(65)]],
        "Beacon sample": [reference.shape(reference.beacon_symbols()), ura.Waveform().beacon()],
    }
    for codebook in ("gaussian", "fourier"):
        scheme = ura.Scheme(codebook=codebook)
        bits, symbols = ura.unpack(scheme, [PAYLOAD]), reference.symbols(PAYLOAD, codebook=codebook)
        both[f"{codebook.title()} symbol"] = [symbols, ura.encode(scheme, bits)[0]]
        burst = ura.Waveform(scheme).burst(bits)[0]
        both[f"{codebook.title()} burst sample"] = [reference.shape(symbols), burst]
        plain = ura.Scheme(codebook=codebook, scramble=False)
        symbols = reference.symbols(PAYLOAD, **asdict(plain))
        both[f"{codebook.title()} symbol, unscrambled"] = [symbols, ura.encode(plain, bits)[0]]

    page = (checkout / "docs" / "beacon-format.md").read_text("utf-8").split("## Test vectors")[1]
    rows = re.findall(r"^\| (.+) \| ([\d, ]+) \| (.+) \|$", page, re.MULTILINE)
    assert {name for name, _, _ in rows} == set(both)
    for name, places, values in rows:
        for place, text in zip(places.split(","), re.findall("`(.+?)`", values), strict=True):
            if "." in text:
                value = pytest.approx(complex(text.replace(" ", "").replace("i", "j")), abs=1e-5)
            else:
                value = int(text, 0)
            assert all(vector[int(place)] == value for vector in both[name]), (name, place)


@pytest.mark.parametrize("codebook", ["gaussian", "fourier"])
@pytest.mark.parametrize(
    ("scrambling", "shaping"),
    [
        ({"scramble": False}, {}),
        ({}, {"samples_per_symbol": 3, "roll_off": 0.25, "back_off_db": 0}),
        ({"plain_codebook": True}, {"roll_off": 0.5}),
    ],
)
def test_every_sample_follows_the_page(codebook, scrambling, shaping):
    scheme = ura.Scheme(3, 9, 50, codebook, seed=2**63 - 5, **scrambling)
    waveform = ura.Waveform(scheme, **shaping)
    payload = bytes([0xFF, 0x80, 0x12, 0x20])  # Codeword 511 wraps round the sequence.
    burst = reference.shape(reference.symbols(payload, **asdict(scheme)), **shaping)
    np.testing.assert_allclose(waveform.burst(ura.unpack(scheme, [payload]))[0], burst, atol=1e-5)
    beacon = reference.shape(reference.beacon_symbols(), **shaping)
    np.testing.assert_allclose(waveform.beacon(), beacon, atol=1e-5)
    assert (waveform.beacon_samples, waveform.burst_samples) == (len(beacon), len(burst))


def test_the_default_frame_has_the_pages_layout():
    waveform = ura.Waveform(ura.Scheme(), sample_rate=1e6)
    layout = (waveform.beacon_samples, waveform.burst_offset, waveform.burst_samples)
    assert layout == (4224, 4480, 8288)
    assert (waveform.period_samples, waveform.bandwidth) == (100_000, 337_500)


def test_signals_keep_to_their_band_and_their_back_off():
    waveform = ura.Waveform(SMALL)
    for samples in (waveform.beacon(), waveform.burst(random_bits(SMALL, 1))[0]):
        assert samples.dtype == np.complex64
        hertz, density = scipy.signal.periodogram(
            samples, 1e6, return_onesided=False, detrend=False
        )
        assert density[abs(hertz) > 175e3].sum() < 1e-5 * density.sum()
        assert 10 * np.log10(np.mean(abs(samples[64:-64]) ** 2)) == pytest.approx(-12, abs=0.1)


def test_no_users_give_no_bursts():
    assert ura.Waveform(SMALL).burst(random_bits(SMALL, 0)).shape == (0, 2176)


@pytest.mark.parametrize(
    "wrong",
    [
        {"scheme": 6},
        {"sample_rate": 0},
        {"sample_rate": float("nan")},
        {"sample_rate": "1e6"},
        {"samples_per_symbol": 1},
        {"samples_per_symbol": 2.5},
        {"roll_off": 0},
        {"guard": -1},
        {"back_off_db": -3},
        {"period": 0},
        {"max_timing": 1},
        {"max_frequency": -1},
    ],
    ids=str,
)
def test_an_impossible_parameter_is_named(wrong):
    with pytest.raises(ura.UraError, match=next(iter(wrong))):
        ura.Waveform(**wrong)


def test_a_period_shorter_than_a_frame_is_refused_by_what_sends():
    with pytest.raises(ura.UraError, match=r"shorter than a frame, which takes 0\.012768 s"):
        ura.air.Bench(ura.Waveform(period=0.01), [1])
