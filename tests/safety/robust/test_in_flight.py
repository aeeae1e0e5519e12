"""The robust filter in whole flights, judged on the true path by independent geometry."""

import json
import math
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import pytest

from benchmarks import judge
from benchmarks.agility import CALIBRATED, campaign, closing_speeds, give_way, through_gap
from benchmarks.cases import Case
from benchmarks.hostile import Ram, Reversing, Wander
from benchmarks.judge import distance_to, fly_and_judge
from benchmarks.safety import PARTS, fly, plan_for
from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.planning.gaps import width_needed
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.loaded import load_policy
from srlf_cli.safety.filters import build_filter
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.disturbances import Lagged
from srlf_cli.sim.harness import Harness
from srlf_cli.sim.vehicle.parameters import VehicleParameters
from srlf_cli.specs.airframes import BRUSHED
from srlf_cli.specs.control import FLOWN_GAINS, VelocityGains
from srlf_cli.specs.positioning import Stream
from tests.support.rooms import box, hover, plan_with, room_with

ROOMS = json.loads((Path(__file__).parents[2] / "fixtures" / "rooms.json").read_text())
WEAK = VehicleParameters(0.036, 0.7, BRUSHED.hover_command(0.033))


class Press(Wander):
    """Full command along `direction`, facing that way, with random climbs and descents that vary the lift."""

    def __init__(self, direction, seed=0):
        super().__init__(None, Random(seed))
        self.direction = direction

    def act(self, observation):
        turn = math.atan2(self.direction[1], self.direction[0]) - observation[6]
        return (5 * self.direction[0], 5 * self.direction[1], super().act(observation)[2], 3 * turn)


@pytest.mark.slow
@pytest.mark.parametrize(("job", "part"), list(enumerate(PARTS)))
def test_each_hostile_policy_keeps_the_margin_in_each_part_of_the_campaign(job, part):
    plan, case = plan_for(part, job)
    for seed in range(4 * job, 4 * job + 4):
        flight = fly(plan, seed, part, case, seconds=6)
        assert flight.clearance >= flight.margin, flight
        assert flight.outcome != "motors_cut", flight


@pytest.mark.slow
@pytest.mark.parametrize("name", ROOMS)
def test_a_room_that_has_defeated_a_filter_is_flown_and_landed_in_with_the_margin(name):
    case, found = Case(**ROOMS[name]["case"]), ROOMS[name]
    flight = fly(FlightPlan(Room(case.arena(found["room"])), case.plant, False), found["seed"], found["part"], case)
    assert flight.clearance >= flight.margin
    assert flight.outcome == "completed"


def test_the_campaign_finds_the_papers_filter_out():
    assert fly(plan_for("paper", 0)[0], 0, "paper", seconds=6).clearance < 0


def test_a_landing_that_is_held_up_but_never_still_comes_to_an_end():
    flight = fly(plan_for("paper", 2)[0], 28, "paper")
    assert flight.outcome == "failsafe"
    assert sum(flight.statuses.values()) * 0.05 < 75


@pytest.mark.slow
@pytest.mark.parametrize("seed", [5, 8, 11])
def test_a_reversing_wind_at_a_diagonal_wall_leaves_the_margin(seed):
    plan = plan_with(box((0.46, 0.46, 1), (6, 0.1, 2), yaw_deg=-45))
    settings = FlightSettings(duration=15)
    _, _, clearances = fly_and_judge(plan, Press((1, 1), seed), settings, WEAK, 0.06, Lagged(Reversing(1.0, seed)))
    assert 0.03 <= clearances.min() < 0.2


@pytest.mark.parametrize(("width", "yaw_deg"), [(0.22, 20), (0.27, 65)])
def test_the_wind_cannot_blow_it_into_a_slot_too_narrow_to_enter(width, yaw_deg):
    shelves = [box((0.9, 0, 1 + side * (width / 2 + 0.05)), (0.7, 2.5, 0.1), yaw_deg=yaw_deg - 45) for side in (1, -1)]
    plan, policy = plan_with(*shelves, reference=hover((-0.7, 0, 1))), Ram(room_with().arena, Random(0))
    policy.targets = [(0.9, 0, 1)]
    records, points, clearances = fly_and_judge(plan, policy, FlightSettings(disturbance="worst"), WEAK, 0.06)
    between = room_with(shelves[0] | {"center": (0.9, 0, 1)}).arena.obstacles[0]
    assert distance_to(between, points).min() > 0.03
    assert records[-1].outcome == "completed"
    assert 0.03 <= clearances.min() < 0.2


