"""`ura receive` against a stand-in for the KrakenSDR's server."""

import json

import numpy as np
import pytest

from tests.ura.radio.heimdall import CALIBRATION, STALL, Heimdall, dummy, frame, frames_of
from tests.ura_cli.captures import SCHEME_FLAGS, Air, payloads_in

RATE = 2.4e6


def receive(ura_main, server, air, *flags):
    trial = ("--trial", "free") if air.free else SCHEME_FLAGS
    tuning = "--device", server.device, "--frequency", 915e6, "--shift", 300e3, "--gain", 20
    with server:
        return ura_main(
            "receive", *tuning, *trial, "--json", "--record", "a", "--threads", 1, *flags
        )


@pytest.mark.parametrize("air", [Air(free=False), Air(free=True)], ids=["beacon", "free"])
def test_both_waveforms_arrive_on_five_antennas_and_again_from_the_recording(ura_main, air):
    samples = air.capture(5, RATE, shift=300e3)
    noise_source = frame(samples[:, :2000], frame_type=CALIBRATION)
    script = [dummy(), noise_source, *frames_of(samples, 1 << 15), dummy(), noise_source]
    server = Heimdall([*script, *frames_of(samples, 1 << 15), STALL], frequency=914.7e6)
    status, out, notes = receive(ura_main, server, air, "--seconds", 0.123, "--timeout", 3)
    assert (status, payloads_in(out)) == (0, sorted(2 * air.sent)), notes
    assert server.commands[1:3] == [("FREQ", 914_700_000), ("GAIN", [197] * 5)]
    _, again, notes = ura_main("decode", "a", "--json", "--threads", 1)
    assert payloads_in(again) == payloads_in(out) and "1 gap" in notes and "5 antennas" in notes


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ([], "closed the connection"),
        ([STALL], "sent nothing"),
        ([frame(np.zeros((5, 1)), cpi_length=2**31)], "past the limit"),
    ],
)
def test_a_failing_server_ends_the_run_with_its_cause_and_a_readable_recording(
    ura_main, tmp_path, ending, cause
):
    air = Air(free=False)
    script = [*frames_of(air.capture(5, RATE, shift=300e3), 1 << 15), *ending]
    status, out, notes = receive(ura_main, Heimdall(script, 914.7e6), air, "--timeout", 1)
    assert (status, payloads_in(out)) == (1, air.sent) and cause in notes.splitlines()[-1]
    assert json.loads((tmp_path / "a.sigmf-meta").read_text())["global"]["core:num_channels"] == 5
    assert payloads_in(ura_main("decode", "a", "--json", "--threads", 1)[1]) == air.sent


def test_a_recording_keeps_the_carriers_that_the_live_run_reached(ura_main):
    air, reach = Air(free=True), ("--max-frequency", "240k")
    samples = air.capture(5, RATE, shift=300e3 + 230e3)
    server = Heimdall([*frames_of(samples, 1 << 15), STALL], frequency=914.7e6)
    out = receive(ura_main, server, air, *reach, "--seconds", 0.0615, "--timeout", 3)[1]
    assert payloads_in(out) == air.sent
    again = ura_main("decode", "a", "--json", "--threads", 1)[1]
    for live, recorded in zip(*(map(json.loads, each.splitlines()) for each in (out, again))):
        assert recorded | {"utc": live["utc"]} == live
    assert payloads_in(again) == air.sent
