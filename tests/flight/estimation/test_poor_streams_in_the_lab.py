"""lab.yaml is flown whichever part of a real lab's stream preflight happens to measure."""

import pytest

from benchmarks.judge import judge_in
from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import changed
from srlf_cli.checks.arena import quick_check
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.loaded import load_policy
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.sensors.delivery import deliver
from srlf_cli.sim.world import World, declared_airframe
from srlf_cli.specs.positioning import Stream

# Rate and longest stall in 1.5 s of a recording that is even at first, and then comes in bursts.
WINDOWS = [(100, 0.027), (94.7, 0.086), (85.3, 0.133), (83.3, 0.128), (81.3, 0.133), (60, 0.133)]
SPOT = (-0.02, -0.01, 0.0)  # where the emulator's drone stands; it cannot know what preflight will measure


def lab_plan(rate, stall, **safety):
    arena = changed(load_arena("lab.yaml"), "safety", **safety)
    return FlightPlan(Room(arena), Plant(stream=Stream(rate=rate, stall=stall)), detour=True)


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "stall"), WINDOWS)
def test_the_check_accepts_it_and_there_is_a_way_up(rate, stall):
    plan = lab_plan(rate, stall)
    assert not quick_check(plan).errors
    assert plan.route(plan.climb_end(SPOT), plan.target.at(0.0).position)


@pytest.mark.slow
def test_a_lap_that_begins_under_a_standoff_is_flown():
    plan = lab_plan(*WINDOWS[-1], margin=0.1)
    assert plan.roadmap.spare(plan.reference.at(0.0).position) < 0
    airframe, bursts = declared_airframe(plan.room.arena.drone, plan.plant), deliver(Stream(stall=0.13), 0.3)
    world = World(plan.room, SPOT, airframe, delay=0.03, disturbance="uniform", delivery=bursts)
    records, _, clearances = judge_in(world, plan, load_policy("sppof.onnx"), FlightSettings(plan.plant))
    assert records[-1].outcome == "completed"
    assert clearances.min() > 0.2
