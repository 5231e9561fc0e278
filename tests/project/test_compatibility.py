"""What a release's manual shows keeps working. A line goes only with a step in CHANGELOG.md."""

import pytest

pytest.importorskip("gnuradio.gr")


def test_the_names_blocks_ports_flags_and_keys_of_the_released_manual_are_all_there(checkout):
    from tests.project.surface import missing

    lines = (checkout / "tests/data/released.txt").read_text("utf-8").splitlines()
    released = [line for line in lines if line and not line.startswith("#")]
    never = ["ura.encode (bits scheme)", "ura.encode gain=", "ura .send", "command demo --loud"]
    made_up = ["ura.encode: (bits scheme) gain=", "ura: .send", "command demo: --loud"]
    assert list(missing(released + made_up)) == never


def test_one_import_gives_a_flowgraph_the_whole_library():
    from gnuradio import ura as gr_ura

    import ura

    assert [name for name in ura.__all__ if getattr(gr_ura, name, 0) != getattr(ura, name)] == []
