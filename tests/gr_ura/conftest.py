"""The block tests need GNU Radio. The library's own tests do not."""

from importlib.util import find_spec

if find_spec("gnuradio") is None or find_spec("gnuradio.gr") is None:
    collect_ignore_glob = ["*"]
