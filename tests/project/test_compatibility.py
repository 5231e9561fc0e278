"""What a release offered, every later one offers. Add freely; never take a line out of the list."""

import pytest

pytest.importorskip("gnuradio.gr")


def test_released_names_signatures_blocks_ports_flags_and_metadata_keys_are_all_there(checkout):
    from tests.project.surface import surface

    released = set((checkout / "tests/data/released.txt").read_text("utf-8").splitlines())
    assert "ura.decode argument 2 users=None" in released
    offered = surface()
    offered |= {line.partition("=")[0] for line in offered}  # An argument may gain a default.
    assert sorted(released - offered) == []


def test_one_import_gives_a_flowgraph_the_whole_library():
    from gnuradio import ura as gr_ura

    import ura

    assert [name for name in ura.__all__ if getattr(gr_ura, name, 0) != getattr(ura, name)] == []
