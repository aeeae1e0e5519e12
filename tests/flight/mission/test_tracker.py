import pytest

from srlf_cli.arena.references import Target
from srlf_cli.flight.mission.tracker import Tracker
from srlf_cli.geometry.vectors import ZERO


def disturbance_after(*spells):
    """The action on target, after each spell of (error in x, learning, unwinding) has lasted for 100 ticks."""
    tracker = Tracker()
    for error, *times in spells:
        for _ in range(100):
            tracker.steer(ZERO, ZERO, 0.0, Target((error, 0.0, 0.0), ZERO, 0.0), *times)
    return tracker.steer(ZERO, ZERO, 0.0, Target(ZERO, ZERO, 0.0), 0.0)[0][0]


def test_a_drone_that_the_filter_holds_forgets_a_wind_that_has_turned_and_learns_no_other():
    learn = (0.3, 0.05, 0.0)
    assert disturbance_after(learn) == pytest.approx(1.2)
    assert disturbance_after(learn, (0.3, 0.0, 0.05)) == pytest.approx(1.2)
    assert disturbance_after(learn, (-0.3, 0.0, 0.05)) == 0
    assert disturbance_after((0.3, 0.0, 0.05)) == 0
