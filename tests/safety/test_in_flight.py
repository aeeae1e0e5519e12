"""The robust filter in whole flights, judged on the true path by independent geometry."""

import json
import math
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import pytest

from benchmarks.adversary import attack
from benchmarks.agility import CALIBRATED, campaign, closing_speed, give_way, through_gap
from benchmarks.hostile import Ram, Reversing, Wander
from benchmarks.judge import distance_to, fly_and_judge
from benchmarks.safety import PARTS, fly, plan_for
from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import Room
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.safety.passage import width_needed
from srlf_cli.safety.plan import FlightPlan
from srlf_cli.safety.plant import FLOWN_GAINS, Plant, VelocityGains, hover_command
from srlf_cli.sim.aircraft import Airframe
from srlf_cli.sim.ramming import Charge, ram
from srlf_cli.sim.rig import Rig
from srlf_cli.specs.positioning import Stream
from tests.support.flights import Follower
from tests.support.rooms import box, hover, plan_with, room_with

ATTACKS = json.loads((Path(__file__).parents[1] / "fixtures" / "attacks.json").read_text())
WEAK = Airframe(0.036, 0.7, hover_command(0.033))


class Press(Wander):
    """Full command along `direction`, facing that way, with random climbs and descents that vary the lift."""

    def __init__(self, direction, seed=0):
        super().__init__(None, Random(seed))
        self.direction = direction

    def act(self, observation):
        turn = math.atan2(self.direction[1], self.direction[0]) - observation[6]
        return (5 * self.direction[0], 5 * self.direction[1], super().act(observation)[2], 3 * turn)


@pytest.mark.parametrize(("job", "part"), list(enumerate(PARTS)))
def test_each_hostile_policy_keeps_the_margin_in_each_part_of_the_campaign(job, part):
    plan, case = plan_for(part, job)
    for seed in range(4 * job, 4 * job + 4):
        flight = fly(plan, seed, part, case, seconds=6)
        assert flight.clearance >= flight.margin, flight
        assert flight.outcome != "motors_cut", flight


