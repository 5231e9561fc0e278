"""The simulated radio behaves as the physics and its arguments say."""

import os
import subprocess
import sys

import numpy as np
import pytest

from tests.soapy.helpers import CARRIER, find, joined, probe, read, settings
from ura import UraError
from ura.radio import Sink, Source, drivers


def send_and_hear(sender, listener, signal, samples=60_000, delay=0.03):
    """What a listener hears from the start of the air, if `signal` is sent `delay` seconds in."""
    with Sink(sender) as sink, Source(listener) as source:
        sink.start()
        sink.write(signal, sink.now_ns() + round(delay * 1e9))
        sink.write([0], sink.now_ns() + 400_000_000)
        return joined(read(source, samples))


def db(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2))


def test_a_timed_burst_arrives_at_its_time(device):
    sent = probe(10_000)
    heard = send_and_hear(settings(device("a", radios=2)), settings(device("b")), sent)
    start, match = find(heard[0], sent)
    assert start == 30_000 and match > 0.95


def test_clock_errors_move_the_carrier_and_the_time(device):
    heard = send_and_hear(
        settings(device("a", radios=2, ppm=20)),
        settings(device("b", ppm=-5)),
        np.full(2**15, 0.5),
        samples=250_000,
        delay=0.2,
    )[0]
    start = np.flatnonzero(np.abs(heard) > np.abs(heard[210_000]) / 2)[0]
    assert start == pytest.approx(200_000 * (1 - 25e-6), abs=1)
    peak = np.abs(np.fft.fft(heard[200_000:232_000], 10**6)).argmax()
    assert peak == pytest.approx(25e-6 * CARRIER, abs=2)


def test_an_external_reference_removes_the_clock_error(device):
    sent = probe(10_000)
    sender = settings(device("a", radios=2, ppm=20), clock_source="external")
    assert find(send_and_hear(sender, settings(device("b")), sent)[0], sent)[1] > 0.95


def test_gains_and_losses_add_in_db(device):
    def level(gain, loss):
        sender = settings(device("a", radios=2, loss=loss), gain=gain)
        return db(
            send_and_hear(sender, settings(device("b")), np.full(9999, 0.5))[0, 30_100:39_900]
        )

    assert level(30, 0) == pytest.approx(-6 - 10, abs=3)
    assert level(36, 10) - level(30, 0) == pytest.approx(-4, abs=0.1)


def test_a_radio_tuned_elsewhere_hears_only_noise(device):
    listener = settings(device("b"), frequency=CARRIER + 5e6)
    heard = send_and_hear(settings(device("a", radios=2)), listener, np.full(20_000, 0.5))
    assert db(heard) == pytest.approx(-40, abs=0.2)


def test_samples_depend_on_the_seed_and_not_on_how_they_are_read(device):
    def heard(**arguments):
        sender = settings(device("a", radios=2, ppm=3))
        return send_and_hear(sender, settings(device("b", **arguments)), probe(9000))[:, :50_000]

    assert np.allclose(heard(), heard(partial=1, timeout=3), atol=2**-10)
    assert not np.allclose(heard(), heard(seed=1), atol=0.01)


def test_converter_faults(device):
    with Source(settings(device("b", bits=8, dc=0.25, dead=1), channels=3)) as source:
        heard = joined(read(source, 20_000))
    assert np.array_equal(heard * 128, np.round(heard * 128))
    assert np.abs(heard.mean(axis=1)) == pytest.approx([0.25, 0, 0.25], abs=0.002)
    assert not heard[1].any()


def test_skew_delays_the_last_channel(device):
    sent = probe(5000)
    listener = settings(device("b", skew=7), channels=2)
    heard = send_and_hear(settings(device("a", radios=2)), listener, sent, delay=0.12)
    assert find(heard[1], sent)[0] - find(heard[0], sent)[0] == 7


def test_time_waits_for_the_slowest_reader(device):
    with Source(settings(device("slow", radios=2))) as slow, Source(settings(device("b"))) as fast:
        slow.read()
        ahead = joined(read(fast, 1)).shape[1]
        while chunk := fast.read():
            ahead += chunk.samples.shape[1]
        assert ahead <= 20_000
        read(slow, 10_000)
        assert read(fast, 1)[0].lost == 0


def test_a_killed_process_does_not_hold_the_air(device):
    program = (
        "import os, sys; from ura.radio import Settings, Source\n"
        "source = Source(Settings(sys.argv[1], 915e6)); source.read(); os._exit(0)"
    )
    with Source(settings(device("b", radios=2))) as source:
        assert source.read() is None
        subprocess.run([sys.executable, "-c", program, device("killed")], check=True)
        assert joined(read(source, 100_000)).shape[1] >= 100_000


def test_the_last_radio_removes_the_air(device, tmp_path):
    with Source(settings(device("a"))):
        assert len(list(tmp_path.glob("urasim*"))) == 1
    assert not list(tmp_path.glob("urasim*"))


def test_another_file_in_the_place_of_the_air_is_left_alone(device, tmp_path):
    other = tmp_path / f"urasim2-{os.getuid()}-default"
    other.write_text("notes")
    with pytest.raises(UraError, match="is not a simulated air"):
        Source(settings(device("a")))
    assert other.read_text() == "notes"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"pmm": 2}, "unknown argument 'pmm'.* ppm"),
        ({"ppm": "fast"}, "ppm must be a number"),
        ({"ppm": "nan"}, "ppm must be a number"),
        ({"rx": 1.5}, "rx must be a whole number"),
        ({"dead": 4}, "dead must be a number from 0 to 3"),
        ({"overflow": "1:x"}, "overflow must be a number"),
        ({"air": "../up"}, "air must be 1 to 64 letters"),
    ],
)
def test_a_bad_argument_is_named(device, arguments, cause):
    with pytest.raises(UraError, match=cause):
        Source(settings(device("a", **arguments)))


def test_two_radios_cannot_have_one_name(device):
    with Source(settings(device("a"))), pytest.raises(UraError, match="its own name"):
        Source(settings(device("a", ppm=1)))


def test_install_to_another_prefix_says_how_to_find_the_driver(plugin, tmp_path):
    install = ["cmake", "--install", plugin, "--prefix", tmp_path]
    said = subprocess.run(install, check=True, capture_output=True, text=True).stdout
    folder = said.split("export SOAPY_SDR_PLUGIN_PATH=")[1].splitlines()[0]
    assert os.listdir(folder) == ["liburasim.so"]
    assert "liburasim.so" in drivers()
