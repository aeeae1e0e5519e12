"""The robust filter on the whole aircraft, in lock step and with nothing else: no mission, guard or failsafe.

The search for failures flies its short tries on it.
"""

from collections import deque
from dataclasses import replace
from random import Random

from srlf_cli.arena.room import Room
from srlf_cli.arena.vectors import ZERO, Vec, add
from srlf_cli.flight.attitude import quaternion_from
from srlf_cli.flight.backend import Quaternion
from srlf_cli.flight.estimator import Estimator
from srlf_cli.safety.interface import Filtered, Status
from srlf_cli.safety.plant import TICK, Plant
from srlf_cli.safety.robust import RobustFilter
from srlf_cli.sim.aircraft import STEP, Airframe
from srlf_cli.sim.kalman import STOCK_PARAMETERS, OnboardEstimate
from srlf_cli.sim.quadrotor import Quadrotor

STEPS_PER_TICK = round(TICK / STEP)

_SETTLING_POSES = 30


class Rig:
    """It starts in a hover, trimmed for the vertical push `draught`. Poses come as `plant.stream` has them."""

    def __init__(
        self,
        room: Room,
        plant: Plant,
        airframe: Airframe,
        delay: float,
        start: Vec,
        yaw: float = 0.0,
        draught: float = 0.0,
    ) -> None:
        arena = room.arena
        self.filter, self._is_ideal = RobustFilter(room, plant), plant.model == "ideal"
        self.aircraft = Quadrotor(replace(airframe, spec=arena.drone.spec), start, yaw, hovering=True, draught=draught)
        self.estimate = OnboardEstimate(ZERO, STOCK_PARAMETERS | dict(arena.source.on(plant.stream).parameters))
        for _ in range(_SETTLING_POSES):
            self.estimate.step(True, False)
            self.estimate.receive_pose(start, start)
        self._is_oriented = plant.on(arena).oriented
        self.path: list[Vec] = []  # the true position after each step
        stream, steps = plant.stream or arena.source.stream, round(delay / STEP)
        self._noise, self._steps_per_pose, self._random = stream.noise, max(round(1 / stream.rate / STEP), 1), Random(0)
        self._estimator, self._steps = Estimator(0.0, start), 0
        # As in the simulator, a third of the delay is the cameras' and the rest the radio's.
        self._from_cameras: deque[tuple[Vec, Quaternion] | None] = deque([None] * (steps // 3))
        self._to_aircraft: deque[tuple[Vec, Quaternion] | None] = deque([None] * (steps - steps // 3))
        self._setpoints = deque([(ZERO, 0.0)] * (steps - steps // 3))

    @property
    def seen(self) -> tuple[Vec, Vec]:
        """Position and velocity as the filter is about to be given them."""
        aircraft = self.aircraft
        return (aircraft.position, aircraft.velocity) if self._is_ideal else self._estimator.at(self._steps * STEP)

    def tick(self, action: Vec, yaw_rate: float = 0.0, wind: Vec = ZERO) -> Filtered:
        """Raises KeyboardInterrupt if the solver caught one."""
        filtered = self.filter.apply(*self.seen, action)
        if filtered.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        yaw_rate = self.filter.turn(yaw_rate)
        for _ in range(STEPS_PER_TICK):
            if self._is_ideal:
                self.aircraft.accelerate(add(filtered.acceleration, wind), yaw_rate)
            else:
                self._step(filtered.setpoint, yaw_rate, wind)
            self.path.append(self.aircraft.position)
        return filtered

    def _step(self, setpoint: Vec, yaw_rate: float, wind: Vec) -> None:
        aircraft, estimate, pose = self.aircraft, self.estimate, None
        self._steps += 1
        self._setpoints.append((setpoint, yaw_rate))
        setpoint, yaw_rate = self._setpoints.popleft()
        aircraft.step(setpoint, yaw_rate, wind, estimate.velocity_error, False, estimate.tilt_error)
        estimate.step(True, False, aircraft.unfelt)
        if self._steps % self._steps_per_pose == 0:
            gauss, noise = self._random.gauss, self._noise
            position = (gauss(aircraft.x, noise), gauss(aircraft.y, noise), gauss(aircraft.z, noise))
            pose = (position, quaternion_from(aircraft.roll, aircraft.pitch, aircraft.yaw))
        self._from_cameras.append(pose)
        if pose := self._from_cameras.popleft():
            self._estimator.update(self._steps * STEP, pose[0])
        self._to_aircraft.append(pose)
        if pose := self._to_aircraft.popleft():
            estimate.receive_pose(pose[0], aircraft.position, ZERO, pose[1] if self._is_oriented else None, aircraft.up)
