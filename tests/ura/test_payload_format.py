"""Scrambling and packets against docs/beacon-format.md, and a transmitter written from it."""

import re

import numpy as np
import pytest

import ura
from tests.ura.air.beacon import reference
from ura.encoder import slot_indices

SIZES = [(1, 1), (2, 8), (3, 9), (4, 12), (6, 17), (8, 16), (13, 10), (64, 22)]


class Start:
    """Stands in for a generator, to give a packet a chosen start value."""

    def __init__(self, value):
        self.value = value

    def integers(self, high):
        return self.value


def table_after(checkout, heading):
    """The values in each row of a table on the page."""
    text = (checkout / "docs" / "beacon-format.md").read_text("utf-8").split(heading)[1]
    rows = re.findall(r"^\| `(\w+)` \| ([\d, ]+) \|$", text.split("\n## ")[0], re.MULTILINE)
    return [(bytes.fromhex(data), [int(n) for n in indices.split(",")]) for data, indices in rows]


def test_the_pages_scrambled_messages_match_the_library_and_the_reference(checkout):
    scheme, rows = ura.Scheme(scramble=True), table_after(checkout, "## Scrambling")
    assert len(rows) == 3
    for payload, indices in rows:
        assert slot_indices(scheme, ura.unpack(scheme, [payload])).tolist() == [indices]
        assert reference.indices(payload, 6, 17, scramble=True) == indices


def test_the_pages_fragments_match_the_library_and_the_reference(checkout):
    scheme, rows = ura.Scheme(scramble=True), table_after(checkout, "## Packets")
    bits = ura.Packets(scheme).split(b"hello, world", Start(0x12345))
    assert rows == list(zip(ura.pack(bits), slot_indices(scheme, bits).tolist()))
    assert reference.fragments(b"hello, world", 0x12345) == ura.pack(bits)


@pytest.mark.parametrize(("slots", "slot_bits"), SIZES)
def test_scrambling_follows_the_page_at_any_size(slots, slot_bits):
    scheme = ura.Scheme(slots, slot_bits, scramble=True)
    bits = np.random.default_rng(0).integers(2, size=(4, scheme.message_bits), dtype=np.uint8)
    expected = [reference.indices(row, slots, slot_bits, scramble=True) for row in ura.pack(bits)]
    assert slot_indices(scheme, bits).tolist() == expected


@pytest.mark.parametrize(("slots", "slot_bits"), SIZES[1:])
@pytest.mark.parametrize("length", [0, 127, 128, 300])
def test_fragments_follow_the_page_at_any_size(slots, slot_bits, length):
    scheme, packet = ura.Scheme(slots, slot_bits, scramble=True), (b"\x9c\0\xff" * 100)[:length]
    expected = reference.fragments(packet, 0x5B, scheme.message_bits)
    assert ura.pack(ura.Packets(scheme).split(packet, Start(0x5B))) == expected
