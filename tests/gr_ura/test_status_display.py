"""What the window says of a working trial and of broken ones, from the receiver's samples on."""

import sys

import numpy as np
import pmt
import pytest
from gnuradio import gr, ura

from tests.gr_ura.flowgraphs import SMALL, Inbox, feed, logged, run, wait_for
from tests.gr_ura.windows import colours_in, label, open_application
from tests.ura.air.channel import noise
from ura.air.simulated.impairments import Impairments, simulate_air

WAVEFORM = ura.Waveform(SMALL, sample_rate=100e3, period=0.5, max_frequency=4)
RADIOS = Impairments(carrier_offset=2e3, frequency=1, dc_db=-20, sample_bits=None)
AIR = simulate_air(WAVEFORM, 2, 2, RADIOS, seed=1, samples=WAVEFORM.period_samples)
GREEN, ORANGE, RED = 0x1C7A3C, 0xB35400, 0xC0281C

setup_module = open_application


def watch(samples, expected, colour=0xFFFFFF):
    """Play the samples over and over, until the window has `expected` words and this colour.

    Each status covers less than a period, so only some of them show a burst.
    """
    top, display = gr.top_block(), ura.status_display()
    receiver = ura.air_receiver(WAVEFORM, 2, full_scale=1, threads=1)
    feed(top, receiver, samples, repeat=True)
    top.msg_connect(receiver, "status", display, "status")
    widget, loudest = display.widget(), Inbox(top, receiver, "loudest")
    widget.resize(1200, 130)

    def shown():
        widget.redraw()
        words = label(widget, "warning"), label(widget, "summary")
        return len(loudest) > 3 and expected(*words) and colour in colours_in(widget)

    top.start()
    try:
        wait_for(shown)
    finally:
        top.stop()
        top.wait()
    return widget, np.bincount(colours_in(widget).ravel()).argmax(), loudest


def test_a_working_trial_is_green_with_its_offset_and_its_bursts_reach_the_spectrum():
    widget, colour, loudest = watch(AIR.samples / 200, lambda _, figures: "SNR" in figures)
    assert (label(widget, "headline"), label(widget, "warning")) == ("Locked to the beacon", "")
    assert colour == GREEN and RED not in colours_in(widget)
    assert f"Carrier offset {AIR.carrier_offset:+,.0f}"[:-1] in label(widget, "summary")
    powers = [np.var(pmt.c32vector_elements(pmt.cdr(pdu))) for pdu in loudest.raw]
    assert max(powers) > 5 * np.var(AIR.samples / 200)


def test_clipping_is_named_and_turns_the_bars_red():
    clipped = np.clip((AIR.samples / 4).view(np.float32), -1, 1).view(np.complex64)
    widget, colour, _ = watch(clipped, lambda text, line: "lipping" in text and "SNR" in line, RED)
    assert label(widget, "headline") == "Locked to the beacon, but clipping"
    assert colour == ORANGE and RED in colours_in(widget)


@pytest.mark.parametrize(
    ("samples", "advice"),
    [
        pytest.param(noise(2, 200_000) / 200, "only noise", id="no signal"),
        pytest.param(
            AIR.samples / 200 * np.exp(0.5j * np.pi * np.arange(50_000)),
            "above the centre: use shift=2",
            id="wrong frequency",
        ),
    ],
)
def test_with_no_beacon_it_is_red_and_says_why_while_it_runs(samples, advice, capfd):
    widget, colour, _ = watch(samples, lambda text, _: advice in text)
    assert (label(widget, "headline"), colour) == ("No beacon found", RED)
    assert logged(capfd).count(advice) == 1


def test_it_notices_a_radio_that_delivers_nothing(monkeypatch):
    widget = ura.status_display().widget()
    widget.redraw()
    assert label(widget, "headline") == "Waiting for samples"
    monkeypatch.setattr(sys.modules[ura.status_display.__module__], "STALE_SECONDS", -1)
    widget.redraw()
    assert label(widget, "headline") == "No samples arrive"


def test_a_receiver_whose_sensors_rest_is_not_red():
    waveform, rng = ura.FreeRunning(sample_rate=20e3), np.random.default_rng(0)
    samples = noise(1, 20_000 * 90).astype(np.complex64) / 200
    burst = waveform.burst(b"t=21.4", rng) / 20
    samples[0, 400_000 : 400_000 + len(burst)] += burst
    top, display = gr.top_block(), ura.status_display()
    receiver = ura.free_receiver(waveform, 1, threads=1, full_scale=1)
    feed(top, receiver, samples)
    statuses = Inbox(top, receiver, "status")
    top.msg_connect(receiver, "status", display, "status")
    run(top)
    assert {(status["state"], status["warning"]) for status in statuses.dicts} == {
        ("listening", ""),
        ("receiving packets", ""),
    }
    widget = display.widget()
    widget.resize(1200, 130)
    display._handle_status(statuses.raw[-1])  # However long the flowgraph took to end, it is fresh.
    widget.redraw()
    assert label(widget, "headline").startswith("Receiving packets; the last came ")
    assert np.bincount(colours_in(widget).ravel()).argmax() == GREEN
    assert "Band taken 0%" in label(widget, "summary")