@pytest.mark.parametrize("width", [0.26, 0.3, 0.4])
@pytest.mark.parametrize("start", [(-1.4, 0, 1), (-0.2, 0, 1), (-1.4, 0.03, 1)])
def test_a_charge_stops_short_of_a_gap_that_is_too_narrow(width, start):
    room = room_with(*(box((0.6, side * (width / 2 + 0.1), 1), (0.2, 0.2, 0.2)) for side in (1, -1)))
    harness = Harness(room, Plant(), WEAK, 0.06, start)
    for _ in range(100):
        aim = np.subtract((1.9, 0, 1), harness.inputs.position) - 0.2 * np.array(harness.inputs.velocity)
        harness.tick(tuple(5 * aim / np.linalg.norm(aim)), wind=(1.0, 0.0, 0.0))
    assert judge.clearances(room.arena, np.array(harness.path), True).min() >= 0.03
    assert not any(x > 0.5 and abs(y) < 0.1 and abs(z - 1) < 0.1 for x, y, z in harness.path)


def test_a_declared_disturbance_of_zero_still_keeps_the_margin():
    arena = plan_for("brushed", 1)[0].room.arena
    calm = arena.model_copy(update={"safety": arena.safety.model_copy(update={"disturbance": 0.0})})
    plan = FlightPlan(Room(calm), Plant(), detour=True)
    assert min(fly(plan, seed, seconds=8).clearance for seed in range(4)) >= 0.03


@pytest.mark.slow
@pytest.mark.parametrize("gains", [FLOWN_GAINS, VelocityGains()], ids=["flown", "stock"])
def test_a_wind_that_turns_after_a_minute_leaves_the_margin(gains):
    plant, weak, steps = Plant(gains=gains), replace(WEAK, gains=gains), iter(range(10**6))
    plan = FlightPlan(plan_with().room, plant, detour=False)
    turning = lambda away: (-1.0 if next(steps) < 6000 else 1.0, 0.0, 0.0)  # noqa: E731
    _, _, clearances = fly_and_judge(plan, Press((1, 0)), FlightSettings(plant, duration=62), weak, 0.06, turning)
    assert 0.03 <= clearances.min() < 0.15


def test_max_speed_holds_with_the_wind_behind():
    plan = plan_with(safety={"max_speed": 0.5}, reference=hover((-1.5, 0, 1)))
    _, points, _ = fly_and_judge(plan, Press((1, 0)), FlightSettings(duration=6), disturbance=lambda _: (1.0, 0, 0))
    assert 0.45 < np.linalg.norm(np.diff(points[200:], axis=0), axis=1).max() / 0.01 < 0.5 * 1.25


def test_it_can_land_from_the_narrowest_slot_in_a_wind_across_it():
    side = (width_needed(plan_with().envelope, (0.5**0.5, 0.5**0.5, 0)) / 2 + 0.055) * 0.5**0.5
    walls = [box((each, each, 1), (6, 0.1, 2), yaw_deg=-45) for each in (side, -side)]
    records, points, clearances = fly_and_judge(
        plan_with(*walls), Press((1, 1)), FlightSettings(), WEAK, 0.06, lambda _: (1.0, 1.0, 0.0)
    )
    assert records[-1].outcome == "completed"
    assert clearances.min() >= 0.03
    assert points[-1, 2] < 0.05


