import pytest

from srlf_cli.checks.rehearsal import rehearse
from srlf_cli.flight.settings import FlightSettings
from tests.support.flights import OPEN_ROOM, Constant, Follower, exactly, fly, plan_for

BLOCKED = OPEN_ROOM | {"obstacles": [{"name": "ball", "shape": "sphere", "center": [0, 0.6, 1], "radius": 0.2}]}


def test_a_seed_fixes_the_flight():
    first, again, other = (exactly(fly(disturbance="uniform", seed=seed).records) for seed in (1, 1, 2))
    assert first == again
    assert first != other


@pytest.mark.slow
@pytest.mark.parametrize(("filter_name", "ok"), [("robust", True), ("none", False)])
def test_a_rehearsal_flies_each_disturbance_and_sees_a_collision(filter_name, ok):
    settings = FlightSettings(filter=filter_name, duration=4.0)
    rehearsals = rehearse(plan_for(BLOCKED, settings), Follower(), settings)
    assert [rehearsal.disturbance for rehearsal in rehearsals] == ["none", "uniform", "fan", "worst"]
    assert all(rehearsal.ok == ok and ("hit ball" in str(rehearsal)) != ok for rehearsal in rehearsals)


def test_a_rehearsal_says_why_it_ended_early():
    settings = FlightSettings()
    rehearsal = rehearse(plan_for(OPEN_ROOM, settings), Constant(1.0), settings)[0]
    assert not rehearsal.ok
    assert "policy_failed" in str(rehearsal)
