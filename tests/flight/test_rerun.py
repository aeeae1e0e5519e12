import math

import pytest

from srlf_cli.files.errors import InputError
from srlf_cli.flight.rerun import rerun
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.safety.plant import Plant
from srlf_cli.specs.control import VelocityGains
from tests.support.flights import TABLE_ROOM, Constant, Follower, exactly, fly


@pytest.mark.parametrize("flags", [{}, {"filter": "paper"}, {"model": "ideal"}])
def test_a_flight_runs_again_exactly_from_its_columns_alone(flags):
    flown = fly(TABLE_ROOM, disturbance="uniform", **flags)
    assert not any(record.inputs for record in flown.records)
    assert exactly(rerun(flown.records, flown.plan, Follower(), flown.settings)) == exactly(flown.records)


def test_another_policy_first_differs_where_tracking_begins():
    flown = fly()
    again = exactly(rerun(flown.records, flown.plan, Constant(0, 0, 0, 0), flown.settings))
    first = next(index for index, logged in enumerate(exactly(flown.records)) if logged != again[index])
    assert flown.records[first] is flown.during("track")[0]


def test_an_action_that_was_flown_twice_is_an_event_and_is_run_again_as_logged():
    class Tardy(Follower):
        calls = 0

        def act(self, observation):
            self.calls += 1
            observation.is_unanswered = self.calls == 10
            self.action = self.action if observation.is_unanswered else super().act(observation)
            return self.action

    flown = fly(policy=Tardy())
    assert (flown.outcome, list(flown.events)) == ("completed", ["policy_slow"])
    assert exactly(rerun(flown.records, flown.plan, Follower(), flown.settings)) == exactly(flown.records)


def test_a_tick_on_which_the_solver_took_a_ctrl_c_is_run_again_as_one():
    flown = fly()
    records = [*flown.records[:100], flown.records[100]._replace(inputs="solver_interrupted=")]
    assert list(rerun(records, flown.plan, Follower(), flown.settings))[-1].filter == "interrupted"


@pytest.mark.parametrize("damage", [{"inputs": "gremlins=3"}, {"x": math.nan}, {"t": math.inf}, {"vz": 1e300}])
def test_a_damaged_row_is_refused(damage):
    flown = fly()
    with pytest.raises(InputError, match="as it was written"):
        list(rerun([flown.records[0]._replace(**damage)], flown.plan, Follower(), flown.settings))


def test_settings_survive_a_plain_dict():
    plant = Plant("ideal", 0.03, VelocityGains(xy_kp=20.0))
    settings = FlightSettings(plant, "paper", False, 3.5, "normalized", False, "fan", 7, ("tumble@3",))
    assert FlightSettings.from_dict(settings.as_dict()) == settings


@pytest.mark.parametrize(
    ("plain", "key"),
    [
        ({"filter": "best"}, "filter"),
        ({"duration": math.nan}, "duration"),
        ({"plant": {"mass": 0}}, "plant"),
        ({"plant": {"gains": {"xy_kp": 0}}}, "plant"),
    ],
)
def test_damaged_settings_name_the_key(plain, key):
    with pytest.raises(InputError, match=f"settings.{key}"):
        FlightSettings.from_dict(plain)
