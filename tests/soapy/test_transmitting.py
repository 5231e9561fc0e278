"""What `ura transmit` says that it will send, its test payloads, and its rests."""

import itertools
import re
import time

import pytest

from tests.soapy.helpers import settings
from ura import FreeRunning
from ura.air.free.format.burst_format import MAX_WAIT
from ura.radio import Sink, trials
from ura.trial import TrialPayload


def said_at_the_start(start, radio, flags):
    sender = start("transmit", radio, f"--frames 1 --seed 1 {flags}")
    sender.finish()
    return sender.said


def test_the_pace_that_it_states_is_the_one_on_the_air(start, device):
    receiver = start("receive", device("base", radios=2), "--trial free --seconds 0.5")
    flags = "--trial free --frames 2 --rate 50 --duty-cycle 5% hello"
    sender = start("transmit", device("a", radios=2), flags)
    first, second = (row["seconds"] for row in receiver.finish())
    sender.finish()
    stated = r"a packet of (.*) ms every (.*) s, 2 in all: a duty cycle of 5%, or 180 s an hour"
    milliseconds, interval = map(float, re.search(stated, sender.said).groups())
    assert second - first == pytest.approx(interval, abs=MAX_WAIT / 1e6)
    assert milliseconds == pytest.approx(50 * interval, abs=0.1)


@pytest.mark.parametrize(("frequency", "limit"), [("868.3M", 0.01), ("868.95M", 0.001)])
def test_by_default_packets_keep_to_the_limit_of_their_sub_band(start, device, frequency, limit):
    said = said_at_the_start(start, device("a"), f"--trial free --frequency {frequency}")
    milliseconds, interval = map(float, re.search(r"of (\S+) ms every (\S+) s", said).groups())
    assert milliseconds / 1e3 / interval == pytest.approx(limit, rel=0.01)
    assert "warning" not in said and "knows no limit" not in said


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("--trial free --frequency 868.3M --duty-cycle 4%", "limit of 1% for 868 to 868.6 MHz"),
        ("--trial free --frequency 868.95M --duty-cycle 1%", "limit of 0.1%.*360 s in an hour"),
        ("--trial free --frequency 433.92M --rate 50", None),
        ("--trial free --frequency 433.92M --rate 50 --duty-cycle 20%", "limit of 10%"),
        ("--trial free --frequency 868.65M", "between the sub-bands"),
        ("--trial free --rate 50 --duty-cycle 1", None),
        ("--trial bench --frequency 866M --duty-cycle 0.14", "limit of 1% for 865 to 868 MHz"),
        ("--trial bench --frequency 866M --period 0.7", None),
    ],
)
def test_only_its_flag_goes_beyond_the_limit_and_is_warned_of(start, device, flags, warning):
    warnings = re.findall("warning: .*", said_at_the_start(start, device("a"), flags))
    assert [bool(re.search(warning or "", text)) for text in warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        *(("transmit", f"--trial {trial}") for trial in ("bench", "beacon", "cell")),
        ("receive", "--trial cell --tx-gain 30"),
    ],
)
def test_a_period_too_short_for_the_band_is_refused_with_one_that_suits_all(
    start, device, command, flags
):
    refused = start(command, device("a"), f"{flags} --frequency 868.3M --frames 1")
    refused.finish(1)
    (line,) = refused.said.splitlines()
    assert re.search("limit of 1% .* --period 0.7 at both ends, .* --duty-cycle 0", line)


def test_a_base_station_says_what_its_beacons_take_and_that_it_knows_no_limit(start, device):
    station = start(
        "receive", device("base", wait_for_tx=1), "--trial cell --tx-gain 30 --frames 1"
    )
    station.finish()
    assert "sending a beacon of" in station.said
    assert "knows no limit on the duty cycle at 915 MHz" in station.said


def test_it_names_a_signal_wider_than_its_sub_band_and_a_carrier_that_leaks(start, device):
    flags = "--trial free --frequency 869.525M --shift 400k --duty-cycle 10%"
    said = said_at_the_start(start, device("a", like="pluto"), flags)
    assert "does not fit one European sub-band" in said
    assert "leaks a carrier at 869.125 MHz" in said


@pytest.mark.parametrize(
    ("sending", "hearing", "devices"),
    [
        ("--trial free --rate 20 --frames 2", "--trial free --frames 2", [7]),
        (
            "--slots 8 --scramble --virtual-devices 2 --frames 2",
            "--slots 8 --scramble --frames 2",
            [7, 8],
        ),
        (
            "--slots 12 --packets --virtual-devices 1 --frames 4",
            "--slots 12 --packets --frames 4",
            [7],
        ),
    ],
)
def test_test_payloads_count_up_from_each_device(start, device, sending, hearing, devices):
    receiver = start("receive", device("base", radios=2), hearing)
    start("transmit", device("a", radios=2), f"{sending} --test-device 7").finish()
    heard = [TrialPayload.parse(bytes.fromhex(row["payload"])) for row in receiver.finish()]
    assert {(each.device, each.counter) for each in heard if each.counter < 2} == set(
        itertools.product(devices, (0, 1))
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--trial free --test-device 1 hello", "leave out the messages"),
        ("--trial free --test-device 65536", "device must be from 0 to 65535"),
        ("--test-device 1", "give --packets at both ends"),
        ("--modulation gmsk", "--modulation is for --trial free"),
        ("--trial free --modulation gmsk " + "x" * 25, "24"),
    ],
)
def test_what_cannot_be_sent_is_refused_before_the_radio_is_on(start, device, flags, cause):
    sender = start("transmit", device("a"), flags)
    sender.finish(1)
    assert cause in sender.said and "transmitting" not in sender.said


def test_a_long_pause_is_kept_with_the_carrier_off(device, monkeypatch):
    monkeypatch.setattr(trials, "REST_SECONDS", 0.1)
    leaks, began = [], time.monotonic()
    with Sink(settings(device("a", like="pluto"))) as sink:

        def stopped():
            leaks.append(sink._device.readSensor("carrier_leaks"))
            return False

        assert len(list(trials.send_bursts(sink, FreeRunning(), [b"a", b"b"], stopped, 2, 1))) == 2
        stopped()
    assert [state for state, _ in itertools.groupby(leaks)][-3:] == ["true", "false", "true"]
    assert time.monotonic() - began > 0.7
