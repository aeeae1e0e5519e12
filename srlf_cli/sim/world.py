"""One simulated aircraft in its room, with everything that `--sim` and the emulator share."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from random import Random

from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Drone
from srlf_cli.arena.vectors import ZERO, Vec, add
from srlf_cli.flight.attitude import quaternion_from
from srlf_cli.flight.backend import Pose, Quaternion, Setpoint, Telemetry, Truth
from srlf_cli.flight.settings import DisturbanceName
from srlf_cli.safety.plant import FULL_COMMAND, GRAVITY, Model, Plant
from srlf_cli.sim.aircraft import STEP, Airframe
from srlf_cli.sim.cameras import POSE_NOISE, Cameras
from srlf_cli.sim.disturbances import build_disturbance
from srlf_cli.sim.faults import Fault, active_faults
from srlf_cli.sim.firmware import FirmwareSupervisor, battery_volts
from srlf_cli.sim.kalman import STOCK_PARAMETERS, OnboardEstimate
from srlf_cli.sim.quadrotor import Quadrotor

STANDING_HEIGHT = 0.03  # m from the floor to the centre of a drone that stands on it

_IMU_BIAS = 0.03  # m/s^2, one standard deviation per axis; an assumption, not a measurement
_ROLL_OVER_RATE = 8.0  # rad/s
_DRAG_SPEED = 1.0  # m/s
_DRAG_DISTANCES = {"push_out": 0.15, "flyaway": 1.0}  # m past the wall
_UPRIGHT = (0.0, 0.0, 0.0, 1.0)


def declared_airframe(drone: Drone, plant: Plant) -> Airframe:
    """The aircraft exactly as the arena describes it."""
    return Airframe(drone.mass, drone.response, drone.spec.hover_command(plant.mass), plant.gains, spec=drone.spec)


class World:
    """Call `step` once per aircraft.STEP. Solids do not stop the aircraft; only the floor does."""

    def __init__(
        self,
        room: Room,
        spot: tuple[float, float],
        airframe: Airframe,
        *,
        delay: float = 0.0,
        model: Model = "crazyflie",
        disturbance: DisturbanceName = "none",
        faults: Sequence[Fault] = (),
        seed: int = 0,
        yaw: float = 0.0,
    ) -> None:
        """`delay` is mocap and radio together, rounded to whole steps. The ideal model has neither, nor noise."""
        self.room, self._ideal = room, model == "ideal"
        ground = room.arena.bounds.min[2] + STANDING_HEIGHT
        self.aircraft = Quadrotor(
            replace(airframe, spec=room.arena.drone.spec), (spot[0], spot[1], ground), yaw, ground
        )
        self.firmware = FirmwareSupervisor()
        random = Random(f"{seed} sensors")
        imu_bias = (random.gauss(0, _IMU_BIAS), random.gauss(0, _IMU_BIAS), random.gauss(0, _IMU_BIAS))
        self.estimate = OnboardEstimate(imu_bias, STOCK_PARAMETERS | dict(room.arena.source.parameters))
        delay_steps = 0 if self._ideal else round(delay / STEP)
        self._radio_steps = delay_steps - delay_steps // 3
        self._cameras = Cameras(delay_steps // 3, 0.0 if self._ideal else POSE_NOISE, random)
        self.disturbance = build_disturbance(disturbance, room.arena.safety.disturbance, Random(f"{seed} air"))
        self._schedule = tuple(faults)
        self._in_transit: deque[tuple[int, Setpoint | None]] = deque()
        self._poses_in_transit: deque[tuple[int, Vec, Quaternion | None]] = deque()
        self._steps = 0
        self._takeoff_step: int | None = None
        self._dragged: set[str] = set()
        self._least_distance = self._least_height = math.inf
        self._away = ZERO
        self.time = 0.0
        self.faults = active_faults(self._schedule, 0.0)  # the names of those in force now
        self.stop_height: float | None = None  # above standing height, when the motors last stopped
        self.pose: Pose | None = None  # what mocap reports of the drone at this step
        self._observe()

    @property
    def flight_time(self) -> float:
        """Seconds since the first setpoint: the clock of faults and of scripted obstacles."""
        return 0.0 if self._takeoff_step is None else (self._steps - self._takeoff_step) * STEP

    @property
    def height(self) -> float:
        """Above where it would stand."""
        return float(self.aircraft.z - self.aircraft.floor)

    @property
    def vbat(self) -> float:
        return battery_volts(self.aircraft.thrust / FULL_COMMAND, "battery_low" in self.faults)

    def send(self, setpoint: Setpoint | None) -> None:
        """Put a setpoint on the radio; None is the stop setpoint."""
        if setpoint is not None and self._takeoff_step is None:
            self._takeoff_step = self._steps
        if "link_lost" not in self.faults:
            self._in_transit.append((self._steps + self._radio_steps, setpoint))

    def notify_stop(self) -> None:
        """End the stream of setpoints, those still on their way included."""
        if "link_lost" not in self.faults:
            self._in_transit.clear()
            self._deliver(None)
            self.firmware.notify_stop()

    def forward_pose(self, position: Vec, orientation: Quaternion | None = None) -> None:
        """Put a pose on the radio, for the on-board estimator."""
        if "link_lost" not in self.faults:
            self._poses_in_transit.append((self._steps + self._radio_steps, position, orientation))

    def step(self) -> None:
        aircraft, poses = self.aircraft, self._poses_in_transit
        while poses and poses[0][0] <= self._steps:
            _, position, orientation = poses.popleft()
            self.estimate.receive_pose(position, aircraft.position, ZERO, orientation, aircraft.up)
        while self._in_transit and self._in_transit[0][0] <= self._steps:
            self._deliver(self._in_transit.popleft()[1])
        was_on = self.firmware.motors_on
        self.firmware.step(upside_down=abs(self.aircraft.roll) > 1.8)
        if was_on and not self.firmware.motors_on:
            self.stop_height = self.height
        if self.faults:
            self._fly_with_faults()
        else:
            self._fly()
        self.estimate.step(aircraft.z > aircraft.floor, "estimate_drift" in self.faults, aircraft.unfelt)
        self._steps += 1
        self.time = self._steps * STEP
        if self._schedule:
            self.faults = active_faults(self._schedule, self.flight_time)
        self._observe()

    def body_poses(self) -> dict[str, Pose]:
        """What mocap reports of the obstacles that follow a body. They move by their script, if they have one."""
        if "obstacle_lost" in self.faults:
            return {}
        return {
            body: Pose(self.time, self._cameras.blur(mover.center), _UPRIGHT, mover.velocity if self._ideal else None)
            for mover in self.room.scripted_movers(self.flight_time)
            if (body := self.room.arena.obstacles[mover.obstacle].body) is not None
        }

    def telemetry(self) -> Telemetry | None:
        """What the aircraft reports now; None while a fault silences it."""
        if "telemetry_lost" in self.faults or "link_lost" in self.faults:
            return None
        aircraft, firmware = self.aircraft, self.firmware
        position = add(aircraft.position, self.estimate.position_error)
        status = (firmware.can_fly, firmware.flying, firmware.tumbled, firmware.locked)
        return Telemetry(self.time, position, aircraft.yaw, self.vbat, aircraft.command, *status)

    def truth(self) -> Truth:
        """The true position, and the least clearances since the previous call."""
        radius, floor = self.room.arena.drone.radius, self.room.arena.bounds.min[2]
        truth = Truth(self.aircraft.position, self._least_distance - radius, self._least_height - floor - radius)
        self._least_distance, self._least_height = self._distance, self.aircraft.z
        return truth

    def _deliver(self, setpoint: Setpoint | None) -> None:
        if setpoint is None and self.firmware.motors_on:
            self.stop_height = self.height
        self.firmware.receive(setpoint)

    def _fly(self) -> None:
        aircraft, firmware, setpoint = self.aircraft, self.firmware, self.firmware.setpoint
        push = self.disturbance(self._away)
        if setpoint is None or not firmware.can_fly:
            aircraft.step_unpowered()
        elif self._ideal:
            aircraft.accelerate(add(ZERO if firmware.levelling else setpoint.acceleration, push), setpoint.yaw_rate)
            aircraft.command = aircraft.thrust = aircraft.airframe.spec.hover_command(aircraft.airframe.mass)
        else:
            errors = self.estimate.velocity_error, firmware.levelling, self.estimate.tilt_error
            aircraft.step(setpoint.velocity, setpoint.yaw_rate, push, *errors)

    def _fly_with_faults(self) -> None:
        aircraft = self.aircraft
        drag = next((name for name in _DRAG_DISTANCES if name in self.faults - self._dragged), None)
        if "tumble" in self.faults:
            aircraft.roll = min(aircraft.roll + _ROLL_OVER_RATE * STEP, math.pi)
            aircraft.accelerate((0.0, 0.0, -GRAVITY), 0.0)
        elif drag is not None and self.firmware.motors_on and self.height > 0:
            self._drag_outwards(drag)
        else:
            self._fly()

    def _drag_outwards(self, fault: str) -> None:
        aircraft, position = self.aircraft, self.aircraft.position
        sides = [wall for wall in self.room.walls if wall.axis < 2]
        gap, wall = min((wall.sign * (position[wall.axis] - wall.level), wall) for wall in sides)
        if gap < -_DRAG_DISTANCES[fault]:
            self._dragged.add(fault)
        speed = 0.0 if fault in self._dragged else -wall.sign * _DRAG_SPEED
        aircraft.vx, aircraft.vy, aircraft.vz = speed * (wall.axis == 0), speed * (wall.axis == 1), 0.0
        aircraft.accelerate(ZERO, 0.0)

    def _observe(self) -> None:
        aircraft, room = self.aircraft, self.room
        position = aircraft.position
        movers = room.scripted_movers(self.flight_time) if room.moving else ()
        self._distance, _, away = room.nearest(position, movers, floor=False)
        self._away = (0.0, 0.0, 1.0) if aircraft.z - aircraft.floor + STANDING_HEIGHT < self._distance else away
        self._least_distance = min(self._least_distance, self._distance)
        self._least_height = min(self._least_height, aircraft.z)
        orientation = quaternion_from(aircraft.roll, aircraft.pitch, aircraft.yaw)
        true_pose = Pose(self.time, position, orientation, aircraft.velocity if self._ideal else None)
        self.pose = self._cameras.watch(true_pose, self.faults)
