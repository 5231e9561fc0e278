"""The C library, on this computer and on a simulated ATmega328P, where an int has 16 bits."""

import re

import numpy as np
import pytest

from tests.firmware import builds
from ura.air.free.format.gmsk import GMSK
from ura.trial import TrialPayload


@pytest.fixture(scope="module", params=[builds.on_this_computer, builds.on_an_avr])
def printed(request, tmp_path_factory):
    return request.param(tmp_path_factory.mktemp("firmware"))


def numbers(records):
    return np.array([int.from_bytes(record, "big") for record in records])


def test_the_encoder_gives_pythons_bytes_and_refuses_long_payloads(printed):
    assert {len(payload) for payload in printed["P"]} == set(range(26))
    for payload, nonce, burst in zip(printed["P"], printed["N"], printed["B"], strict=True):
        indices = GMSK.framing.encode(payload, builds.folded(nonce))
        assert burst == (GMSK.chip_bytes(indices) if len(payload) <= 24 else b"")
    assert printed["L"] == [b""]


def test_the_receiver_can_count_the_test_payloads(printed):
    sent = [TrialPayload.parse(payload) for payload in printed["T"]]
    assert sent == [TrialPayload(0x8007, sent[0].boot, counter) for counter in range(40)]


def test_a_readings_header_is_pythons_also_where_its_counter_carries(printed):
    boot = TrialPayload.parse(printed["T"][0]).boot
    assert printed["D"] == [bytes(TrialPayload(0x8007, boot, n, b"")) for n in range(65534, 65538)]


def test_pauses_vary_about_their_mean_and_keep_to_the_duty_cycle(printed):
    usual, hurried = numbers(printed["W"]), numbers(printed["H"])
    assert usual.mean() == pytest.approx(100_000, rel=0.25) and usual.std() > 40_000
    assert hurried.min() > 8 * 255 / 125 / 0.001 and hurried.std() > 500


def test_devices_with_no_noise_to_seed_them_still_draw_different_nonces(printed):
    assert len(set(map(builds.folded, printed["R"]))) == 40


def test_the_encoder_fits_4_kb_of_flash_with_no_heap_and_no_floating_point(tmp_path):
    program = tmp_path / "encoder.elf"
    builds.run(*builds.AVR, "-nostartfiles", builds.SOURCE / "ura_device.c", "-o", program)
    code, constants = builds.run("avr-size", program).splitlines()[1].split()[:2]
    assert 500 < int(code) + int(constants) <= 4000
    symbols = builds.run("avr-nm", program)
    assert "ura_burst" in symbols and not re.search(r"alloc|sf\d|__fp_", symbols)
