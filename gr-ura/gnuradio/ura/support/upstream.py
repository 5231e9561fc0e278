"""What lies between a block and the sources of its samples.

GNU Radio gives a Python block no way to its neighbours, so this goes by the names in the
flowgraph's list of connections. A block with an alias of its own counts as unknown.
"""

import re
from dataclasses import dataclass

_FILE = re.compile(r"(wav)?file_(meta_)?source|ura_sigmf_source")
_CHANGES_RATE = re.compile(r"filter|resampl|decim|interp|keep_|repeat|integrate|pfb|cic")


@dataclass(frozen=True)
class Upstream:
    """
    Attributes:
        from_files: Every source is a file.
        throttled: A Throttle sets the pace, as when a file stands in for a radio.
        may_change_rate: A filter lies on the way, and would pass an `rx_rate` tag on unscaled.
    """

    from_files: bool = False
    throttled: bool = False
    may_change_rate: bool = False


def upstream_of(alias: str, edge_list: str) -> Upstream:
    """For the block of that alias, from the flowgraph's lines of "source:0->sink:0"."""
    feeders: dict[str, set[str]] = {}
    for source, sink in re.findall(r"^(.+):\d+->(.+):\d+$", edge_list, re.MULTILINE):
        feeders.setdefault(sink, set()).add(source)
    blocks, waiting = set[str](), [alias]
    while waiting:
        new = feeders.get(waiting.pop(), set()) - blocks
        blocks |= new
        waiting += new
    sources = blocks - feeders.keys()
    return Upstream(
        from_files=bool(sources) and all(map(_FILE.match, sources)),
        throttled=any(name.startswith("throttle") for name in blocks),
        may_change_rate=any(map(_CHANGES_RATE.search, blocks)),
    )
