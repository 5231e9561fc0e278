import itertools

import numpy as np
import pytest

import ura
from ura.files.messages import packet_text, to_text
from ura.trial import Numbering, TrialPayload, trial_payloads

EXAMPLE = TrialPayload(device=7, boot=0x1234, counter=5)


def crc_as_a_chip_does(data):
    crc = 0xFFFF
    for byte in data:
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ (0x1021 if crc & 0x8000 else 0)) & 0xFFFF
    return crc.to_bytes(2, "big")


def test_the_bytes_are_those_of_the_manual():
    assert crc_as_a_chip_does(b"123456789").hex() == "29b1"
    fields = bytes.fromhex("f555 0007 1234 00000005")
    assert bytes(EXAMPLE) == fields + crc_as_a_chip_does(fields)


@pytest.mark.parametrize("padding", [0, 1, 20])
def test_it_is_read_back_with_any_padding(padding):
    assert TrialPayload.parse(bytes(EXAMPLE) + bytes(padding)) == EXAMPLE


def test_nothing_else_is_taken_for_one():
    good = bytes(EXAMPLE)
    flipped = [(int.from_bytes(good, "big") ^ 1 << bit).to_bytes(12, "big") for bit in range(96)]
    for payload in [b"", good[:11], good + b"\1", bytes(12), b"t=21.4 #0017", *flipped]:
        assert TrialPayload.parse(payload) is None
    assert to_text(good) is None and packet_text(good) is None


def test_a_reading_follows_a_header_of_ten_bytes():
    number = Numbering(7)
    sent = [number(reading) for reading in (b"t=21.4", b"", b"\x1b[2J")]
    fields = bytes.fromhex("f556 0007") + sent[0][4:6] + bytes(2)
    assert sent[0] == fields + crc_as_a_chip_does(fields) + b"t=21.4"
    assert [str(TrialPayload.parse(each)) for each in sent] == [
        "device 7 #0: t=21.4",
        "device 7 #1",
        "device 7 #2: 0x1b5b324a",
    ]
    assert TrialPayload.parse(b"\xf5\x56" + bytes(12)) is None


def test_a_device_counts_from_zero_under_a_new_boot_number_each_time():
    rng = np.random.default_rng(1)
    first, second = (
        [TrialPayload.parse(data) for data in itertools.islice(trial_payloads(9, rng), 3)]
        for _ in range(2)
    )
    assert first == [TrialPayload(9, first[0].boot, counter) for counter in range(3)]
    assert second[0].counter == 0 and second[0].boot != first[0].boot


@pytest.mark.parametrize("device", [-1, 65536, 1.5, "7"])
def test_a_number_that_does_not_fit_is_refused_at_once(device):
    with pytest.raises(ura.UraError, match="device"):
        trial_payloads(device)
