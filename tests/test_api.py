import math
from types import SimpleNamespace

import numpy as np
import pytest

from srlf_cli import api
from srlf_cli.geometry.rotations import quaternion_from
from srlf_cli.geometry.vectors import ZERO
from srlf_cli.hardware.crazyflie.firmware import Firmware
from srlf_cli.hardware.crazyflie.onboard import configure
from srlf_cli.sim.vehicle.kalman import OnboardEstimate
from srlf_cli.sim.vehicle.parameters import STEP, VehicleParameters
from srlf_cli.sim.vehicle.quadrotor import Quadrotor
from tests.support.flights import OPEN_ROOM, TABLE
from tests.support.rooms import room_with, sphere


@pytest.mark.parametrize("name", ["robust", "paper"])
def test_a_loop_of_ones_own_cannot_reach_the_sphere(name):
    safety_filter = api.Filter(api.load_arena("paper.yaml"), name, model="ideal")
    position, velocity, goal, nearest = np.array([1.0, -1.0, 1.0]), np.zeros(3), np.array([1, 0, 1]), np.inf
    for _ in range(100):
        command = np.array(safety_filter.apply(position, velocity, 8 * (goal - position) - velocity).acceleration)
        position, velocity = position + api.TICK * (velocity + api.TICK / 2 * command), velocity + api.TICK * command
        nearest = min(nearest, np.linalg.norm(goal - position))
    assert 0.15 <= nearest < 0.25


def test_moving_obstacles_go_by_name_and_cannot_be_forgotten():
    safety_filter = api.Filter(room_with(sphere((1, 1, 1), name="wand", body="wand", max_speed=0.5)).arena)
    result = safety_filter.apply([0, 0, 1], [0, 0, 0], [0, 0, 0], moving={"wand": ([0.5, 0, 1], [-0.5, 0, 0])})
    assert result.acceleration[0] < -0.5
    with pytest.raises(api.InputError, match="wand"):
        safety_filter.apply([0, 0, 1], [0, 0, 0], [0, 0, 0])


def test_a_moving_obstacle_cannot_hide_behind_its_namesake():
    wands = [sphere((x, 1, 1), name="wand", body=f"wand{x}", max_speed=0.5) for x in (0, 1)]
    with pytest.raises(api.InputError, match="Two moving obstacles are named 'wand'"):
        api.Filter(room_with(*wands).arena)


def test_wrong_arguments_are_named():
    arena = api.load_arena("lab.yaml")
    with pytest.raises(api.InputError, match="action must be three numbers"):
        api.Filter(arena).apply([0, 0, 1], [0, 0, 0], [0, 0, 0, 0])
    with pytest.raises(api.InputError, match="robust, paper, none"):
        api.Filter(arena, "strict")
    with pytest.raises(api.InputError, match="crazyflie or ideal"):
        api.check_arena(arena, "tello")


@pytest.mark.parametrize("gains", [None, api.VelocityGains()], ids=["default", "stock"])
def test_a_loop_of_ones_own_keeps_the_margin_on_the_whole_aircraft_from_poses_alone(gains):
    arena = api.Arena.model_validate(OPEN_ROOM | {"drone": {"airframe": "brushless"}})
    spec, parameters = arena.drone.spec, api.firmware_parameters(arena, gains=gains)
    on_board = api.VelocityGains(xy_ki=parameters["velCtlPid.vxKi"])
    assert on_board == (gains or api.FLOWN_GAINS)
    airframe = VehicleParameters(0.044, 0.7, parameters["posCtlPid.thrustBase"], on_board, spec=spec)
    aircraft, onboard = Quadrotor(airframe, (0.0, 0.0, 1.0), hovering=True), OnboardEstimate(ZERO, parameters)
    safety, estimator, furthest = api.Filter(arena, gains=gains), api.Estimator(), 0.0
    for step in range(800):
        now = step * STEP
        estimator.update(now, aircraft.position)
        attitude = quaternion_from(aircraft.roll, aircraft.pitch, aircraft.yaw)
        onboard.receive_pose(aircraft.position, aircraft.position, attitude, aircraft.up)
        if step % 5 == 0:
            result = safety.apply(*estimator.at(now), (5, 0, 0), yaw=aircraft.yaw, age=estimator.age(now))
            yaw_rate = safety.turn(1.0)
        aircraft.step(result.setpoint, yaw_rate, (1.0, 0.0, 0.0), onboard.velocity_error, False, onboard.tilt_error)
        onboard.step(True, False, aircraft.unfelt)
        furthest = max(furthest, aircraft.x)
    assert arena.safety.margin <= 2 - furthest - spec.radius < 0.3
    assert 0.5 < safety.push < 2


