"""Numbered readings, and their bearings, through the simulated radio."""

import pytest

import ura


@pytest.mark.parametrize(
    ("both", "sending"),
    [("--trial free --frames 1", ""), ("--slots 12 --packets --frames 3", "--virtual-devices 1")],
)
def test_a_reading_arrives_with_its_number_and_its_bearing(start, device, both, sending, tmp_path):
    array = ura.AntennaArray.circle(3, 0.08)
    ura.save_array(array, tmp_path / "array.toml")
    positions = ":".join(f"{east:.4f}~{north:.4f}" for east, north in array.positions)
    base = device("base", radios=2, rx=3, positions=positions)
    receiver = start("receive", base, f"{both} --array {tmp_path / 'array.toml'}")
    sender = device("a", radios=2, bearing=250)
    start("transmit", sender, f"{both} {sending} --number 7 t=21").finish()
    row = receiver.finish()[0]
    assert (row["device"], row["counter"], row["text"]) == (7, 0, "t=21")
    assert row["bearing"] == pytest.approx(250, abs=2)


def test_a_reading_that_leaves_no_room_for_its_header_is_refused(start, device):
    sender = start("transmit", device("a"), f"--trial free --modulation gmsk --number 1 {'x' * 15}")
    sender.finish(1)
    assert "at most 14 bytes" in sender.said and "transmitting" not in sender.said
