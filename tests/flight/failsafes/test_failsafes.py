"""Every row of the event table, in take-off, tracking and landing, judged by the true state."""

import functools
import math

import pytest

from srlf_cli.flight import tick
from srlf_cli.flight.errors import FlightError
from srlf_cli.flight.mission.spool_up import SPOOL_UP_SECONDS
from srlf_cli.flight.rerun import rerun
from srlf_cli.safety.filters import build_filter
from srlf_cli.safety.interface import Status
from srlf_cli.sim.simulate import simulate_in
from srlf_cli.sim.world import World
from tests.support.flights import (
    BOUNDS,
    MARGIN,
    OPEN_ROOM,
    TABLE_ROOM,
    Constant,
    Flown,
    Follower,
    exactly,
    fly,
    prepare,
)

in_each_phase = pytest.mark.parametrize("phase", ["takeoff", "track", "land"])


@functools.cache
def moment_in(phase):
    return round(fly(TABLE_ROOM).during(phase)[0].t + 0.7 + SPOOL_UP_SECONDS * (phase == "takeoff"), 2)


def fly_with(fault, phase):
    """Each of these flights also has to come out the same when its records are run again."""
    flown = fly(TABLE_ROOM, faults=(f"{fault}@{moment_in(phase)}",))
    assert [record.phase for record in flown.records if record.t < moment_in(phase)][-1] == phase
    assert exactly(rerun(flown.records, flown.plan, Follower(), flown.settings)) == exactly(flown.records)
    return flown


@pytest.mark.slow
@in_each_phase
@pytest.mark.parametrize(
    ("fault", "event", "says", "within"),
    [
        ("pose_lost", "pose_lost", "missing", 0.6),
        ("pose_frozen", "pose_lost", "frozen", 0.6),
        ("pose_nan", "pose_lost", "not finite", 0.6),
        ("pose_jump", "pose_lost", "jumping", 0.6),
        ("pose_zeros", "pose_lost", "unseen", 0.6),
        ("pose_unseen", "pose_lost", "unseen", 0.6),
        ("estimate_drift", "estimate_mismatch", " m from the pose", 1.5),
        ("obstacle_lost", "obstacle_gone", "cart", 1.1),
        ("obstacle_jump", "obstacle_gone", "cart (jumping)", 1.1),
        ("obstacle_unseen", "obstacle_gone", "cart (marked as unseen)", 1.1),
        ("telemetry_lost", "link_silent", "no telemetry", 1.1),
        ("battery_low", "battery_low", " V", 2.1),
        ("overrun", "overrun", "100 ms", 1.1),
        ("disk_full", "log_lost", "disk", 0.05),
    ],
)
def test_a_fault_ends_in_a_landing_beside_the_table(fault, event, says, within, phase):
    flown = fly_with(fault, phase)
    flown.assert_landed_safely()
    assert flown.outcome == "failsafe"
    assert says in flown.events[event].event
    assert flown.events[event].phase == "land"
    assert 0 <= flown.events[event].t - moment_in(phase) <= within


@in_each_phase
def test_a_short_pose_gap_is_ridden_out(phase):
    flown = fly_with("pose_gap", phase)
    flown.assert_landed_safely()
    assert (flown.outcome, list(flown.events)) == ("completed", ["pose_gap"])
    assert ("hold" in flown.phases) == (phase != "land")
    assert len(flown.during("track")) == 80


def test_a_hold_brakes():
    room = OPEN_ROOM | {"reference": {"type": "circle", "center": [0, 0, 1], "radius": 1, "period": 9}}
    flown = fly(room, duration=8.0, faults=("pose_gap@10",))
    hold = flown.during("hold")
    assert math.hypot(hold[0].vx, hold[0].vy) > 0.5
    assert sum(record.ax * record.vx + record.ay * record.vy for record in hold) / len(hold) < -0.1


@pytest.mark.slow
@pytest.mark.parametrize("phase", ["takeoff", "track"])
def test_poses_that_keep_dropping_out_end_in_a_landing(phase):
    gaps = tuple(f"pose_gap@{moment_in(phase) + 0.4 * index:.2f}" for index in range(20))
    flown = fly(TABLE_ROOM, faults=gaps)
    flown.assert_landed_safely()
    assert set(flown.events) == {"pose_gap", "held_too_long"}


