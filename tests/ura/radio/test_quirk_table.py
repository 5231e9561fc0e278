import re

import pytest

from ura.radio import Settings
from ura.radio.quirks import DRIVERS, Quirks, quirks_of
from ura.radio.tuning import choose_rate, device_string

RTL = [(225_001, 3e5), (900_001, 3.2e6)]
WHOLE_MEGAHERTZ = [(1e6 * n, 1e6 * n) for n in range(1, 21)]


@pytest.mark.parametrize(
    "device", ["driver=hackrf", "driver=remote,remote:driver=hackrf", "driver=urasim,like=hackrf"]
)
def test_a_driver_is_known_directly_remotely_and_simulated(device):
    assert quirks_of(Settings(device, 915e6).arguments) is DRIVERS["hackrf"]


def test_an_unknown_driver_has_no_quirks():
    assert quirks_of({"driver": "mirisdr", "like": "hackrf"}) == Quirks()


def test_every_simulated_radio_has_a_row_and_every_row_a_source(checkout):
    profiles = re.findall(r'^    \{"(\w+)",', (checkout / "soapy/profiles.cpp").read_text(), re.M)
    assert sorted(profiles) == sorted(name for row in DRIVERS.values() for name in row.profiles)
    sources = (checkout / "soapy/README.md").read_text()
    assert all(f"\n| `{driver}` |" in sources for driver in DRIVERS)


@pytest.mark.parametrize(
    ("driver", "offered", "changes", "rate"),
    [
        ("rtlsdr", RTL, {}, 1e6),
        ("rtlsdr", RTL, {"sample_rate": 5e5}, 900_001),
        ("rtlsdr", RTL, {"shift": 4e5}, 2e6),
        ("rtlsdr", RTL, {"sample_rate": 4e6}, 3.2e6),
        ("airspy", [(1e7, 1e7), (2.5e6, 2.5e6)], {}, 2.5e6),
        ("hackrf", WHOLE_MEGAHERTZ, {}, 8e6),
        ("hackrf", WHOLE_MEGAHERTZ, {"radio_rate": 12.5e6}, 12.5e6),
        ("uhd", [(1e6, 1e6), (2e6, 2e6)], {"sample_rate": 1.92e6}, 1.92e6),
        ("unknown", [], {"sample_rate": 48e3}, 48e3),
    ],
)
def test_the_rate_chosen_is_one_that_the_radio_has(driver, offered, changes, rate):
    assert choose_rate(Settings(f"driver={driver}", 915e6, **changes), offered) == rate


def test_the_sources_of_several_usrps_go_in_the_device_arguments():
    sources = {"clock_source": "external", "time_source": "gpsdo"}
    array = Settings("driver=uhd, serial0=A, serial1=B", 915e6, **sources)
    opened = device_string(array, lambda _: [{"type0": "x300", "type1": "x300"}])
    assert opened.endswith("serial1=B,clock_source=external,time_source=gpsdo,type=x300")
    single = Settings("driver=uhd,serial=A", 915e6, **sources)
    assert device_string(single, pytest.fail) == "driver=uhd,serial=A"
