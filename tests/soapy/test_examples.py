"""The trial examples, compiled by grcc and run against each other on the simulated radio."""

import dataclasses
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("gnuradio.gr")

import yaml

from tests.gr_ura.flowgraphs import wait_for
from tests.soapy.helpers import PATIENCE
from ura.files.scheme_file import load_with_waveform, waveform_from_dict

STAND_IN = Path(__file__).with_name("uhd_stand_in.py")
TUNED = ["--frequency", "915e6", "--tx-gain", "30"]


@pytest.fixture(scope="module")
def compiled(checkout, tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    examples = sorted((checkout / "examples" / "radio").glob("*.grc"))
    environment = {**os.environ, "GRC_BLOCKS_PATH": str(checkout / "grc"), "HOME": str(folder)}
    grcc = [sys.executable, shutil.which("grcc"), "-o", folder, *examples]
    subprocess.run(grcc, check=True, env=environment, timeout=PATIENCE)
    return folder


class Example:
    def __init__(self, script, arguments, log):
        self._log = log
        runner = [STAND_IN] if script.name.startswith("uhd_") else []
        environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "HOME": str(log.parent)}
        with open(log, "w") as file:
            command = [sys.executable, "-u", *runner, script, *arguments]
            self.process = subprocess.Popen(command, stdout=file, stderr=file, env=environment)

    @property
    def said(self):
        return self._log.read_text()

    def wait_to_say(self, *texts):
        def said_all():
            assert self.process.poll() is None, self.said
            return all(text in self.said for text in texts)

        wait_for(said_all)

    def stop(self):
        self.process.terminate()
        assert self.process.wait(PATIENCE) == 0 and "Traceback" not in self.said, self.said


@pytest.fixture
def start(compiled, device, tmp_path):
    running = []

    def launch(name, *arguments):
        running.append(
            Example(compiled / f"{name}.py", arguments, tmp_path / f"{len(running)}.log")
        )
        return running[-1]

    yield launch
    for example in running:
        example.process.kill()
        example.process.wait()


WORDS = ['"alpha"', '"bravo"', '"charlie"', '"delta"']


def test_the_bench_examples_talk_as_they_are(start):
    receiver, sender = start("bench_receive"), start("bench_transmit")
    receiver.wait_to_say(*WORDS)
    receiver.stop()
    sender.stop()


def test_the_free_running_examples_talk_on_radios_with_no_clock(start):
    receiver = start("free_receive")
    other = ["--device", "driver=urasim,name=two,ppm=-20,clock=0", "--text", "a second device"]
    devices = [start("free_transmit"), start("free_transmit", *other)]
    receiver.wait_to_say('"hello"', '"a second device"')
    for example in (*devices, receiver):
        example.stop()


def test_the_stock_rtlsdr_source_feeds_the_free_running_receiver(start):
    receiver, sender = start("free_rtlsdr"), start("free_transmit")
    receiver.wait_to_say('"hello"')
    sender.stop()
    receiver.stop()


def test_the_cell_examples_talk(start):
    base = start("cell_base_station")
    other = ["--device", "driver=urasim,name=two,ppm=-9,loss=6,delay=30", "--text", "second"]
    devices = [start("cell_device"), start("cell_device", *other)]
    base.wait_to_say('"hello"', '"second"')
    for example in (*devices, base):
        example.stop()


def test_the_uhd_bench_examples_talk(start):
    receiver = start("uhd_bench_receive", "--device", "driver=urasim,name=base")
    start("uhd_bench_transmit", "--device", "driver=urasim,name=bench", *TUNED)
    receiver.wait_to_say(*WORDS)


def test_the_uhd_cell_examples_talk_and_bursts_carry_the_tags_of_uhd(start):
    base = start("uhd_cell_base_station", "--device", "driver=urasim,name=b,wait_for_tx=1", *TUNED)
    sender = start("uhd_cell_device", "--device", "driver=urasim,name=one,ppm=2", *TUNED)
    base.wait_to_say('"hello"')
    sender.wait_to_say('"tx_eob"')
    tags = {}
    for line in sender.said.split("\n")[:-1]:
        if line.startswith("{"):
            tags.setdefault(json.loads(line)["key"], json.loads(line))
    assert tags.keys() == {"tx_sob", "tx_time", "tx_eob", "packet_len"}
    assert tags["tx_sob"]["offset"] == tags["tx_time"]["offset"] == 0
    assert tags["tx_eob"]["offset"] + 1 == tags["packet_len"]["value"]
    assert tags["tx_sob"]["value"] is tags["tx_eob"]["value"] is True
    assert tags["tx_time"]["uint64"] and 0 <= tags["tx_time"]["value"][1] < 1


def test_a_uhd_example_does_not_transmit_until_frequency_and_gain_are_given(start):
    example = start("uhd_bench_transmit", "--device", "driver=urasim", "--frequency", "915e6")
    assert example.process.wait(PATIENCE) == 1
    assert "Set frequency and tx_gain" in example.said


@pytest.mark.parametrize("name", ["bench_transmit", "cell_device", "cell_base_station"])
def test_a_uhd_example_refuses_a_period_that_its_band_does_not_allow(start, name):
    example = start(f"uhd_{name}", "--device", "driver=urasim", *TUNED, "--frequency", "868.3e6")
    assert example.process.wait(PATIENCE) == 1
    assert "give period 1.3 at both ends" in example.said


def test_every_example_has_the_packets_scheme_and_every_uhd_sink_its_guard(checkout):
    lab = waveform_from_dict(*load_with_waveform(checkout / "examples" / "packets.toml"))
    paths = list((checkout / "examples" / "radio").glob("*.grc"))
    assert len(paths) == 11
    for path in paths:
        blocks = {b["id"]: b["parameters"] for b in yaml.safe_load(path.read_text())["blocks"]}
        if "variable_ura_free_running" not in blocks:
            for field, value in dataclasses.asdict(lab.scheme).items():
                if field != "plain_codebook":  # That is a choice of the block's Scramble.
                    assert blocks["variable_ura_scheme"][field] == str(value)
            for field in ("sample_rate", "period"):
                assert float(blocks["variable_ura_waveform"][field]) == getattr(lab, field)
        # Any other choice calls set_rx_agc, which several USRPs refuse.
        usrp = blocks.get("uhd_usrp_source", {})
        assert {value for key, value in usrp.items() if "agc" in key} <= {"Default"}
        assert ("Set frequency and tx_gain" in path.read_text()) == ("uhd_usrp_sink" in blocks)
