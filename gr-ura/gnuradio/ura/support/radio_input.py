"""A radio's received stream, read through the tags that UHD and SoapySDR sources put on it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from operator import attrgetter

from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import Pmt, Time, real_of, time_of

from ura.air.chunks import Chunk
from ura.air.faults import Fault
from ura.air.kinds import AnyFormat
from ura.air.receiving.rivals import Reading, is_same_rate, overruled, possible
from ura.numerics.arrays import ComplexArray


class RadioInput:
    """Cuts a block's input at its gaps, and keeps the radio's time.

    A source tags its first sample, and the first after each overflow, with `rx_rate`, and with
    `rx_time` if the radio has a clock. It does the same after a retune, which loses nothing.

    Args:
        follow: Take the rate from the tags. Otherwise another rate in a tag is warned of.

    Attributes:
        stated: Samples a second by the tags, as of the chunk that `split` last gave.
        rate: The same in truth. The two differ behind a filter that changes the rate.
        frequency: The radio's centre in Hz, likewise, if an `rx_freq` tag has given it.
        stamp: The latest place whose time a tag gave, and that time, while it holds.
    """

    def __init__(self, block: Block, sample_rate: float, follow: bool = False) -> None:
        self._block = block
        self.rate = self.stated = sample_rate
        self._scale, self._rates_stated = 1.0, 0
        self._follow = follow
        self.frequency: float | None = None
        self.reconnect()

    def reconnect(self) -> None:
        """Forget the times so far, since the block's item counters start again."""
        self._missed = 0
        self.stamp: tuple[int, Time] | None = None

    def readings(self, waveform: AnyFormat, shift: float) -> list[Reading]:
        """The ways to take the samples, given their tags, the likelier first."""
        own = overruled(waveform, shift, f"the rx_rate tag says {self.stated:,.10g} samples/s")
        if is_same_rate(self.rate, waveform.sample_rate):
            return possible([own._replace(note="")])
        tagged = Reading(waveform, self.rate, shift)
        if self._scale != 1:  # The samples have already shown how far off the tags are.
            return possible([tagged])
        if self._block.upstream().may_change_rate and self._rates_stated <= 1:
            return possible([own._replace(note=""), tagged])
        with self._block.tolerating("ignoring the rx_rate tag"):
            possible([tagged])
        return possible([tagged, own])

    def believe(self, rate: float) -> None:
        """Note the rate that the samples are taken to be at."""
        if not is_same_rate(rate, self.rate):
            self.rate, self._scale = rate, rate / self.stated

    def split(self, samples: ComplexArray, offset: int, arrival: float | None) -> Iterator[Chunk]:
        """Cut (channels, count) samples, which start at item `offset`, at gaps and `utc` tags."""
        tags = self._block.get_tags_in_range(0, offset, offset + samples.shape[1])
        chunk, first = Chunk(samples, arrival=arrival), 0
        for item, group in groupby(sorted(tags, key=attrgetter("offset")), attrgetter("offset")):
            values = {str(tag.key): tag.value for tag in group}
            resumes, utc = "rx_time" in values or "rx_rate" in values, real_of(values.get("utc"))
            if resumes or utc is not None:
                if item > offset:
                    yield replace(chunk, samples=samples[:, first : item - offset])
                first, lost = item - offset, self._read(item, values) if resumes else 0
                chunk = Chunk(samples[:, first:], lost=lost, arrival=arrival, utc=utc)
            self.frequency = real_of(values.get("rx_freq")) or self.frequency
        yield chunk

    def time_of(self, position: int) -> Time | None:
        """The radio's time at a place in the stream, missed samples counted; None if unknown."""
        if self.stamp is None:
            return None
        stamped, time = self.stamp
        return time + (position - stamped) / Time(self.rate)

    def _read(self, item: int, values: dict[str, Pmt]) -> int | None:
        stated, frequency = self.stated, real_of(values.get("rx_freq")) or self.frequency
        self._check_rate(real_of(values.get("rx_rate")) or stated)
        retuned = stated != self.stated or self.frequency not in (None, frequency)
        time = time_of(values.get("rx_time"))
        expected = self.time_of(item + self._missed)
        missing = None if item else 0
        if retuned and not self._block.upstream().from_files:
            missing = 0  # Whatever the time says: an RTL-SDR's runs double.
        elif time is not None and expected is not None:
            late = round((time - expected) * self.rate)
            missing = late if 0 <= late < 2**52 else None
        self._missed += missing or 0
        self.stamp = None if time is None else (item + self._missed, time)
        return missing

    def _check_rate(self, rate: float) -> None:
        if is_same_rate(rate, self.stated):
            self.rate = rate * self._scale
        elif self._follow and 0 < rate < math.inf:
            self.stated, self.rate, self.stamp = rate, rate * self._scale, None
            self._rates_stated += 1
        else:
            text = (
                f"the radio runs at {rate:.7g} samples/s, but this block is set for "
                f"{self.rate:.7g}: give both the same rate"
            )
            self._block.warn_once(Fault("rate tag", text))
