"""The free-running receiver on bursts from a modulator that shares no code with it."""

import re
from dataclasses import replace

import numpy as np
import pytest

from tests.ura.air.free.air import decoded, payloads_of
from tests.ura.air.free.reference_chip import CC1101, SEMTECH, Chip, capture, chip_bytes, crowd
from ura import FreeRunning
from ura.air.simulated import Scene, simulate_crowd
from ura.channels import complex_normal

GMSK = FreeRunning(modulation="gmsk")
HELLO = chip_bytes(b"hello", 7)


@pytest.mark.parametrize(
    ("antennas", "devices", "snr_db", "options", "captures", "allowed"),
    [
        (4, 60, (0, 20), {}, 1, 1),
        (4, 20, (0, 40), {"fading": "ETU"}, 3, 1),
        (1, 5, (5, 25), {}, 8, 2),
        (4, 20, (0, 20), {"chips": (SEMTECH, CC1101)}, 2, 1),
        (4, 1, -7, {}, 20, 1),
        (4, 10, (0, 40), {"chips": (CC1101,)}, 2, 0),
        (4, 20, (0, 20), {"size": 24}, 1, 0),
        (4, 20, (0, 20), {"sample_rate": 500e3}, 1, 0),
    ],
)
def test_crowds_of_chips_arrive(antennas, devices, snr_db, options, captures, allowed):
    rng, missed = np.random.default_rng(1), 0
    waveform = FreeRunning(options.get("sample_rate", 1e6), modulation="gmsk")
    for _ in range(captures):
        payloads, y = crowd(devices, antennas, snr_db, rng, **options)
        heard = payloads_of(decoded(y, waveform))
        assert len(heard) == len(set(heard) & set(payloads))
        missed += devices - len(heard)
    assert missed <= allowed


def test_every_length_arrives_from_an_sdr():
    payloads = [bytes(range(size)) for size in range(25)]
    sent = simulate_crowd(GMSK, payloads, 4, Scene(snr_db=(10, 20)), 20e-3, seed=3)
    assert payloads_of(decoded(sent.samples, GMSK)) == payloads


def test_a_noiseless_burst_is_not_taken_for_clipping(caplog):
    assert payloads_of(GMSK.receive([GMSK.burst(b"x", 1)], threads=1)) == [b"x"]
    assert not caplog.text


def test_identical_payloads_set_off_together_each_arrive():
    bursts = [(SEMTECH, GMSK.chip_bytes(b"ALARM", seed)) for seed in range(20)]
    y = capture(bursts, 4, (5, 15), np.random.default_rng(2), within=0.3e-3)
    assert payloads_of(decoded(y, GMSK)) == [b"ALARM"] * 20


@pytest.mark.parametrize(
    "chip",
    [
        Chip(lead=b"\xaa" * 4, ramp=10),
        Chip(lead=b"\x55" * 2, before=12, after=20),
        Chip(bt=0.4, ramp=16),
        replace(CC1101, lead=b"\xaa" * 4),
    ],
)
def test_a_strong_chip_is_cancelled_from_end_to_end(chip):
    """Its two ends fall into slots of the weak bursts, and the parity slot can mend only one."""
    rng = np.random.default_rng(3)
    y = complex_normal(rng, 1, 24_000)
    bits = np.arange(24_000) / 4
    y += 50 * chip.signal(chip_bytes(b"strong", 1), bits - 2000)
    for payload, start in ((b"early", 1570), (b"late", 3090)):
        y += 0.7 * SEMTECH.signal(chip_bytes(payload, 2), bits - start)
    y *= np.exp(0.05j * np.arange(24_000))
    assert payloads_of(decoded(y, GMSK)) == [b"early", b"late", b"strong"]


