"""Reads the tags that mark where frames start."""

from collections.abc import Sequence
from typing import Any

import pmt
from gnuradio.ura.support.pdus import FRAME_NUMBER, FRAME_START


def frame_starts(tags: Sequence[Any], offset: int) -> list[tuple[int, int | None]]:
    """Where frames start, counted from item `offset`, and their numbers where given."""
    numbers = {
        tag.offset: pmt.to_python(tag.value)
        for tag in tags
        if pmt.eq(tag.key, FRAME_NUMBER) and (pmt.is_integer(tag.value) or pmt.is_uint64(tag.value))
    }
    starts = {tag.offset for tag in tags if pmt.eq(tag.key, FRAME_START)}
    return [(start - offset, numbers.get(start)) for start in sorted(starts)]