def test_the_estimator_passes_over_bad_frames_and_takes_no_gap_for_speed():
    estimator = api.Estimator()
    for step in range(50):
        estimator.update(step / 100, (step / 200, 0, 1))
    estimator.update(0.5, (math.nan, 0, 1))
    estimator.update(0.1, (9, 9, 9))
    assert estimator.age(0.52) == pytest.approx(0.03)
    assert estimator.at(0.52)[0] == pytest.approx((0.26, 0, 1), abs=1e-3)
    estimator.update(1.0, (2, 0, 1))
    assert estimator.at(1.0)[1] == pytest.approx((0.5, 0, 0), abs=1e-3)


def test_it_brakes_until_the_estimator_has_a_frame_and_on_an_age_that_is_no_number():
    safety, estimator = api.Filter(room_with().arena), api.Estimator()
    assert safety.apply(*estimator.at(0), (1, 0, 0), age=estimator.age(0)).status is api.Status.BAD_INPUT
    assert safety.apply((0, 0, 1), ZERO, (1, 0, 0), age=math.nan).status is api.Status.BAD_INPUT


def test_an_old_pose_a_poor_stream_and_lighthouse_each_keep_it_further_off():
    def closest_still_approached(changes=(), age=0.0, **options):
        arena = api.Arena.model_validate(OPEN_ROOM | dict(changes))
        safety = api.Filter(arena, **options)
        for x in np.arange(1.9, 0, -0.02):
            safety.reset()
            if safety.apply((x, 0, 1), ZERO, (0.1, 0, 0), age=age).status is api.Status.PASS:
                return x
        return 0.0

    usual = closest_still_approached()
    assert closest_still_approached(age=0.2) < usual - 0.03
    assert closest_still_approached(stream=api.Stream(0.002, 30, 0.2)) < usual - 0.03
    assert closest_still_approached({"positioning": "lighthouse"}) < usual - 0.05


def test_a_sudden_turn_is_eased_in():
    safety = api.Filter(room_with().arena)
    rates = [safety.turn(1.0) for _ in range(20)]
    assert (rates[0] < 0.2, rates[-1], rates) == (True, 1.0, sorted(rates))


def test_support_lifts_the_barrier_of_the_named_table():
    gate = {"shape": "gate", "center": [1.5, 0, 1], "opening": [0.6, 0.6]}  # four solids that come before it
    arena = api.Arena.model_validate(OPEN_ROOM | {"obstacles": [gate, TABLE]})
    descent = ((0, 0, 0.55), (0, 0, -0.3), ZERO)
    assert api.Filter(arena).apply(*descent, floor=False).acceleration[2] > 0.2
    assert api.Filter(arena).apply(*descent, floor=False, support="table").status is api.Status.PASS
    with pytest.raises(api.InputError, match=r"\['table'\], not 'desk'"):
        api.Filter(arena).apply(*descent, support="desk")


@pytest.mark.parametrize(
    "figures",
    [
        {"stream": api.Stream(rate=10)},
        {"stream": api.Stream(noise=math.nan)},
        {"gains": api.VelocityGains(xy_kp=0)},
        {"gains": api.VelocityGains(z_ki=math.inf)},
    ],
)
def test_a_stream_or_gains_that_it_cannot_cover_are_refused(figures):
    with pytest.raises(api.InputError, match=r"does not cover Stream|gains must be"):
        api.Filter(room_with().arena, **figures)


@pytest.mark.parametrize("name", ["lab.yaml", "brushless.yaml", "lighthouse.yaml"])
def test_the_firmware_parameters_are_those_that_srlf_sets_itself(name):
    arena, written = api.load_arena(name), {}
    link = SimpleNamespace(firmware=Firmware(12, "2026.08"), has=lambda name: False, write=written.setdefault)
    configure(link, arena.drone.mass, arena.drone.spec, arena.source)
    assert api.firmware_parameters(arena, gains=api.FLOWN_GAINS) == written
