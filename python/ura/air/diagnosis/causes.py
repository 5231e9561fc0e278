"""Why a receiver found nothing: what the samples show, and the setting that would mend it.

A shift, a rate or a waveform is advised only after a preamble has been heard with it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ura import limits
from ura.air import kinds
from ura.air.diagnosis import occupancy
from ura.air.diagnosis.chip_settings import chip_mends
from ura.air.diagnosis.occupancy import Signal
from ura.air.diagnosis.sample_faults import sample_faults
from ura.air.diagnosis.sample_history import SampleHistory
from ura.air.faults import Fault
from ura.air.free.format.burst_format import BurstFormat
from ura.air.kinds import AnyFormat
from ura.dsp.spectra import TINY, centre, rotate
from ura.numerics.arrays import ComplexArray

# Rates that radios and sound cards are run at, in samples a second, besides the round ones.
_USUAL_RATES = [
    *(digits * 10.0**power for digits in (1, 1.25, 2, 2.5, 3, 4, 5, 6, 8) for power in range(3, 9)),
    *(base * 2.0**power for base in (48e3, 256e3, 320e3, 300e3, 44.1e3) for power in range(-2, 8)),
    *(1.44e6, 1.8e6, 1.92e6, 2.16e6, 2.88e6, 3.2e6, 3.84e6, 7.68e6, 15.36e6, 30.72e6, 61.44e6),
]
# How far off, as a fraction, a rate from a signal's symbol rate and one from its width can be.
_SYMBOL_RATE_ERROR = 4e-4
_WIDTH_ERROR = 0.12
_NOISE_SAMPLES = 1 << 14
_SIGNALS_TRIED = 5


@dataclass(frozen=True)
class Names:
    """How a caller's user writes each setting. Those with a value have a {} for it.

    Attributes:
        radio_rate: None where a radio reports its own rate, which therefore cannot be wrong.
        antennas: None where channels cannot have been interleaved in a file.
        origin: Hz to add to a shift, where the setting is a radio's frequency.
    """

    shift: str = "--shift {}"
    radio_rate: str | None = "--radio-rate {}"
    sample_rate: str = "--sample-rate {}"
    free: str = "--free"
    beacon: str = "--air"
    sample_type: str = "the sample type (--datatype)"
    antennas: str | None = "--antennas {}"
    origin: float = 0.0
    scramble: str = "give --scramble"
    modulation: str = "--modulation {}"


FLAGS: Names = Names()
TRIAL_FLAGS = Names(
    shift="--frequency {}",
    radio_rate=None,
    free="--trial free",
    beacon="--trial bench",
    sample_type="the radio's driver",
    antennas=None,
)
OPTIONS: Names = Names(
    shift="shift={}",
    radio_rate="radio_rate={}",
    sample_rate="a waveform with sample_rate={}",
    free="the FreeRunning waveform and its receiver",
    beacon="the beacon's Waveform and its receiver",
    sample_type="the sample type that the source reads",
    antennas=None,
    scramble="set Scramble in the scheme (scramble=True)",
    modulation='modulation="{}" in the waveform',
)


@dataclass(frozen=True)
class _Tuning:
    """A guess at how to receive the samples: their true rate, and the signal's place in them."""

    waveform: AnyFormat
    rate: float
    centre: float

    def strength(self, samples: ComplexArray, mirrored: bool = True) -> float:
        """Of a preamble, upright or else mirrored; 0 if it finds none."""
        ratio = self.rate / self.waveform.sample_rate
        if self.rate < self.waveform.bandwidth or ratio > limits.MAX_RATE_RATIO:
            return 0.0
        tuned = kinds.tuned(self.waveform, samples, self.rate, self.shift(self.rate))
        upright = kinds.strength(self.waveform, tuned)
        mirrored = mirrored and not kinds.kind_of(self.waveform).either_sense
        return kinds.strength(self.waveform, tuned.conj()) if mirrored and not upright else upright

    def shift(self, rate: float) -> float:
        """The centre in Hz if the samples are taken to be at `rate`, rounded, and in the band."""
        width = self.waveform.bandwidth * rate / self.rate
        step = 10.0 ** math.floor(math.log10(width / 30))
        room = math.floor((rate - width) / 2 / step)
        return step * min(max(round(self.centre * rate / step), -room), room)