@pytest.mark.parametrize("fault", ["pose_frozen", "pose_nan", "pose_jump", "pose_zeros", "pose_unseen"])
def test_a_bad_pose_never_reaches_the_aircraft(fault, monkeypatch):
    forwarded, forward = [], World.forward_pose
    monkeypatch.setattr(World, "forward_pose", lambda w, *pose: (forwarded.append(w.flight_time), forward(w, *pose)))
    fly(faults=(f"{fault}@3",))
    assert max(forwarded) == pytest.approx(2.99)


def test_on_a_blind_way_round_the_table_it_knows_its_place_better_than_the_aircraft_does():
    blind = [record for record in fly_with("pose_lost", "track").during("land") if record.true_z > 0.05]
    first, last = blind[0], blind[-1]
    assert math.hypot(last.true_x - first.true_x, last.true_y - first.true_y) > 0.5
    assert math.hypot(last.x - last.true_x, last.y - last.true_y) < 0.3  # drag alone puts the aircraft's own 0.4 m out


@pytest.mark.parametrize(("room", "air"), [(TABLE_ROOM, "none"), (OPEN_ROOM, "worst")], ids=["still", "downdraught"])
def test_a_blind_drone_that_strikes_the_floor_soon_stops_its_motors(room, air):
    flown = fly(room, faults=("pose_lost@6",), duration=14.0, disturbance=air)
    flown.assert_landed_safely()
    struck = next(record for record in flown.during("land") if record.true_z < 0.035)
    assert flown.records[-1].t - struck.t < 1.5


def test_it_lands_with_neither_poses_nor_telemetry():
    flown = fly(faults=("pose_lost@7", "telemetry_lost@7"))
    flown.assert_landed_safely()


def test_a_lost_obstacle_grows_at_its_top_speed_from_its_last_place():
    flown = fly_with("obstacle_lost", "track")
    lost = next(record for record in flown.records if record.t >= moment_in("track") + 0.95)
    assert lost.movers[0].growth == pytest.approx(0.3, abs=0.02)
    assert lost.movers[0].center == pytest.approx((-1.6, 1.1, 1.6), abs=0.002)
    assert flown.events["obstacle_lost"].phase == "track"


@in_each_phase
def test_a_dead_link_ends_the_flight_once_the_firmware_has_cut_the_motors(phase):
    flown = fly_with("link_lost", phase)
    assert flown.events["link_error"].phase == "land"
    assert flown.outcome == "fell"
    assert flown.world.height < 0.03
    assert not flown.world.firmware.motors_on
    assert flown.records[-1].t < moment_in(phase) + 3.5


@pytest.mark.parametrize("phase", ["takeoff", "track"])
@pytest.mark.parametrize(
    ("fault", "event"),
    [("policy_error", "policy_failed"), ("policy_nan", "policy_failed"), ("policy_stall", "policy_stalled")],
)
def test_a_broken_policy_is_landed(fault, event, phase):
    flown = fly_with(fault, phase)
    flown.assert_landed_safely()
    assert (flown.outcome, flown.events[event].phase) == ("failsafe", "land")
    assert ("policy_late" in flown.events) == (fault == "policy_stall")
    assert all(math.isfinite(record.cmd_vx + record.cmd_vy + record.cmd_vz) for record in flown.records)


@pytest.mark.parametrize("fault", ["policy_error", "policy_nan", "policy_stall"])
def test_a_landing_does_not_need_the_policy(fault):
    flown = fly_with(fault, "land")
    flown.assert_landed_safely()
    assert (flown.outcome, flown.events) == ("completed", {})


@pytest.mark.parametrize("answer", [(1.0, 2.0), (0, 0, 0, math.inf), ("a", "b", "c", "d"), (None,) * 4])
def test_an_answer_that_is_no_action_is_landed(answer):
    flown = fly(policy=Constant(*answer))
    flown.assert_landed_safely()
    assert "policy_failed" in flown.events


@in_each_phase
def test_a_filter_that_stays_in_fallback_is_landed(phase, monkeypatch):
    healthy_ticks = round(moment_in(phase) / 0.05)

    class Struggling:
        def __init__(self, *arguments):
            self.filter, self.ticks = build_filter(*arguments), 0

        def __getattr__(self, name):
            return getattr(self.filter, name)

        def apply(self, *arguments):
            filtered, self.ticks = self.filter.apply(*arguments), self.ticks + 1
            return filtered._replace(status=Status.INFEASIBLE) if self.ticks > healthy_ticks else filtered

    monkeypatch.setattr(tick, "build_filter", Struggling)
    flown = fly(TABLE_ROOM)
    flown.assert_landed_safely()
    assert flown.events["filter_fallback"].t == pytest.approx(moment_in(phase) + 2, abs=0.11)


