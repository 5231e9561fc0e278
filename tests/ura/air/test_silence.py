import pytest

from ura.air.faults import Fault
from ura.air.receiving.silence import Silence


def after(finds, now, cause="noise", period=0.0):
    """A receiver that found something at these times, and has since looked at its samples."""
    silence = Silence(period)
    for count, seconds in enumerate(finds, 1):
        silence.follow(seconds, count, list)
    while not silence.findings and now - max(finds, default=0) >= silence.patience:
        silence.follow(now, len(finds), lambda: [Fault(cause, "why")])
    silence.follow(now, len(finds), list)
    silence.close()
    return silence


@pytest.mark.parametrize(
    ("finds", "now", "harmless"),
    [([], 200, True), ([], 400, False), ([5], 200, True), ([5], 400, False)]
    + [([5, 905], 2000, True), ([5, 905], 4000, False)],
)
def test_sensors_may_rest_for_minutes_or_for_as_long_as_they_are_used_to(finds, now, harmless):
    assert after(finds, now).harmless == harmless


def test_a_wrong_setting_and_a_missing_beacon_are_faults_at_once():
    assert not after([], 4, cause="shift").harmless
    assert not after([], 4, period=0.1).harmless
