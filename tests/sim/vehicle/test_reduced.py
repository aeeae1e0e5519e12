"""The expected figures are those of the firmware's PID controller on a rigid-body model of a 30 g Crazyflie."""

import math
from dataclasses import replace

import numpy as np
import pytest

from srlf_cli.sim.vehicle.parameters import STEP, VehicleParameters
from srlf_cli.sim.vehicle.reduced import Crazyflie, RigidBody
from srlf_cli.specs.airframes import BRUSHED

BODY = replace(BRUSHED, drag=(0.22, 0.22))  # that body had half the drag that srlf assumes


def step_response(setpoint, yaw_rate=0.0, yaw=0.0, **frame):
    aircraft = Crazyflie(VehicleParameters(**{"mass": 0.03, "spec": BODY} | frame), (0.0, 0.0, 0.0), yaw)
    rows = []
    for _ in range(400):
        rows.append((*aircraft.velocity, aircraft.yaw_rate))
        aircraft.step(setpoint, yaw_rate)
    return np.array(rows)


def rise_time(values, goal):
    return np.argmax(values / goal >= 0.63) * STEP


@pytest.mark.parametrize(
    ("axis", "speed", "rise", "peak_acceleration"),
    [(0, 0.5, 0.32, 1.40), (1, -0.5, 0.32, 1.40), (0, 2.0, 0.53, 3.34), (2, 0.5, 0.20, 2.11), (2, -1.0, 0.20, 4.13)],
)
def test_velocity_steps_match_the_firmware(axis, speed, rise, peak_acceleration):
    velocity = step_response(tuple(speed * np.eye(3)[axis]))[:, axis]
    assert rise_time(velocity, speed) == pytest.approx(rise, abs=0.025)
    assert np.abs(np.diff(velocity)).max() / STEP == pytest.approx(peak_acceleration, rel=0.12)


def test_a_response_of_0_7_gives_the_slower_aircraft_of_real_flights():
    assert rise_time(step_response((0.5, 0, 0), response=0.7)[:, 0], 0.5) == pytest.approx(0.41, abs=0.03)


def test_setpoints_are_in_the_world_frame_at_any_heading():
    assert step_response((0.5, 0, 0), yaw=2.0)[-1, :2] == pytest.approx((0.48, 0), abs=0.01)


def test_a_positive_yaw_rate_turns_anticlockwise():
    assert rise_time(step_response((0, 0, 0), math.pi / 2)[:, 3], math.pi / 2) == pytest.approx(0.23, abs=0.03)


def test_a_batch_steps_like_its_members():
    masses, pushes = np.array([0.028, 0.036]), np.array([0.5, -1.0])
    batch = Crazyflie(VehicleParameters(masses, 0.8), (np.zeros(2), np.zeros(2), np.ones(2)))
    singles = [Crazyflie(VehicleParameters(mass, 0.8), (0.0, 0.0, 1.0)) for mass in masses.tolist()]
    for _ in range(200):
        batch.step((1.0, -0.4, -0.7), 0.5, (pushes, 0.0, 0.0))
        for single, disturbance in zip(singles, pushes.tolist(), strict=True):
            single.step((1.0, -0.4, -0.7), 0.5, (disturbance, 0.0, 0.0))
    assert pytest.approx(np.array([single.position for single in singles])) == np.array(batch.position).T


def test_the_ideal_model_is_a_double_integrator():
    body = RigidBody((0.0, 0.0, 0.0))
    for _ in range(100):
        body.accelerate((2.0, 0.0, -1.0), 0.5)
    assert (*body.position, *body.velocity, body.yaw) == pytest.approx((1, 0, -0.5, 2, 0, -1, 0.5))