def diagnose(history: SampleHistory, names: Names = OPTIONS) -> list[Fault]:
    """What the samples show, the likeliest cause first. There is always at least one line."""
    excerpts, waveform = history.excerpts(), history.waveform
    if unusable := sample_faults(excerpts, names.sample_type):
        return unusable
    clipping = history.clipping()
    noise = _noise(excerpts[-1], history)
    levelled = [centre(samples, overwrite=True)[0] for samples in excerpts]
    signals: list[Signal] = []
    for samples in levelled:
        for signal in occupancy.find_signals(samples, history.bins):
            tried = sum(occupancy.is_same(signal, other) for other in signals)
            if tried > signal.bursty or len(signals) == _SIGNALS_TRIED:
                continue
            signals.append(signal)
            near = occupancy.focus(samples, signal.centre, signal.width)
            if missent := _missent(near, signal, waveform, history, names):
                return missent + clipping
            if heard := _identify(near, signal, waveform, history):
                interleaved = _interleaved(near, heard, history, names)
                return (interleaved or _advice(heard, waveform, history, names)) + clipping
    # A preamble may be heard that is too weak, or too wide, to show as a band.
    expected = history.shift / history.rate
    near = occupancy.focus(levelled[0], expected, waveform.symbol_rate / history.rate)
    for each in _candidates(waveform):
        if (guess := _Tuning(each, history.rate, expected)).strength(near, each is waveform):
            return _advice(guess, waveform, history, names) + clipping
    return clipping + [_strangers(signals, history) if signals else noise]


def _candidates(waveform: AnyFormat) -> list[AnyFormat]:
    """The receiver's waveform, and the others at the same sample rate."""
    others = (
        kind.formats[0](sample_rate=waveform.sample_rate, **variant)
        for kind in kinds.ON_AIR
        for variant in kind.variants
    )
    return [waveform, *(other for other in others if _switches(waveform, other, OPTIONS))]


def _switches(waveform: AnyFormat, wanted: AnyFormat, names: Names) -> list[str]:
    """The settings that turn a receiver of one waveform into one of the other, but for the rate."""
    kind = kinds.kind_of(wanted)
    same = kind is kinds.kind_of(waveform)
    usual = waveform if same else kind.formats[0]()
    keys = (key for key in kind.variants[0] if getattr(wanted, key) != getattr(usual, key))
    settings = [getattr(names, key).format(getattr(wanted, key)) for key in keys]
    return settings if same else [getattr(names, kind.name), *settings]


def _missent(
    samples: ComplexArray, signal: Signal, waveform: AnyFormat, history: SampleHistory, names: Names
) -> list[Fault]:
    """GMSK bursts from a chip whose settings are wrong, which no setting of ours can mend."""
    if kinds.kind_of(waveform) is not kinds.FREE:
        return []
    gmsk = BurstFormat(waveform.sample_rate, modulation="gmsk")
    if history.rate < gmsk.bandwidth:
        return []
    # With too large a deviation, a signal is only one of the chip's two tones.
    centres = signal.centre, history.shift / history.rate
    for shift in sorted({_Tuning(gmsk, history.rate, at).shift(history.rate) for at in centres}):
        if mends := chip_mends(kinds.tuned(gmsk, samples, history.rate, shift), gmsk.symbol_rate):
            mends += [f"then use {each}" for each in _switches(waveform, gmsk, names)]
            return [Fault("chip", f"there are GMSK bursts, but {'; '.join(mends)}")]
    return []


def _identify(
    samples: ComplexArray, signal: Signal, waveform: AnyFormat, history: SampleHistory
) -> _Tuning | None:
    for each in _candidates(waveform):
        exact = occupancy.symbol_rate(samples, signal, kinds.kind_of(each).two_phases)
        for rates in _likely_rates(each, signal.width, exact, history.rate):
            guesses = [_Tuning(each, rate, signal.centre) for rate in rates]
            strengths = [guess.strength(samples) for guess in guesses]
            if any(strengths):
                return guesses[np.argmax(strengths)]
    return None


def _likely_rates(
    waveform: AnyFormat, width: float, symbol_rate: float | None, stated: float
) -> Iterator[list[float]]:
    """Rates of the samples at which a signal would be the waveform, in groups, the likeliest first.

    Either the stated rate is wrong, or the senders' waveform has another rate than ours. Whichever
    it is, the right one is probably a usual one.
    """
    usual = [*_USUAL_RATES, *(stated * waveform.sample_rate / rate for rate in _USUAL_RATES)]
    rough = waveform.symbol_rate / width
    # A crowd is wider than one burst, and an echo can halve the width.
    first = {stated} if abs(math.log(stated / rough)) < 0.7 else set()
    if symbol_rate:
        exact = waveform.symbol_rate / symbol_rate
        close = (rate for rate in (stated, *usual) if abs(rate / exact - 1) < _SYMBOL_RATE_ERROR)
        first.add(next(close, float(f"{exact:.4e}")))
    yield sorted(first)
    others = [rate for rate in set(usual) - first if abs(rate / rough - 1) < _WIDTH_ERROR]
    yield sorted(others, key=lambda rate: (rate not in _USUAL_RATES, abs(rate / rough - 1)))[:4]


