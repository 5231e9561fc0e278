import numpy as np

from ura.channels import complex_normal
from ura.refinement.firmness import is_distinct
from ura.refinement.motion import Habits, forecast
from ura.refinement.tracks import Readings


def test_only_tracks_that_agree_with_themselves_and_stand_apart_are_firm():
    rng = np.random.default_rng(0)
    users = complex_normal(rng, 6, 1, 16)
    users[5] = users[4] + 0.1 * complex_normal(rng, 1, 16)
    channels = users + 0.1 * complex_normal(rng, 6, 6, 16)
    channels[[2, 3], 4] = channels[[3, 2], 4]
    readings = Readings(channels, np.full((6, 6), 0.01))

    firm = is_distinct(readings, forecast(readings, Habits()), Habits())

    assert firm.tolist() == [True, True, False, False, False, False]
