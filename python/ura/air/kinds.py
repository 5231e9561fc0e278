"""The table of what can be received. All that differs between waveforms is in their rows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ura.air.bare.bare_stream import BareStream
from ura.air.beacon.beacon_stream import BeaconStream
from ura.air.beacon.format import AirFormat
from ura.air.beacon.preamble_score import beacon_strength
from ura.air.decoders import Decoder, Decoding
from ura.air.faults import Warn
from ura.air.free.format.burst_format import MODULATIONS, BurstFormat
from ura.air.free.free_stream import FreeStream
from ura.air.free.preamble_score import burst_strength
from ura.baseline import TreeScheme
from ura.dsp.front_end import FrontEnd
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.scheme import AnyScheme, Scheme

AnyFormat = AirFormat | BurstFormat
"""A waveform of a radio's raw samples. Its preamble is a beacon, or the start of a burst."""
Signal = AnyFormat | AnyScheme
"""That, or the scheme of bare frames."""

WINDOW_SYMBOLS = 2240
"""A window this long holds the whole of any preamble that starts in its first 1,100 symbols."""


@dataclass(frozen=True)
class Kind:
    """One waveform. Each function takes a waveform of this kind first.

    Attributes:
        name: Its setting in a diagnosis's `Names`.
        formats: The classes that describe it. The first gives the default at any `sample_rate`.
        unit: What its decoder returns: "frame" or "packet".
        sent: What a device sends: "frame" or "burst".
        open: Makes its decoder, from the antennas, their full scale, `warn` and a `Decoding`.
        shortest: Samples in the shortest frame or burst.
        scheme: That of its messages, or None if they are bytes of any length.
        preambles: What it is found by, in the plural.
        unusable: Why those may be heard and yet give nothing.
        states: In words, a receiver that finds it, and one that does not.
        strength: Scores the best preamble in some samples, or gives 0. A third argument says
            that a rough answer will do.
        reach: How far off the centre a sender may be, in Hz, beyond the front end's own margin.
        spacing: Samples from one preamble to the next, or 0 if they keep no rhythm.
        either_sense: Whether its decoder also reads it with a mirrored spectrum.
        variants: The settings, besides the rate, that make each form of it which is worth trying.
        two_phases: Whether its symbols have two phases, so that their square shows their rate.
    """

    name: str
    formats: tuple[type, ...]
    unit: str
    sent: str
    open: Callable[..., Decoder]
    shortest: Callable[[Any], int]
    scheme: Callable[[Any], Any]
    preambles: str = ""
    unusable: str = ""
    states: tuple[str, str] = ("receiving frames", "no frame found")
    strength: Callable[[Any, ComplexArray, bool], float] = lambda *_: 0.0
    reach: Callable[[Any], float] = lambda _: 0.0
    spacing: Callable[[Any], int] = lambda _: 0
    either_sense: bool = False
    variants: tuple[dict[str, Any], ...] = ({},)
    two_phases: bool = False


def _open_free(
    waveform: BurstFormat, antennas: int, full_scale: float | None, warn: Warn, how: Decoding
) -> Decoder:
    where = how.threads, how.scheduler, how.live, how.background
    return FreeStream(waveform, antennas, full_scale, warn, *where)


BARE = Kind(
    "bare",
    (Scheme, TreeScheme),
    unit="frame",
    sent="frame",
    open=lambda scheme, antennas, _, __, how: BareStream(scheme, antennas, how),
    shortest=lambda scheme: scheme.frame_length,
    scheme=lambda scheme: scheme,
)
BEACON = Kind(
    "beacon",
    (AirFormat,),
    unit="frame",
    sent="frame",
    open=BeaconStream,
    shortest=lambda waveform: waveform.frame_samples,
    scheme=lambda waveform: waveform.scheme,
    preambles="beacons",
    unusable="no frame is whole",
    states=("locked to the beacon", "no beacon found"),
    strength=beacon_strength,
    spacing=lambda waveform: waveform.spacing_samples,
)
FREE = Kind(
    "free",
    (BurstFormat,),
    unit="packet",
    sent="burst",
    open=_open_free,
    shortest=lambda waveform: waveform.air_samples(0),
    scheme=lambda _: None,
    preambles="free-running bursts",
    unusable="none is whole and strong enough to decode",
    states=("receiving packets", "no packet found"),
    strength=lambda waveform, samples, _: burst_strength(waveform, samples),
    reach=lambda waveform: waveform.max_frequency,
    either_sense=True,
    variants=tuple({"modulation": name} for name in MODULATIONS),
    two_phases=True,
)
ON_AIR = (BEACON, FREE)


def kind_of(signal: object, among: tuple[Kind, ...] = (BARE, *ON_AIR)) -> Kind:
    """The row of a waveform or a scheme."""
    for kind in among:
        if isinstance(signal, kind.formats):
            return kind
    raise UraError(f"waveform must be a ura.Waveform or FreeRunning, not {type(signal).__name__}")


def front_end_for(waveform: AnyFormat, channels: int, rate: float, shift: float) -> FrontEnd:
    """A front end that passes every sender which the waveform's receiver looks for."""
    reach = kind_of(waveform).reach(waveform)
    return FrontEnd(channels, rate, waveform.sample_rate, waveform.bandwidth, shift, reach)


def tuned(waveform: AnyFormat, samples: ComplexArray, rate: float, shift: float) -> ComplexArray:
    """(channels, count) samples at `rate` as the waveform's receiver would get them."""
    return front_end_for(waveform, len(samples), rate, shift).whole(samples)


def strength(waveform: AnyFormat, samples: ComplexArray, hasty: bool = False) -> float:
    """The score of a preamble in (channels, count) samples at the waveform's rate, or 0."""
    return kind_of(waveform).strength(waveform, samples, hasty)