def _interleaved(
    samples: ComplexArray, heard: _Tuning, history: SampleHistory, names: Names
) -> list[Fault]:
    """N channels that are read as one seem to have N times the rate, and N copies of the signal."""
    count = round(heard.rate / history.rate)
    if not names.antennas or count < 2 or heard.rate != count * history.rate:
        return []
    if not any(heard.strength(rotate(samples, step / count)) for step in {1, count - 1}):
        return []
    setting = names.antennas.format(count * history.channels)
    text = f"the signal shows in {count} copies, as when antennas are interleaved: use {setting}"
    return [Fault("rate", text)]


def _advice(
    heard: _Tuning, waveform: AnyFormat, history: SampleHistory, names: Names
) -> list[Fault]:
    kind = kinds.kind_of(heard.waveform)
    what = kind.preambles
    if other := _switches(waveform, heard.waveform, names):
        what += f" (the other {'modulation' if kind is kinds.kind_of(waveform) else 'waveform'})"

    def line(cause: str, where: str, rate: float, *settings: str) -> Fault:
        shift, tuning = heard.shift(rate), []
        # Half of a free-running receiver's range is not worth a flag.
        if abs(shift - history.shift) > 0.06 * heard.waveform.bandwidth * rate / heard.rate:
            where = f" {_place(shift)}{where}"
            tuning = [names.shift.format(_number(names.origin + shift))]
        if not (mends := [*other, *settings, *tuning]):
            return Fault("heard", f"there are {what} at this rate and tuning, but {kind.unusable}")
        text = f"there are {what}{where}: use {' and '.join(mends)}"
        return Fault("waveform" if other else cause, text)

    if heard.rate == history.rate:
        return [line("shift", "", history.rate)]
    senders = float(f"{waveform.sample_rate * history.rate / heard.rate:.7g}")
    where = f", of a waveform at {_rate(senders)} if the samples are at {_rate(history.rate)}"
    settings = [names.sample_rate.format(_number(senders))]
    if names.radio_rate and history.rate == waveform.sample_rate:
        # The samples' rate may be the default, which would follow the waveform's.
        settings.append(names.radio_rate.format(_number(history.rate)))
    lines = [line("rate", where, history.rate, *settings)]
    if names.radio_rate:
        where = f", if the samples are at {_rate(heard.rate)} and not {_rate(history.rate)}"
        first = line("rate", where, heard.rate, names.radio_rate.format(_number(heard.rate)))
        less_likely = heard.rate not in _USUAL_RATES and senders in _USUAL_RATES
        lines.insert(less_likely and len(settings) == 1, first)
    return lines


def _strangers(signals: list[Signal], history: SampleHistory) -> Fault:
    rate = history.rate
    described = "; ".join(
        f"{'bursts' if signal.bursty else 'a signal'} {_hertz(signal.width * rate, 2)} wide "
        f"{_place(float(f'{signal.centre * rate:.3g}'), signal.width * rate / 20)}, "
        f"{signal.snr_db:.0f} dB over the noise"
        for signal in occupancy.distinct(signals)[:3]
    )
    return Fault(
        "signal",
        f"the samples hold {described}, but no beacon or free-running burst: check the frequency, "
        "and that the senders' waveform has these settings",
    )


def _noise(samples: ComplexArray, history: SampleHistory) -> Fault:
    centred, _, scale = centre(samples[:, -_NOISE_SAMPLES:])
    level_db = 20 * math.log10(float(centred.std()) * scale + TINY)
    return Fault(
        "noise",
        f"the samples hold only noise, at {level_db:.0f} dB relative to 1, with no signal in the "
        f"{_hertz(history.rate)} that they cover: check the frequency, the antenna and the gain, "
        "and that someone is sending",
    )


def _place(shift: float, near: float = 0.0) -> str:
    if abs(shift) <= near:
        return "on the centre"
    return f"{_hertz(abs(shift))} {'above' if shift > 0 else 'below'} the centre"


def _number(value: float) -> str:
    return np.format_float_positional(value + 0.0, 3, trim="-")


def _rate(value: float) -> str:
    return _hertz(value).replace("Hz", "S/s")


def _hertz(value: float, digits: int = 6) -> str:
    size, unit = (1e6, "MHz") if value >= 1e6 else (1e3, "kHz") if value >= 1e3 else (1, "Hz")
    return f"{float(f'{value / size:.{digits}g}'):g} {unit}"
