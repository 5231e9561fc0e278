"""The systemd unit's command, on the simulated radio."""

import re

from tests.soapy.commands import Thread, separate_output
from tests.soapy.helpers import PATIENCE


def test_the_systemd_units_receiver_hears_a_chip(device, checkout, tmp_path, monkeypatch):
    unit = (checkout / "examples" / "systemd" / "ura-receive.service").read_text()
    assert "HOME=" in unit
    line = re.search(r"^ExecStart=\S+ (.*)", unit.replace("\\\n", ""), re.M)[1]
    line = re.sub(r"--mqtt \S+", "", line).replace("%H", "mast")
    words = line.replace("driver=rtlsdr", device("base", like="rtlsdr", radios=2)).split()
    monkeypatch.chdir(tmp_path)
    separate_output(monkeypatch)
    receiver = Thread([*words, "--frames", "1", "--timeout", str(PATIENCE), "--threads", "1"])
    flags = "--trial free --modulation gmsk --frequency 868.3M --gain 30 --frames 1 --json hi"
    Thread(["transmit", "--device", device("chip", radios=2), *flags.split()]).finish()
    assert [row["text"] for row in receiver.finish()] == ["hi"]
