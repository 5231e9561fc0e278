"""The table of what drivers do differently, as far as a program cannot see it for itself.

Whatever can be seen is left to the code that sees it, and so holds for drivers that are not here:
a false clock (`timestamps`), a deep queue (`backlog`), missing channels (`abilities`) and rates
(`tuning`). soapy/README.md lists both kinds, and where each was read.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Quirks:
    """One driver's row.

    Attributes:
        profiles: The simulated radios that imitate it, as in `like=hackrf`.
        antennas: The receive channels to open if the user gives no number, and the radio has them.
        lowest_rate: The lowest rate to choose unasked. Under it the radio's filters let images in.
        unlisted_rates: It has more rates than it lists, and says which one it took.
        transmit_args: Stream arguments for transmitting, unless the user gives others.
        torn_writes: A write that times out may have been taken in part, and must not be repeated.
        paired_channels: With two receive channels open, it can only transmit on two.
        sources_by_argument: Its calls set the clock and time sources of the first board alone,
            while device arguments reach all boards.
        server: gr-ura speaks to its server, not to SoapySDR. It only receives.
        leaks: Its transmitter leaks a carrier until its stream is closed, samples or none.
        steady_rate: Above it, a transmit buffer of 4,096 samples or less runs empty unreported.
        reductions: Its gain stages are attenuators, so a higher value is a lower gain.
    """

    profiles: tuple[str, ...] = ()
    antennas: int = 2
    lowest_rate: float = 0.0
    unlisted_rates: bool = False
    transmit_args: str = ""
    torn_writes: bool = False
    paired_channels: bool = False
    sources_by_argument: bool = False
    server: bool = False
    leaks: bool = False
    steady_rate: float = math.inf
    reductions: bool = False


DRIVERS = {
    "airspy": Quirks(("airspy",), antennas=1),
    "bladerf": Quirks(("bladerf",), torn_writes=True, paired_channels=True),
    "hackrf": Quirks(("hackrf",), antennas=1, lowest_rate=8e6, leaks=True, unlisted_rates=True),
    "kraken": Quirks(antennas=5, server=True),
    # Its own queue holds 4 million samples, so a message would wait seconds for its turn.
    "lime": Quirks(("lime",), transmit_args="bufferLength=262144"),
    "plutosdr": Quirks(("pluto",), antennas=1, leaks=True, steady_rate=2.5e6),
    "rtl_tcp": Quirks(antennas=1, server=True),
    "rtlsdr": Quirks(("rtlsdr",), antennas=1),
    "sdrplay": Quirks(("sdrplay",), antennas=1, reductions=True),
    "uhd": Quirks(
        ("b210", "x310"), unlisted_rates=True, paired_channels=True, sources_by_argument=True
    ),
}


def quirks_of(arguments: Mapping[str, str]) -> Quirks:
    """The row for a radio's device arguments: also behind SoapyRemote, or when it is simulated."""
    driver = arguments.get("remote:driver") or arguments["driver"]
    if driver == "urasim":
        rows = (row for row in DRIVERS.values() if arguments.get("like") in row.profiles)
        return next(rows, Quirks())
    return DRIVERS.get(driver, Quirks())