@in_each_phase
def test_outside_the_bounds_it_comes_back_and_lands(phase):
    flown = fly_with("push_out", phase)
    assert (flown.outcome, flown.events["out_of_bounds"].phase) == ("failsafe", "land")
    assert flown.world.stop_height < 0.03
    assert flown.records[-1].true_clearance > MARGIN
    assert not flown.world.firmware.locked


@in_each_phase
@pytest.mark.parametrize(
    ("fault", "event", "within"),
    [("flyaway", "far_outside", 2.2), ("tumble", "tumbled", 0.45), ("cut_key", "operator_cut", 0.05)],
)
def test_the_motors_are_cut(fault, event, within, phase):
    flown = fly_with(fault, phase)
    assert not flown.world.firmware.motors_on
    assert not flown.world.firmware.locked
    assert flown.outcome == ("fell" if fault == "tumble" and phase != "takeoff" else "motors_cut")
    assert flown.events[event] is flown.records[-1]
    assert flown.records[-1].t - moment_in(phase) <= within


@in_each_phase
def test_a_firmware_lock_ends_the_flight(phase):
    moment, (world, plan, settings) = moment_in(phase), prepare(TABLE_ROOM)

    def lock():
        if world.flight_time >= moment:
            world.firmware.emergency_stop()

    world.after_step = lock
    flown = Flown(simulate_in(world, plan, Follower(), settings), world, plan, settings)
    assert (flown.outcome, set(flown.events)) == ("fell", {"locked", "fell"})
    assert flown.records[-1].t <= moment + 0.06


@in_each_phase
def test_the_operator_can_land_it(phase):
    flown = fly_with("land_key", phase)
    flown.assert_landed_safely()
    assert flown.events["operator_land"].phase == "land"
    assert flown.outcome == ("completed" if phase == "land" else "aborted")


@pytest.mark.slow
@in_each_phase
def test_a_lost_display_is_reported_and_changes_nothing(phase):
    flown = fly_with("display_error", phase)
    assert (flown.outcome, list(flown.events)) == ("completed", ["display_lost"])
    assert flown.world.aircraft.position == fly(TABLE_ROOM).world.aircraft.position


def test_the_worst_action_wins():
    flown = fly(faults=("pose_gap@6", "land_key@6.15", "cut_key@6.5"))
    assert flown.phases[-3:] == ["hold", "land", "off"]
    assert flown.outcome == "motors_cut"


def test_a_flat_battery_starts_no_motor():
    flown = fly(faults=("battery_low@0",))
    assert (flown.phases, flown.outcome) == (["off"], "failsafe")
    assert flown.world.stop_height is None


@pytest.mark.parametrize("fault", ["pose_lost", "pose_nan", "pose_frozen"])
def test_no_flight_begins_without_poses(fault):
    with pytest.raises(FlightError, match="no motor was started"):
        fly(faults=(f"{fault}@0",))


def test_a_drone_too_heavy_to_lift_gives_up():
    flown = fly(mass=0.055)
    flown.assert_landed_safely()
    assert (flown.outcome, list(flown.events)) == ("failsafe", ["no_lift_off"])


def test_a_start_that_cannot_be_reached_is_reported():
    block = {"shape": "box", "center": [0, 0, 1], "size": [1, 1, 1]}
    room = {"bounds": BOUNDS, "drone": {"start": [1.2, 0]}, "obstacles": [block]}
    flown = fly(room, detour=False)
    flown.assert_landed_safely()
    assert "start_missed" in flown.events


def test_with_nowhere_to_land_it_sinks_slowly_and_is_not_cut():
    """A slab slides in below and covers the whole floor."""
    slide = {"type": "waypoints", "points": [[0, 0, 0], [0, 0, 0.5]], "speed": 0.2}
    slab = {"shape": "box", "center": [0, 0, -0.45], "size": [5, 5, 0.4], "motion": slide, "motion_start": 4}
    flown = fly({"bounds": BOUNDS, "obstacles": [slab | {"max_speed": 0.2}]})
    assert (flown.outcome, flown.events["landing_stuck"].phase, flown.world.stop_height) == ("failsafe", "land", 0)
    assert max(-record.vz for record in flown.during("land")[-60:]) < 0.4