@pytest.mark.parametrize("slot", [1, 6, 12])
def test_the_parity_slot_replaces_one_that_was_wiped_out(slot):
    bits = np.arange(10_000) / 4 - 100
    wiped = (bits - 368) // 128 == slot
    y = SEMTECH.signal(chip_bytes(b"twelve bytes", 5), bits) * ~wiped
    y = y + complex_normal(np.random.default_rng(4), 1, len(y))
    assert payloads_of(decoded(y, GMSK)) == [b"twelve bytes"]


def test_a_packet_tells_its_start_carrier_and_snr():
    rng = np.random.default_rng(5)
    y = complex_normal(rng, 2, 20_000)
    y += 2 * CC1101.signal(chip_bytes(b"where am I?", 9), (np.arange(20_000) - 5000) / 4)
    [packet] = decoded(y * np.exp(-2j * np.pi * 0.031 * np.arange(20_000)), GMSK)
    assert packet.start == pytest.approx(5000, abs=1)
    assert packet.frequency_offset == pytest.approx(-31e3, abs=30)
    assert packet.snr_db == pytest.approx(12, abs=1)


def test_other_systems_gmsk_gives_no_packet_even_behind_our_chirps():
    rng = np.random.default_rng(6)
    fronts = [b"\xaa" * 4 + b"\x2d\xd4", chip_bytes(b"", 0)[:46]]
    bursts = [(SEMTECH, fronts[n % 2] + rng.bytes(200)) for n in range(12)]
    assert decoded(capture(bursts, 2, (5, 40), rng, within=0.1), GMSK) == []


def heard_and_said(waveform, chip, caplog, data=HELLO):
    y = capture([(chip, data)], 1, 30, np.random.default_rng(7), fading=None, within=0.1)
    return payloads_of(waveform.receive(y, threads=1)), caplog.text


@pytest.mark.parametrize("index", [0.457, 0.04, 1.0, -0.4])
def test_a_wrong_deviation_is_measured_and_named(index, caplog):
    heard, said = heard_and_said(GMSK, Chip(index=index), caplog)
    assert not heard
    measured = float(re.search(r"their deviation is about (\S+) kHz", said)[1])
    assert measured == pytest.approx(125 * abs(index), abs=1) and "deviation to 62.5 kHz" in said
    assert ("inverted" in said) == (index < 0)


def test_inverted_bits_are_named_and_corrected(caplog):
    heard, said = heard_and_said(GMSK, Chip(index=-0.5), caplog)
    assert heard == [b"hello"] and "inverted bits" in said


def test_chips_with_and_without_inverted_bits_arrive_side_by_side():
    rng, inverted = np.random.default_rng(8), Chip(index=-0.5)
    first = capture([(inverted, HELLO)], 4, 20, rng, within=0.05)
    payloads, y = crowd(30, 4, (0, 30), rng, chips=(SEMTECH, inverted))
    hello, *others = GMSK.receive(np.hstack([first, y]), threads=1)
    assert (hello.payload, hello.nonce) == (b"hello", 7)
    assert payloads_of(others) == sorted(payloads)


def test_a_reversed_bit_order_is_named(caplog):
    bits = np.unpackbits(np.frombuffer(HELLO, np.uint8), bitorder="little")
    assert (
        "highest bit first" in heard_and_said(GMSK, SEMTECH, caplog, np.packbits(bits).tobytes())[1]
    )


def test_each_receiver_names_the_other_modulation(caplog):
    heard, said = heard_and_said(FreeRunning(), CC1101, caplog)
    assert not heard and '(the other modulation): use modulation="gmsk"' in said
    sent = simulate_crowd(FreeRunning(), [b"x"], 1, Scene(snr_db=20), 0.1, seed=1)
    assert GMSK.receive(sent.samples, threads=1) == []
    assert '(the other modulation): use modulation="bpsk"' in caplog.text


def test_chips_at_the_other_bit_rate_are_named(caplog):
    _, said = heard_and_said(GMSK, Chip(rate=0.5), caplog, chip_bytes(b"", 7)[:130])
    assert "sample_rate=500000" in said
