"""The whole aircraft against Bitcraze's firmware 2a18fc29.

Each expected figure was measured with the firmware's own controller, mixer, sensor filters and Kalman core flying the
same rigid body at 1 kHz. Its loops are not in step with the radio, so all but the wind's are means over 34 timings.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np
import pytest

from srlf_cli.geometry.rotations import quaternion_from
from srlf_cli.geometry.vectors import ZERO
from srlf_cli.sim.vehicle.kalman import STOCK_PARAMETERS, OnboardEstimate
from srlf_cli.sim.vehicle.parameters import STEP, VehicleParameters
from srlf_cli.sim.vehicle.quadrotor import Quadrotor
from srlf_cli.specs.airframes import BRUSHLESS
from srlf_cli.specs.control import VelocityGains
from srlf_cli.specs.positioning import MOCAP

BODIES = {
    "brushed": VehicleParameters(0.03),
    "brushless": VehicleParameters(0.0393, spec=BRUSHLESS),
    # A third of the fitted drag. At the speed where a long step peaks, that alone is worth 0.4 m/s^2.
    "sleek brushless": VehicleParameters(0.0393, motor_lag=0.05, spec=replace(BRUSHLESS, drag=(0.16, 0.2))),
}


@pytest.mark.parametrize(
    ("body", "axis", "speed", "rise", "peak_acceleration"),
    [
        ("brushed", 0, 0.5, 0.317, 1.40),
        ("brushed", 0, 2.0, 0.538, 3.13),
        ("brushed", 2, 2.0, 0.301, 5.43),
        ("brushed", 2, -2.0, 0.351, 4.35),
        ("brushless", 0, 2.0, 0.541, 3.11),
        ("brushless", 2, -2.0, 0.461, 3.19),
        ("sleek brushless", 0, 0.5, 0.307, 1.54),
        ("sleek brushless", 0, 2.0, 0.514, 3.47),
        ("sleek brushless", 2, 0.5, 0.154, 2.75),
        ("sleek brushless", 2, 2.0, 0.189, 9.29),
        ("sleek brushless", 2, -0.5, 0.153, 2.77),
        ("sleek brushless", 2, -2.0, 0.420, 3.44),
    ],
)
def test_velocity_steps(body, axis, speed, rise, peak_acceleration):
    aircraft, velocity = Quadrotor(BODIES[body], ZERO, hovering=True), []
    for _ in range(150):
        velocity.append(aircraft.velocity[axis])
        aircraft.step(tuple(speed * np.eye(3)[axis]), 0.0)
    assert np.argmax(np.array(velocity) / speed >= 0.63) * STEP == pytest.approx(rise, rel=0.05)
    assert np.abs(np.diff(velocity)).max() / STEP == pytest.approx(peak_acceleration, rel=0.05)


@pytest.mark.parametrize(
    ("airframe", "size", "steps_a_flip", "lost"),
    [
        (VehicleParameters(0.032), 1.0, 5, 19.4),
        (VehicleParameters(0.032), 0.6, 5, 6.65),
        (VehicleParameters(0.032), 1.0, 15, 0.445),
        (VehicleParameters(0.036), 1.0, 15, 2.49),
        (VehicleParameters(0.036), 1.0, 60, 0.42),
        (VehicleParameters(0.036, motor_lag=0.035), 0.6, 5, 6.67),
        (VehicleParameters(0.036, motor_lag=0.125, inertia=2.4e-5), 1.0, 30, 6.52),
        (BODIES["brushless"], 1.0, 5, 0.23),
        (BODIES["brushless"], 1.0, 60, 0.13),
    ],
)
def test_height_lost_in_four_seconds_of_shaking(airframe, size, steps_a_flip, lost):
    aircraft, lowest = Quadrotor(airframe, ZERO, math.pi / 4, hovering=True), 0.0
    for step in range(400):
        if step % 5 == 0:
            setpoint = (aircraft.vx + size * (-1) ** (step // steps_a_flip), 0.0, 0.0)
        aircraft.step(setpoint, 0.0)
        lowest = min(lowest, aircraft.z)
    assert -lowest == pytest.approx(lost, rel=0.15)


def on_its_estimate(airframe, parameters, steps_late, setpoints, winds):
    """The true velocity along x after each step, and the estimate's error. The gains are stock, as when measured."""
    aircraft = Quadrotor(replace(airframe, gains=VelocityGains()), ZERO, hovering=True)
    estimate, poses = OnboardEstimate(ZERO, STOCK_PARAMETERS | dict(parameters)), deque([None] * steps_late)
    rows = []
    for setpoint, wind in zip(setpoints, winds, strict=True):
        aircraft.step((setpoint, 0.0, 0.0), 0.0, (wind, 0.0, 0.0), estimate.velocity_error, False, estimate.tilt_error)
        estimate.step(True, False, aircraft.unfelt)
        poses.append((aircraft.position, quaternion_from(aircraft.roll, aircraft.pitch, aircraft.yaw)))
        if pose := poses.popleft():
            estimate.receive_pose(pose[0], aircraft.position, pose[1], aircraft.up)
        rows.append((aircraft.vx, estimate.velocity_error[0]))
    return np.array(rows)


@pytest.mark.parametrize(
    ("parameters", "steps_late", "speed", "error"),
    [((), 0, 0.557, 0.329), (MOCAP.parameters, 0, 0.364, 0.075), (MOCAP.parameters, 6, 0.458, 0.184)],
)
def test_the_drift_and_the_estimate_s_error_when_a_wind_reverses(parameters, steps_late, speed, error):
    rows = on_its_estimate(VehicleParameters(0.033), parameters, steps_late, [0.0] * 700, [1.0] * 400 + [-1.0] * 300)
    drift, largest_error = np.abs(rows[400:]).max(axis=0)
    assert 1.0 <= drift / speed <= 1.08  # the model is the harsher, most so on poses with no delay
    assert largest_error == pytest.approx(error, abs=0.015)


def response_at(hertz, speed, airframe, steps_late):
    """The velocity over a sinusoidal setpoint, as a complex number."""
    angles = math.tau * hertz * STEP * np.arange(600)
    rows = on_its_estimate(airframe, MOCAP.parameters, steps_late, speed * np.sin(angles), [0.0] * 600)
    return np.mean((rows[:, 0] * np.exp(-1j * angles))[200:]) * 2j / speed


@pytest.mark.parametrize(("steps_late", "gain", "lag_deg"), [(0, 0.813, 97.9), (6, 1.016, 114.9)])
def test_the_response_at_1_hz_where_a_drone_between_two_walls_swings(steps_late, gain, lag_deg):
    response = response_at(1.0, 0.3, VehicleParameters(0.036, motor_lag=0.1, inertia=2e-5), steps_late)
    assert abs(response) == pytest.approx(gain, rel=0.035)
    assert -np.degrees(np.angle(response)) == pytest.approx(lag_deg, abs=1.0)


@pytest.mark.parametrize(("hertz", "gain"), [(3.0, 0.346), (3.25, 0.450), (3.5, 0.433), (3.75, 0.236), (4.0, 0.132)])
def test_the_slowest_body_rings_as_hard_and_at_the_same_pace(hertz, gain):
    slowest = VehicleParameters(0.036, motor_lag=0.125, inertia=2.4e-5)
    assert abs(response_at(hertz, 0.1, slowest, 0)) == pytest.approx(gain, rel=0.05)