@pytest.mark.parametrize("hold", [1, 3])
def test_a_policy_that_flips_its_action_does_not_drop_the_aircraft(hold):
    def fastest_fall(name):
        heavy = VehicleParameters(0.036, 1.0, BRUSHED.hover_command(0.036), motor_lag=0.125)
        harness = Harness(room := room_with(), Plant(), heavy, 0.06, (0, 0, 1), 0.785)
        harness.filter = build_filter(name, room, Plant())
        for tick in range(80):
            harness.tick((5.0 * (-1) ** (tick // hold), 0.0, 0.0))
        return -np.diff(np.array(harness.path)[:, 2]).min() / 0.01

    assert fastest_fall("robust") < 0.3 < 1.0 < fastest_fall("none")


@pytest.mark.parametrize(("noise", "jitter"), [(1e-6, 0.01), (Stream().noise, 0.2)])
def test_against_a_wall_its_command_settles_but_for_the_noise_of_the_poses(noise, jitter):
    harness = Harness(room_with(), Plant(stream=Stream(noise)), VehicleParameters(), 0.06, (1.5, 0, 1))
    ticks = [harness.tick((5.0, 0.0, 0.0)) for _ in range(160)][100:]
    assert {tick.status for tick in ticks} == {"active"}
    assert np.std([tick.acceleration[0] for tick in ticks]) < jitter
    assert np.ptp([x for x, _, _ in harness.path[500:]]) < 0.01


def test_a_wind_that_blows_for_two_minutes_presses_it_no_further():
    harness = Harness(room_with(), Plant(), VehicleParameters(0.028, 0.7), 0.06, (1.5, 0, 1))
    for _ in range(2400):
        harness.tick((5.0, 0.0, 0.0), wind=(1.0, 0.0, 0.0))
    assert harness.filter.watch.push < 1.2
    assert 2 - 0.07 - max(x for x, _, _ in harness.path) >= 0.06


# On lab.yaml, the smoothest path that clears the spheres by the tube is itself 0.17 m from the reference.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("arena", "model", "keys", "limit"),
    [
        ("paper.yaml", "ideal", {}, 0.07),
        ("lab.yaml", "crazyflie", {}, 0.265),
        ("lab.yaml", "crazyflie", {"drone": CALIBRATED, "safety": {"disturbance": 0.5}}, 0.122),
    ],
    ids=["ideal", "uncalibrated", "calibrated in still air"],
)
def test_it_tracks_closely_round_the_spheres(arena, model, keys, limit):
    room = Arena.model_validate(load_arena(arena).model_dump() | keys)
    flights = campaign(room, FlightSettings(Plant(model), disturbance="uniform"), seeds=4)
    assert np.mean([summary.rms_error for summary, _ in flights]) <= limit
    assert min(clearance for _, clearance in flights) >= room.safety.margin


def test_still_air_and_a_calibration_each_let_it_close_on_a_wall_faster():
    gaps = (0.3, 0.5, 1, 2)
    usual, calibrated, calm = closing_speeds(gaps, {}), closing_speeds(gaps, CALIBRATED), closing_speeds(gaps, {}, 0.5)
    assert all(np.greater(calibrated, usual))
    assert all(np.greater(calm, (0.3, 0.6, 1.05, 1.65)))


@pytest.mark.slow
def test_in_the_open_it_stays_out_of_the_way():
    empty = load_arena("lab.yaml").model_copy(update={"obstacles": ()})
    flights = campaign(empty, FlightSettings(disturbance="uniform"), seeds=4)
    assert np.mean([summary.intervention_rate + summary.limit_rate for summary, _ in flights]) < 0.01


@pytest.mark.parametrize(("yaw_deg", "passes"), [(0, True), (45, False)])
def test_it_passes_a_gap_of_75_cm_unless_that_faces_a_diagonal(yaw_deg, passes):
    past, clearance = through_gap(yaw_deg, "uniform")
    assert past > 1.1 if passes else past < 0
    assert clearance >= 0.03


@pytest.mark.parametrize(("disturbance", "tracked", "airframe"), [("none", False, None), ("worst", True, WEAK)])
def test_a_hovering_drone_gives_way_to_an_oncoming_sphere(disturbance, tracked, airframe):
    assert give_way(disturbance, tracked=tracked, airframe=airframe, delay=0.06) >= 0.03


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_blind_landing_beside_an_obstacle_is_not_slowed(seed):
    plan = FlightPlan(Room(load_arena("lab.yaml")), Plant(), detour=True)
    settings = FlightSettings(disturbance="fan", seed=seed, faults=(f"pose_lost@{8 + 2 * seed}",))
    records, points, _ = fly_and_judge(plan, load_policy("sppof.onnx"), settings)
    assert sum(record.phase == "land" and record.true_z > 0.05 for record in records) < 100
    assert points[-1, 2] < 0.05
