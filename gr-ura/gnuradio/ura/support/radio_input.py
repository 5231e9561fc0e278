"""A radio's received stream, read through the tags that UHD and SoapySDR sources put on it."""

import math
from collections.abc import Iterator
from itertools import groupby

import pmt
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import Pmt

from ura.air.beacon.format import MAX_CLOCK_OFFSET
from ura.numerics.arrays import ComplexArray

Time = tuple[int, float]
"""Whole and fractional seconds. One float cannot hold a date to a fraction of a sample."""


class RadioInput:
    """Cuts a block's input at its gaps, and keeps the radio's time.

    A source tags its first sample, and the first after each overflow, with `rx_rate`, and with
    `rx_time` if the radio has a clock.

    Args:
        follow: Take the rate from the tags. Otherwise another rate in a tag is warned of.

    Attributes:
        rate: Samples a second, as of the piece that `split` last gave.
        frequency: The radio's centre in Hz, likewise, if an `rx_freq` tag has given it.
    """

    def __init__(self, block: Block, sample_rate: float, follow: bool = False) -> None:
        self._block = block
        self.rate = sample_rate
        self._follow = follow
        self.frequency: float | None = None
        self._missed = 0
        self._stamp: tuple[int, Time] | None = None

    def split(
        self, samples: ComplexArray, offset: int
    ) -> Iterator[tuple[int | None, ComplexArray]]:
        """Cut (channels, count) samples, which start at item `offset`, into unbroken pieces.

        Yields:
            How many samples are missing before a piece, None if that is unknown, and the piece.
        """
        tags = self._block.get_tags_in_range(0, offset, offset + samples.shape[1])
        first: int = 0
        missing: int | None = 0
        for item, group in groupby(
            sorted(tags, key=lambda tag: tag.offset), lambda tag: tag.offset
        ):
            values = {str(tag.key): tag.value for tag in group}
            if pmt.is_real(values.get("rx_freq", pmt.PMT_NIL)):
                self.frequency = pmt.to_double(values["rx_freq"])
            if "rx_time" in values or "rx_rate" in values:
                yield missing, samples[:, first : item - offset]
                first, missing = item - offset, self._read(item, values)
        yield missing, samples[:, first:]

    def time_of(self, position: float) -> Time | None:
        """The radio's time at a place in the stream, missed samples counted; None if unknown."""
        if self._stamp is None:
            return None
        stamped, (seconds, fraction) = self._stamp
        return add_seconds((seconds, fraction), (position - stamped) / self.rate)

    def _read(self, item: int, values: dict[str, Pmt]) -> int | None:
        self._check_rate(values.get("rx_rate", pmt.PMT_NIL))
        time, expected = (
            _time(values.get("rx_time", pmt.PMT_NIL)),
            self.time_of(item + self._missed),
        )
        missing = None if item else 0
        if time and expected:
            late = round(((time[0] - expected[0]) + (time[1] - expected[1])) * self.rate)
            missing = late if 0 <= late < 2**52 else None
        self._missed += missing or 0
        self._stamp = (item + self._missed, time) if time else None
        return missing

    def _check_rate(self, value: Pmt) -> None:
        rate = pmt.to_double(value) if pmt.is_real(value) or pmt.is_integer(value) else self.rate
        if is_same_rate(rate, self.rate):
            self.rate = rate
        elif self._follow and 0 < rate < math.inf:
            self.rate, self._stamp = rate, None
        else:
            self._block.warn_once(
                f"the radio runs at {rate:.7g} samples/s, but this block is set for "
                f"{self.rate:.7g}: give both the same rate"
            )


def is_same_rate(rate: float, other: float) -> bool:
    """Whether two rates differ by no more than a receiver puts down to its crystal."""
    return abs(rate - other) <= MAX_CLOCK_OFFSET / 2 * other


def add_seconds(time: Time, seconds: float) -> Time:
    """A later or earlier time."""
    whole, fraction = divmod(time[1] + seconds, 1)
    return time[0] + int(whole), fraction


def _time(value: Pmt) -> Time | None:
    if not pmt.is_tuple(value) or pmt.length(value) != 2:
        return None
    seconds, fraction = pmt.to_python(value)
    if isinstance(seconds, int) and isinstance(fraction, float) and math.isfinite(fraction):
        return seconds, fraction
    return None
