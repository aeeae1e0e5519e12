"""Simulated flights for tests, judged by the world's true state."""

import functools
import json
from itertools import groupby
from typing import NamedTuple

from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.simulate import build_world, simulate_in
from srlf_cli.sim.vehicle.parameters import VehicleParameters
from srlf_cli.sim.world import World
from srlf_cli.specs.airframes import AIRFRAMES

MARGIN = 0.03
BOUNDS = {"min": [-2, -1.5, 0], "max": [2, 1.5, 2]}
OPEN_ROOM = {"bounds": BOUNDS, "reference": {"type": "circle", "center": [0, 0, 1], "radius": 0.6, "period": 10}}

# The drone tracks above a table, so a landing that went straight down would end on it.
TABLE = {"name": "table", "shape": "box", "center": [0, 0, 0.2], "size": [0.8, 0.8, 0.4]}
CART = {"name": "cart", "shape": "sphere", "center": [-1.6, 1.1, 1.6], "radius": 0.1, "body": "cart", "max_speed": 0.3}
TABLE_ROOM = {
    "bounds": BOUNDS,
    "drone": {"start": [1.0, 0.0]},
    "reference": {"type": "circle", "center": [0, 0, 1], "radius": 0.2, "period": 6},
    "obstacles": [TABLE, CART],
}


class Follower:
    """A plain tracker, so that these tests do not depend on a trained file."""

    def __init__(self, stiffness=5, damping=3.5):
        self.stiffness, self.damping = stiffness, damping

    def act(self, observation):
        errors = [observation[7 + index] - observation[index] for index in range(6)]
        return (*(self.stiffness * errors[axis] + self.damping * errors[3 + axis] for axis in range(3)), 0.0)


class Constant:
    def __init__(self, *action):
        self.action = action

    def act(self, observation):
        return self.action


class Flown(NamedTuple):
    records: list
    world: World
    plan: FlightPlan
    settings: FlightSettings

    @property
    def outcome(self):
        return self.records[-1].outcome

    @property
    def phases(self):
        return [phase for phase, _ in groupby(record.phase for record in self.records)]

    @property
    def clearance(self):
        return min(record.true_clearance for record in self.records)

    @property
    def events(self):
        """Each event's name, and the record on which it first began."""
        begun = [(part.partition(":")[0], r) for r in self.records if r.event for part in r.event.split(" | ")]
        return dict(reversed(begun))

    def during(self, phase):
        return [record for record in self.records if record.phase == phase]

    def assert_landed_safely(self):
        assert self.records[-1].phase == "off"
        assert self.world.stop_height < 0.03
        assert self.clearance >= MARGIN
        assert not self.world.firmware.motors_on
        assert not self.world.firmware.locked


@functools.cache
def _plan(room_json, plant, detour):
    return FlightPlan(Room(Arena.model_validate(json.loads(room_json))), plant, detour)


def plan_for(room, settings):
    return _plan(json.dumps(room), settings.plant, settings.uses_detour)


def prepare(room=OPEN_ROOM, *, mass=None, response=1.0, delay=None, model="crazyflie", delivery=None, **flags):
    """The world, the plan and the settings. The aircraft's mass is declared as its type's usual one whatever it is."""
    spec = AIRFRAMES[room.get("drone", {}).get("airframe", "brushed")]
    settings = FlightSettings(**{"plant": Plant(model, spec.mass), "duration": 4.0} | flags)
    plan = plan_for(room, settings)
    airframe = VehicleParameters(mass or spec.mass, response, spec.hover_command(spec.mass))
    return build_world(plan, settings, airframe, delay, delivery), plan, settings


def fly(room=OPEN_ROOM, policy=None, **options):
    world, plan, settings = prepare(room, **options)
    return Flown(simulate_in(world, plan, policy or Follower(), settings), world, plan, settings)


def exactly(records):
    """For comparing flights: NaN equals NaN, and the time that the computer took is left out."""
    return [repr(record._replace(compute_ms=0.0)) for record in records]
