import pytest

from ura.experiments.counts import Tally, crossing, walk
from ura.experiments.trial import Outcome


def searched(experiment, pe_at, start):
    loaded = experiment("users = 1\nebn0_db = 0\nmax_frames = 2")

    def tally_at(level):
        point = loaded.make_point("", loaded.points[0].settings | {"ebn0_db": level})
        missed = round(10**6 * min(max(pe_at(level), 0), 0.9))
        return Tally(point, {n: Outcome(10**6, missed + 2000 * n, 0, 0) for n in (0, 1)}, "pe")

    return list(walk(tally_at, start, 0.25, 0.05))


@pytest.mark.parametrize("start", [-9, -3.25, 6])
def test_the_crossing_of_a_known_curve_is_found_from_either_side(experiment, start):
    tallies = searched(experiment, lambda level: 0.049 - 0.1 * (level + 3.1), start)
    found = crossing(tallies, 0.05)
    assert found.value == pytest.approx(-3.1) and len(tallies) <= 14
    # Two frames 0.002 apart: a standard error of 0.001, and Student's t is 12.7.
    assert found.high - found.value == pytest.approx(0.0127 / 0.1, rel=0.01)


def test_an_error_floor_ends_the_search_with_no_answer(experiment):
    assert crossing(searched(experiment, lambda level: 0.2, 0), 0.05) is None
