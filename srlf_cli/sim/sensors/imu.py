"""The aircraft's reports of its own motion."""

from random import Random

from mypy_extensions import mypyc_attr

from srlf_cli.flight.backend import Inertial
from srlf_cli.geometry.rotations import product, quaternion_from, to_world
from srlf_cli.geometry.vectors import ZERO, add
from srlf_cli.sim.vehicle.kalman import OnboardEstimate
from srlf_cli.sim.vehicle.quadrotor import Quadrotor
from srlf_cli.specs.airframes import GRAVITY
from srlf_cli.specs.positioning import ACCELEROMETER_BIAS, VIBRATION


@mypyc_attr(serializable=True)
class Imu:
    def __init__(self, random: Random, is_exact: bool) -> None:
        self._gauss, self._scale = random.gauss, float(not is_exact)
        self._bias = (random.gauss(0, ACCELEROMETER_BIAS), random.gauss(0, ACCELEROMETER_BIAS), 0.0)

    def report(self, time: float, aircraft: Quadrotor, estimate: OnboardEstimate) -> Inertial:
        """In the world's axes as the aircraft has them. What it mispredicts sideways, it takes for a tilt."""
        gauss, noise, scale = self._gauss, VIBRATION * (aircraft.z > aircraft.floor), self._scale
        x, y, z = estimate.acceleration_error if scale else ZERO
        attitude = quaternion_from(aircraft.roll, aircraft.pitch, aircraft.yaw + aircraft.heading_error)
        orientation = product((-y / (2 * GRAVITY), x / (2 * GRAVITY), 0.0, 1.0), attitude)
        errors = to_world(attitude, add(self._bias, (gauss(0, noise), gauss(0, noise), gauss(0, noise))))
        load = aircraft.force[2] / GRAVITY
        force = add(add(aircraft.as_believed(aircraft.force), (load * x, load * y, z)), errors, scale)
        return Inertial(time, time, add(aircraft.velocity, estimate.velocity_error, scale), orientation, force)
