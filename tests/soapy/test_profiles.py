"""Each imitated radio runs every trial that it can, and is refused the others with advice."""

import pytest

from ura_cli.main import main

TRANSMITTERS = ["hackrf", "pluto", "bladerf", "lime", "b210", "x310"]
# Every profile hears another, at the rate that it chooses for itself.
PAIRS = [
    ("hackrf", "rtlsdr"),
    ("pluto", "bladerf"),
    ("bladerf", "hackrf"),
    ("lime", "b210"),
    ("b210", "pluto"),
    ("x310", "lime"),
    ("b210", "airspy"),
    ("lime", "x310"),
]


def texts(rows):
    return sorted(row["text"] for row in rows)


def assert_no_faults(*commands):
    for command in commands:
        assert "warning" not in command.said, command.said


@pytest.mark.parametrize(("sender", "listener"), PAIRS)
def test_the_free_trial(start, device, sender, listener):
    receiver = start(
        "receive", device("base", radios=2, like=listener), "--trial free --seconds 0.4"
    )
    flags = "--trial free --frames 2 --rate 20 one last"
    transmitter = start("transmit", device("a", radios=2, like=sender), flags)
    assert texts(receiver.finish()) == texts(transmitter.finish()) == ["last", "one"]
    assert_no_faults(receiver, transmitter)


@pytest.mark.parametrize(("sender", "listener"), PAIRS)
def test_the_bench_trial(start, device, sender, listener):
    receiver = start("receive", device("base", radios=2, like=listener), "--scramble --frames 3")
    flags = "--scramble --frames 3 a1 b2"
    transmitter = start("transmit", device("a", radios=2, like=sender), flags)
    assert texts(receiver.finish()) == texts(transmitter.finish()) == ["a1"] * 3 + ["b2"] * 3
    assert "3 decoded, 0 dropped, 0 refused, 0 lost" in receiver.said
    assert_no_faults(receiver, transmitter)


@pytest.mark.parametrize(
    ("station", "member"),
    [
        ("pluto", "b210"),
        ("bladerf", "lime"),
        ("lime", "x310"),
        ("b210", "bladerf"),
        ("x310", "b210"),
    ],
)
def test_the_cell_trial(start, device, station, member):
    base = device("base", radios=2, like=station, wait_for_tx=1, leak=0)
    receiver = start("receive", base, "--scramble --trial cell --tx-gain 30 --frames 7")
    flags = "--scramble --trial cell --rx-gain 30 --frames 2 hello"
    transmitter = start("transmit", device("a", radios=2, like=member), flags)
    assert texts(receiver.finish()) == texts(transmitter.finish()) == ["hello"] * 2
    assert_no_faults(receiver, transmitter)


@pytest.mark.parametrize("like", TRANSMITTERS)
def test_the_beacon_alone_serves_a_base_station_that_cannot_transmit(start, device, like):
    receiver = start("receive", device("base", radios=3, like="rtlsdr"), "--scramble --frames 6")
    beacon = start("transmit", device("beacon", radios=3, like=like), "--trial beacon --frames 6")
    flags = "--scramble --trial cell --rx-gain 30 --frames 2 hello"
    member = start("transmit", device("a", radios=3, like="b210"), flags)
    assert texts(receiver.finish()) == texts(member.finish()) == ["hello"] * 2
    assert beacon.finish() == []


def test_three_hackrfs_at_8_ms_s_reach_an_rtl_sdr_at_2_4_ms_s(start, device):
    flags = "--trial free --radio-rate 2.4e6 --shift 400e3 --seconds 0.7"
    receiver = start("receive", device("base", radios=4, like="rtlsdr"), flags)
    crystals = {"one": 20, "two": -20, "three": 7}
    flags = "--trial free --radio-rate 8e6 --shift 1e6 --frames 4 --rate 9"
    senders = [
        start("transmit", device(name, radios=4, like="hackrf", ppm=ppm), f"{flags} {name}")
        for name, ppm in crystals.items()
    ]
    received = receiver.finish()
    assert texts(received) == sorted([*crystals] * 4)
    for row in received:  # The RTL-SDR's own crystal is within 1 ppm.
        assert row["frequency_offset"] == pytest.approx(915 * crystals[row["text"]], abs=1000)
    assert [len(sender.finish()) for sender in senders] == [4] * 3
    assert "the radio at 2.4 MS/s on 914.6 MHz" in receiver.said
    assert_no_faults(receiver, *senders)


ONLY_HEARS = "It can run `ura receive --trial free or bench` with --antennas 1"
NO_DEVICE = "It can run `ura transmit --trial free, bench or beacon`, and `ura receive --trial free"


@pytest.mark.parametrize(
    ("like", "command", "flags", "reason", "advice"),
    [
        ("rtlsdr", "transmit", "--trial free", "cannot transmit", ONLY_HEARS),
        ("airspy", "transmit", "--trial bench", "cannot transmit", ONLY_HEARS),
        ("rtlsdr", "receive", "--trial cell --tx-gain 0", "cannot transmit", ONLY_HEARS),
        ("rtlsdr", "receive", "--antennas 2", "has 1 receive channel, not 2", ONLY_HEARS),
        ("hackrf", "receive", "--trial cell --tx-gain 0", "half duplex", f"{NO_DEVICE} or bench`"),
        ("hackrf", "transmit", "--trial cell", "half duplex", f"{NO_DEVICE} or bench`"),
        ("pluto", "receive", "--antennas 2", "1 receive channel", "bench, beacon or cell`"),
        ("b210", "receive", "--antennas 4", "has 2 receive channels", "--antennas 1 to 2"),
    ],
)
def test_a_trial_that_a_radio_cannot_do_is_refused_with_those_that_it_can(
    words, device, capsys, like, command, flags, reason, advice
):
    assert main(words(command, device("a", like=like), flags)) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert reason in line and advice in line


@pytest.mark.parametrize(
    ("command", "flags"), [("transmit", "--trial free"), ("receive", "--trial cell --tx-gain 0")]
)
def test_a_krakensdr_is_refused_as_a_transmitter_before_it_is_called(words, capsys, command, flags):
    assert main(words(command, "driver=kraken", flags)) == 1
    assert "cannot transmit. It can run `ura receive --trial free" in capsys.readouterr().err


@pytest.mark.parametrize(
    "radio", [{"like": "lime", "rx": 1}, {"like": "b210", "rx": 1}, {"like": "sdrplay"}]
)
def test_a_radio_with_one_antenna_needs_no_flag_to_say_so(start, device, radio):
    receiver = start("receive", device("base", **radio), "--seconds 0.02")
    receiver.finish()
    assert "receiving on 1 channel" in receiver.said
