import subprocess
import sys

import pytest

from ura import UraError
from ura.radio import Settings


@pytest.mark.parametrize("device", ["", "type=b200", "driver=", "uhd", "remote:driver=uhd"])
def test_a_device_with_no_driver_is_refused_so_that_nothing_is_discovered(device):
    with pytest.raises(UraError, match="must name its driver"):
        Settings(device, 915e6)


def test_spaces_in_the_device_do_not_matter():
    arguments = Settings(" driver = uhd, serial=30A ,", 915e6).arguments
    assert arguments == {"driver": "uhd", "serial": "30A"}


@pytest.mark.parametrize(
    "change",
    [
        {"frequency": 915},
        {"frequency": None},
        {"gain": float("nan")},
        {"channels": 0},
        {"port": 2},
        {"stage_gains": "LNA=high"},
        {"stream_args": "meta"},
        {"radio_rate": 0},
        {"shift": 1e9},
    ],
)
def test_an_impossible_setting_is_named(change):
    with pytest.raises(UraError, match=next(iter(change))):
        Settings(**{"device": "driver=urasim", "frequency": 915e6, **change})


def test_without_soapysdr_the_library_imports_and_says_what_to_install():
    program = (
        "import sys; sys.modules['SoapySDR'] = None; import ura.radio\n"
        "try: ura.radio.drivers()\n"
        "except ura.UraError as error: print(error)"
    )
    assert "python3-soapysdr" in subprocess.check_output([sys.executable, "-c", program], text=True)
