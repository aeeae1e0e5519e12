"""One simulated aircraft in its room, with everything that `--sim` and the emulator share."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from random import Random
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.arena.room import FLOOR, Room
from srlf_cli.arena.schema import Drone
from srlf_cli.flight.backend import Inertial, Pose, Report, Setpoint, Telemetry, Truth
from srlf_cli.flight.settings import DisturbanceName
from srlf_cli.geometry.rotations import UPRIGHT, Quaternion, quaternion_from
from srlf_cli.geometry.vectors import ZERO, Vec, add
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.disturbances import build_disturbance
from srlf_cli.sim.faults import Fault, active_faults
from srlf_cli.sim.mishaps import Tether, roll_over
from srlf_cli.sim.sensors.cameras import JUMP, UNSEEN_MARK, Cameras
from srlf_cli.sim.sensors.delivery import Delivery
from srlf_cli.sim.sensors.imu import Imu
from srlf_cli.sim.sensors.lighthouse import BaseStations
from srlf_cli.sim.vehicle.firmware import FirmwareSupervisor, battery_volts
from srlf_cli.sim.vehicle.kalman import STOCK_PARAMETERS, OnboardEstimate
from srlf_cli.sim.vehicle.parameters import STEP, VehicleParameters
from srlf_cli.sim.vehicle.quadrotor import Quadrotor
from srlf_cli.specs.airframes import FULL_COMMAND, GRAVITY, MAX_DELAY, RESPONSE_RANGE
from srlf_cli.specs.control import Model
from srlf_cli.specs.positioning import INERTIAL_PERIOD

STANDING_HEIGHT: Final = 0.03  # m from the floor to the centre of a drone that stands on it
HARMLESS_DROP: Final = 0.15  # m; to drop from higher, or to strike the floor as fast, is a collision

_HARMLESS_SPEED: Final = math.sqrt(2 * GRAVITY * HARMLESS_DROP)
_INERTIAL_STEPS: Final = round(INERTIAL_PERIOD / STEP)
_IMU_BIAS = 0.03  # m/s^2, one standard deviation per axis; an assumption, not a measurement
_STRONG_THRUST = 1.7
_LINK_FAULTS = frozenset(("link_lost", "radio_gap", "radio_outage"))
_NO_FAULTS = frozenset[str]()


def declared_airframe(drone: Drone, plant: Plant) -> VehicleParameters:
    """The aircraft exactly as the arena describes it."""
    return VehicleParameters(
        drone.mass, drone.response, drone.spec.hover_command(plant.mass), plant.gains, spec=drone.spec
    )


def drawn_aircraft(drone: Drone, plant: Plant, seed: int) -> tuple[VehicleParameters, float]:
    """One from the range that the robust filter covers, and its delay."""
    random, spec = Random(f"{seed} aircraft"), drone.spec
    ranges = (spec.mass_range, RESPONSE_RANGE, (0.0, MAX_DELAY), spec.motor_lag_range, spec.inertia_range)
    mass, response, delay, motor_lag, inertia = (random.uniform(*limits) for limits in ranges)
    declared = declared_airframe(drone, plant)
    return replace(declared, mass=mass, response=response, motor_lag=motor_lag, inertia=inertia), delay


@mypyc_attr(serializable=True)
class World:
    """Call `step` once per aircraft.STEP. Solids do not stop the aircraft; only the ground that it stood on does."""

    def __init__(
        self,
        room: Room,
        spot: Sequence[float],
        airframe: VehicleParameters,
        *,
        delay: float = 0.0,
        model: Model = "crazyflie",
        disturbance: DisturbanceName = "none",
        faults: Sequence[Fault] = (),
        seed: int = 0,
        yaw: float = 0.0,
        delivery: Delivery | None = None,
        stamps: bool = False,
    ) -> None:
        """`delay` is mocap and radio together, rounded to whole steps. The ideal model has neither, nor noise.

        `stamps` says whether mocap frames carry their capture times. The aircraft stands armed.
        """
        self.room, self._ideal, self.surface = room, model == "ideal", room.surface_under(spot)
        source = room.arena.source.on(delivery and delivery.stream)
        spec, ground = room.arena.drone.spec, self.surface.level + STANDING_HEIGHT
        if any(fault.name == "strong_thrust" for fault in faults):
            base = airframe.thrust_base or spec.hover_command(airframe.mass)
            airframe = replace(airframe, thrust_base=base)
            spec = replace(spec, full_thrust=_STRONG_THRUST * spec.full_thrust)
        self.aircraft = Quadrotor(replace(airframe, spec=spec), (spot[0], spot[1], ground), yaw, ground)
        self.firmware = FirmwareSupervisor(auto_arm=not spec.needs_arming)
        self.firmware.armed = True
        random = Random(f"{seed} sensors")
        imu_bias = (random.gauss(0, _IMU_BIAS), random.gauss(0, _IMU_BIAS), random.gauss(0, _IMU_BIAS))
        has_stations = source.on_board and not self._ideal
        self.stations = BaseStations(room.arena.bounds, Random(f"{seed} stations")) if has_stations else None
        self.imu = Imu(Random(f"{seed} accelerometer"), self._ideal)
        self.estimate = OnboardEstimate(imu_bias, STOCK_PARAMETERS | dict(source.parameters))
        delay_steps = 0 if self._ideal else round(delay / STEP)
        self._radio_steps = delay_steps - delay_steps // 3
        noise = 0.0 if self._ideal or self.stations else (delivery.stream if delivery else source.stream).noise
        self._cameras = Cameras(delay_steps // 3, noise, random, delivery, stamps or self.stations is not None)
        self.disturbance = build_disturbance(disturbance, room.arena.safety.disturbance, Random(f"{seed} air"))
        self._schedule = tuple(faults)
        if delivery and delivery.stream.one_station:
            self._schedule += (Fault("station_hidden", 0.0),)
        self._in_transit: deque[tuple[int, Setpoint | None]] = deque()
        self._poses_in_transit: deque[tuple[int, Vec, Quaternion | None]] = deque()
        self._steps, self._muted_from = 0, math.inf
        self._takeoff_step: int | None = None
        self._tether = Tether(room)
        self._nearest, self._least_height = (math.inf, ""), math.inf
        self._mode = (False, False)  # whether the firmware levels out, and whether it flies its own landing
        self._away = ZERO
        self.time = 0.0
        self.faults = active_faults(self._schedule, 0.0)  # the names of those in force now
        self.stop_height: float | None = None  # above standing height, when the motors last stopped
        self.pose: Pose | None = None  # the last of `arrivals`
        self.inertial: Inertial = self.imu.report(0.0, self.aircraft, self.estimate)  # the latest
        self.after_step: Callable[[], object] | None = None  # for whoever judges the true flight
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
    def arrivals(self) -> list[Pose]:
        """The poses that came in this step: mocap's frames or, with Lighthouse, the aircraft's reports."""
        return self._cameras.arrivals

    @property
    def is_linked(self) -> bool:
        return not self.faults or _LINK_FAULTS.isdisjoint(self.faults)

    @property
    def is_reporting(self) -> bool:
        return self.is_linked and "telemetry_lost" not in self.faults

    @property
    def estimated_state(self) -> tuple[Vec, Vec]:
        """Position and velocity as the aircraft has them."""
        aircraft, estimate = self.aircraft, self.estimate
        if self._ideal:
            return aircraft.position, aircraft.velocity
        return add(aircraft.position, estimate.position_error), add(aircraft.velocity, estimate.velocity_error)

    @property
    def vbat(self) -> float:
        return battery_volts(self.aircraft.thrust / FULL_COMMAND, "battery_low" in self.faults)

    def send(self, setpoint: Setpoint | None) -> None:
        """Put a setpoint on the radio; None is the stop setpoint."""
        if setpoint is not None and self._takeoff_step is None:
            self._takeoff_step = self._steps
        if self.is_linked:
            self._in_transit.append((self._steps + self._radio_steps, setpoint))

    def notify_stop(self) -> None:
        """End the stream of setpoints, those still on their way included."""
        if self.is_linked:
            self._flush()
            if self.firmware.landing is None:
                self._deliver(None)
            self.firmware.notify_stop()

    def land(self, height: float, seconds: float) -> int | None:
        """The high-level command. Returns the firmware's status, or None if it did not get there."""
        if not self.is_linked:
            return None
        self._flush()
        return self.firmware.land(self.estimated_state[0], height, seconds)

    def mute_stations(self) -> None:
        if self.is_linked:
            self._muted_from = min(self._muted_from, self._steps + self._radio_steps)

    def disarm(self) -> None:
        if self.firmware.motors_on:
            self.stop_height = self.height
        self.firmware.request_arming(False)

    def forward_pose(self, position: Vec, orientation: Quaternion | None = None) -> None:
        """Hand a pose to the uplink. Like the real one it sends only the newest of a step."""
        if self._poses_in_transit and self._poses_in_transit[-1][0] == self._steps + self._radio_steps:
            self._poses_in_transit.pop()
        self.radio_pose(position, orientation)

    def radio_pose(self, position: Vec, orientation: Quaternion | None = None) -> None:
        """Put a pose on the radio, for the on-board estimator, which takes in every one however close they come."""
        if self.is_linked:
            self._poses_in_transit.append((self._steps + self._radio_steps, position, orientation))

    def step(self) -> None:
        aircraft, poses = self.aircraft, self._poses_in_transit
        while poses and poses[0][0] <= self._steps:
            _, position, orientation = poses.popleft()
            self.estimate.receive_pose(position, aircraft.position, orientation, aircraft.up)
        while self._in_transit and self._in_transit[0][0] <= self._steps:
            self._deliver(self._in_transit.popleft()[1])
        was_on, self.firmware.blocked = self.firmware.motors_on, "motor_blocked" in self.faults
        self.firmware.step(upside_down=abs(self.aircraft.roll) > 1.8)
        if was_on and not self.firmware.motors_on:
            self.stop_height = self.height
        if "tumble" in self.faults:
            roll_over(aircraft)
        else:
            self._fly()
        self.estimate.step(aircraft.z > aircraft.floor, "estimate_drift" in self.faults, aircraft.unfelt)
        if self.stations is not None:
            self.stations.muted |= self._steps >= self._muted_from
            self.stations.sweep(self.estimate, aircraft.position, aircraft.z > aircraft.floor, self.faults)
        if self.surface.support is not None:
            is_over = self.surface.is_under(aircraft.position)
            aircraft.floor = (self.surface.level if is_over else self.room.arena.bounds.min[2]) + STANDING_HEIGHT
        self._steps += 1
        self.time = self._steps * STEP
        if self._schedule:
            self.faults = active_faults(self._schedule, self.flight_time)
        if self._steps % _INERTIAL_STEPS == 0:
            self.inertial = self.imu.report(self.time, aircraft, self.estimate)
        self._observe()
        if self.after_step is not None:
            self.after_step()

    def body_poses(self) -> dict[str, Pose]:
        """What mocap reports of the obstacles that follow a body. They move by their script, if they have one."""
        if "obstacle_lost" in self.faults:
            return {}
        return {
            body: Pose(self.time, self._seen_at(moving.center), UPRIGHT, moving.velocity if self._ideal else None)
            for moving in self.room.scripted_obstacles(self.flight_time)
            if (body := self.room.arena.obstacles[moving.obstacle].body) is not None
        }

    def telemetry(self) -> Telemetry | None:
        """What the aircraft reports now; None while a fault silences it."""
        if not self.is_reporting:
            return None
        aircraft, firmware = self.aircraft, self.firmware
        status = (firmware.can_fly, firmware.flying, firmware.tumbled, firmware.locked)
        heading = aircraft.yaw + aircraft.heading_error
        return Telemetry(self.time, self.estimated_state[0], heading, self.vbat, aircraft.command, *status)

    def truth(self) -> Truth:
        """The true position, and the least clearances since the previous call."""
        radius = self.room.arena.drone.radius
        distance, nearest = self._nearest
        floor = self._least_height + STANDING_HEIGHT - radius
        fall = -radius if self.height + self.aircraft.vz**2 / (2 * GRAVITY) > HARMLESS_DROP else math.inf
        self._nearest, self._least_height = self._now_nearest, self.height
        return Truth(self.aircraft.position, distance - radius, floor, nearest, fall)

    def _seen_at(self, center: Vec) -> Vec:
        if "obstacle_unseen" in self.faults:
            return UNSEEN_MARK
        return self._cameras.blur(add(center, JUMP) if "obstacle_jump" in self.faults else center)

    def _flush(self) -> None:
        while self._in_transit:
            self._deliver(self._in_transit.popleft()[1])

    def _deliver(self, setpoint: Setpoint | None) -> None:
        if setpoint is None and self.firmware.motors_on:
            self.stop_height = self.height
        self.firmware.receive(setpoint)

    def _fly(self) -> None:
        aircraft, firmware = self.aircraft, self.firmware
        if firmware.landing is not None and firmware.is_landing:
            firmware.setpoint = firmware.landing.setpoint(*self.estimated_state)
        if self._mode != (mode := (firmware.levelling, firmware.is_landing)):
            self._mode = mode
            aircraft.clear_integrators()
        setpoint, disturbance = firmware.setpoint, self.disturbance(self._away)
        if self.faults:
            disturbance = add(disturbance, self._tether.pull(aircraft, self.faults))
        if setpoint is None or not firmware.can_fly:
            aircraft.step_unpowered()
        elif self._ideal:
            aircraft.accelerate(
                add(ZERO if firmware.levelling else setpoint.acceleration, disturbance), setpoint.yaw_rate
            )
            aircraft.command = aircraft.thrust = aircraft.airframe.spec.hover_command(aircraft.airframe.mass)
        else:
            errors = self.estimate.velocity_error, firmware.levelling, self.estimate.tilt_error
            aircraft.step(setpoint.velocity, setpoint.yaw_rate, disturbance, *errors)

    def _observe(self) -> None:
        aircraft, room = self.aircraft, self.room
        position, height = aircraft.position, aircraft.z - aircraft.floor
        moving_obstacles = room.scripted_obstacles(self.flight_time) if room.moving else ()
        distance, name, away = room.nearest(position, moving_obstacles, False, self.surface)
        self._away = (0.0, 0.0, 1.0) if height + STANDING_HEIGHT < distance else away
        self._now_nearest = (distance, name)
        has_dropped = aircraft.impact > 0 and not self.firmware.motors_on and (self.stop_height or 0) > HARMLESS_DROP
        is_crash = has_dropped or aircraft.impact > _HARMLESS_SPEED
        self._nearest = min(self._nearest, (0.0, FLOOR) if is_crash else self._now_nearest)
        if height < self._least_height:
            self._least_height = height
        orientation = quaternion_from(aircraft.roll, aircraft.pitch, aircraft.yaw)
        if self.stations is None:
            true_pose = Pose(self.time, position, orientation, aircraft.velocity if self._ideal else None)
            self.pose = self._cameras.watch(true_pose, self.faults)
        else:
            position, velocity = self.estimated_state
            silence = _NO_FAULTS if self.is_reporting else {"pose_lost"}
            report = Report(self.stations.variances[:2], self.inertial, self.stations.seen > 0)
            self.pose = self._cameras.watch(Pose(self.time, position, orientation, velocity, report=report), silence)