@pytest.mark.parametrize(
    ("part", "seed"), [("lighthouse", 916), ("lighthouse_mixed", 692), ("real_streams", 335), ("streams_mixed", 948)]
)
def test_the_campaigns_flights_that_have_lost_the_margin_keep_it(part, seed):
    plan, case = plan_for(part, seed // 10)
    flight = fly(plan, seed, part, case)
    assert flight.clearance >= flight.margin


def test_the_campaign_finds_the_papers_filter_out():
    assert fly(plan_for("paper", 0)[0], 0, "paper", seconds=6).clearance < 0


@pytest.mark.parametrize("found", ATTACKS, ids=lambda found: f"{found['case']}-{found['scene']}")
def test_what_the_optimiser_has_found_keeps_the_margin(found):
    assert attack(found["scene"], found["case"], found["numbers"]) >= 0.03


@pytest.mark.parametrize("seed", [5, 8, 11])
def test_a_reversing_wind_at_a_diagonal_wall_leaves_the_margin(seed):
    plan = plan_with(box((0.46, 0.46, 1), (6, 0.1, 2), yaw_deg=-45))
    settings = FlightSettings(duration=15)
    _, _, clearances = fly_and_judge(plan, Press((1, 1), seed), settings, WEAK, 0.06, Reversing(1.0, seed))
    assert 0.03 <= clearances.min() < 0.15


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
    result = ram(room, Plant(), Charge(start, (1.9, 0, 1)))
    assert result.clearance >= 0.03
    assert not any(x > 0.5 and abs(y) < 0.1 and abs(z - 1) < 0.1 for (x, y, z), _ in result.states)


@pytest.mark.parametrize(
    ("part", "seed"), [("lighthouse", 35), ("lighthouse", 37), ("brushless", 62), ("brushed", 652)]
)
def test_it_lands_from_wherever_a_policy_has_taken_it(part, seed):
    plan, case = plan_for(part, seed // 10)
    flight = fly(plan, seed, part, case)
    assert flight.clearance >= flight.margin
    assert flight.outcome != "motors_cut"


def test_a_declared_disturbance_of_zero_still_keeps_the_margin():
    arena = plan_for("brushed", 1)[0].room.arena
    calm = arena.model_copy(update={"safety": arena.safety.model_copy(update={"disturbance": 0.0})})
    plan = FlightPlan(Room(calm), Plant(), detour=True)
    assert min(fly(plan, seed, seconds=8).clearance for seed in range(4)) >= 0.03


@pytest.mark.parametrize("gains", [FLOWN_GAINS, VelocityGains()], ids=["flown", "stock"])
def test_a_wind_that_turns_after_a_minute_leaves_the_margin(gains):
    plant, weak, steps = Plant(gains=gains), replace(WEAK, gains=gains), iter(range(10**6))
    plan = FlightPlan(plan_with().room, plant, detour=False)
    turning = lambda away: (-1.0 if next(steps) < 6000 else 1.0, 0.0, 0.0)  # noqa: E731
    _, _, clearances = fly_and_judge(plan, Press((1, 0)), FlightSettings(plant, duration=62), weak, 0.06, turning)
    assert 0.03 <= clearances.min() < 0.15


def test_a_steady_wind_beyond_the_bound_is_learned():
    plan = plan_with(safety={"disturbance": 0.2})
    _, _, clearances = fly_and_judge(
        plan, Press((1, 0)), FlightSettings(duration=12), WEAK, 0.06, lambda _: (0.9, 0, 0)
    )
    assert 0.03 <= clearances.min() < 0.1


def test_max_speed_holds_with_the_wind_behind():
    plan = plan_with(safety={"max_speed": 0.5}, reference=hover((-1.5, 0, 1)))
    _, points, _ = fly_and_judge(plan, Press((1, 0)), FlightSettings(duration=6), disturbance=lambda _: (1.0, 0, 0))
    assert 0.45 < np.linalg.norm(np.diff(points[200:], axis=0), axis=1).max() / 0.01 < 0.5 * 1.25


@pytest.mark.parametrize(("part", "seed"), [("reversing", 229), ("brushed", 771)], ids=["in the open", "at a wall"])
def test_a_weak_aircraft_that_the_wind_keeps_from_its_spot_lands_where_it_is(part, seed):
    plan, case = plan_for(part, seed // 10)
    flight = fly(plan, seed, part, case)
    assert flight.outcome == "completed"
    assert flight.clearance >= flight.margin


def test_it_can_land_from_a_slot_in_which_it_is_strained():
    walls = [box((side, side, 1), (6, 0.1, 2), yaw_deg=-45) for side in (0.245, -0.245)]
    records, points, clearances = fly_and_judge(
        plan_with(*walls), Press((1, 1)), FlightSettings(), WEAK, 0.06, lambda _: (1.0, 1.0, 0.0)
    )
    assert sum(record.filter == "strained" for record in records) > 20
    assert records[-1].outcome != "motors_cut"
    assert clearances.min() >= 0.03
    assert points[-1, 2] < 0.05


@pytest.mark.parametrize(("wind", "is_strained"), [(1.0, False), (2.0, True), (2.5, True)])
def test_only_a_wind_beyond_the_bound_strains_the_filter_in_the_narrowest_slot(wind, is_strained):
    side = width_needed(plan_with().envelope, (0, 1, 0)) / 2 + 0.05
    plan = plan_with(box((0, side, 1), (4, 0.1, 2)), box((0, -side, 1), (4, 0.1, 2)), reference=hover((0, 0, 1)))
    records, _, _ = fly_and_judge(plan, Follower(), FlightSettings(duration=8), disturbance=lambda _: (0, wind, 0))
    strained = np.mean([record.filter == "strained" for record in records])
    assert strained > 0.5 if is_strained else strained < 0.01
    if wind != 2.0:  # there a tick that is not strained may end each run of them
        assert any("filter_fallback" in record.event for record in records) == is_strained


@pytest.mark.parametrize("hold", [1, 3])
def test_a_policy_that_flips_its_action_does_not_drop_the_aircraft(hold):
    rig = Rig(room_with(), Plant(), Airframe(0.036, 1.0, hover_command(0.036), motor_lag=0.125), 0.06, (0, 0, 1), 0.785)
    for tick in range(80):
        rig.tick((5.0 * (-1) ** (tick // hold), 0.0, 0.0))
    assert min(z for _, _, z in rig.path) > 0.9


@pytest.mark.parametrize(("noise", "jitter"), [(0.0, 0.01), (Stream().noise, 0.2)])
def test_against_a_wall_its_command_settles_but_for_the_noise_of_the_poses(noise, jitter):
    rig = Rig(room_with(), Plant(stream=Stream(noise)), Airframe(), 0.06, (1.5, 0, 1))
    ticks = [rig.tick((5.0, 0.0, 0.0)) for _ in range(160)][100:]
    assert {tick.status for tick in ticks} == {"active"}
    assert np.std([tick.acceleration[0] for tick in ticks]) < jitter
    assert np.ptp([x for x, _, _ in rig.path[500:]]) < 0.01


def test_a_wind_that_blows_for_two_minutes_presses_it_no_further():
    rig = Rig(room_with(), Plant(), Airframe(0.028, 0.7), 0.06, (1.5, 0, 1))
    for _ in range(2400):
        rig.tick((5.0, 0.0, 0.0), wind=(1.0, 0.0, 0.0))
    assert rig.filter.push < 1.2
    assert 2 - 0.07 - max(x for x, _, _ in rig.path) >= 0.06


# On lab.yaml the standoffs and the speeds allowed near the spheres set the error: the margin comes first.
@pytest.mark.parametrize(("arena", "model", "limit"), [("paper.yaml", "ideal", 0.07), ("lab.yaml", "crazyflie", 0.25)])
def test_it_tracks_closely_round_the_spheres(arena, model, limit):
    room = load_arena(arena)
    flights = campaign(room, FlightSettings(Plant(model), disturbance="uniform"), seeds=4)
    assert np.mean([summary.rms_error for summary, _ in flights]) <= limit
    assert min(clearance for _, clearance in flights) >= room.safety.margin


@pytest.mark.parametrize(("gap", "speed"), [(0.3, 0.35), (0.5, 0.62), (1, 1.08), (2, 1.67)])
def test_a_calibrated_drone_may_close_on_a_wall_briskly(gap, speed):
    assert closing_speed(gap, CALIBRATED) >= speed > closing_speed(gap, {})


def test_in_the_open_it_stays_out_of_the_way():
    empty = load_arena("lab.yaml").model_copy(update={"obstacles": ()})
    flights = campaign(empty, FlightSettings(disturbance="uniform"), seeds=4)
    assert np.mean([summary.intervention_rate + summary.limit_rate for summary, _ in flights]) < 0.01


@pytest.mark.parametrize(("yaw_deg", "passes"), [(0, True), (45, False)])
def test_it_passes_a_gap_of_60_cm_unless_that_faces_a_diagonal(yaw_deg, passes):
    past, clearance = through_gap(yaw_deg, "uniform")
    assert past > 1.1 if passes else past < 0
    assert clearance >= 0.03


@pytest.mark.parametrize(("disturbance", "tracked", "airframe"), [("none", False, None), ("worst", True, WEAK)])
def test_a_hovering_drone_gives_way_to_an_oncoming_sphere(disturbance, tracked, airframe):
    assert give_way(disturbance, tracked=tracked, airframe=airframe, delay=0.06) >= 0.03


@pytest.mark.parametrize("seed", [9, 223, 273])
def test_a_calibrated_take_off_that_is_blown_under_a_hanging_sheet_keeps_the_margin(seed):
    plan, case = plan_for("calibrated", 26)
    flight = fly(plan, seed, "reversing", case, seconds=0.1)
    assert flight.clearance >= flight.margin
