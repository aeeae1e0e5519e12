"""What the choice, the reset and the heading of the on-board estimator do to the flight.

The world's estimate covers a Kalman filter that is set up well. This adds the ways of setting it up badly.
"""

import math
from collections.abc import Collection

from srlf_cli.geometry.rotations import Quaternion, yaw_of
from srlf_cli.geometry.vectors import ZERO, Vec, add, subtract, wrap_angle
from srlf_cli.sim.emulator.tables import DECK_SWITCHES
from srlf_cli.sim.world import World

_KALMAN = 2
_HEADING_SHARE = 0.05  # of its disagreement with a full pose, by which the heading moves
_DECK_ERROR: Vec = (0.1, -0.1, 0.1)  # m from mocap to where another deck places the drone


class Estimator:
    def __init__(self, world: World, parameters: dict[str, float], decks: Collection[str] = ()) -> None:
        self._world, self._parameters, self._decks = world, parameters, decks
        world.estimate.parameters = parameters
        world.aircraft.heading_error = -world.aircraft.yaw  # it boots believing that its nose points along +x
        self._fed_at: float | None = None

    @property
    def uses_poses(self) -> bool:
        return self._parameters["stabilizer.estimator"] == _KALMAN

    @property
    def position(self) -> Vec:
        world = self._world
        return add(world.aircraft.position, world.estimate.position_error) if self.uses_poses else ZERO

    @property
    def velocity(self) -> Vec:
        world = self._world
        return add(world.aircraft.velocity, world.estimate.velocity_error) if self.uses_poses else ZERO

    @property
    def yaw(self) -> float:
        return wrap_angle(self._world.aircraft.yaw + self._world.aircraft.heading_error)

    @property
    def unfed_for(self) -> float:
        return math.inf if self._fed_at is None else self._world.time - self._fed_at

    @property
    def variances(self) -> Vec:
        stations, shared = self._world.stations, self._world.estimate.variance
        x, y, z = (min(each, 100.0**2) for each in (stations.variances if stations else (shared,) * 3))
        return (x, y, z)

    def step(self) -> None:
        """Every position deck feeds it, unless that is muted."""
        world = self._world
        for deck in self._decks:
            is_heard = self.uses_poses and self._parameters.get(DECK_SWITCHES.get(deck, ""), 1) != 0
            if deck == "lighthouse" and world.stations is not None:
                world.stations.muted = not is_heard
                if is_heard and world.stations.in_view:
                    self._fed_at = world.time
                    world.aircraft.heading_error *= 1 - _HEADING_SHARE
            elif is_heard:
                world.estimate.receive_pose(add(world.aircraft.position, _DECK_ERROR), world.aircraft.position)

    def reset(self) -> None:
        world, values = self._world, self._parameters
        initial = (values["kalman.initialX"], values["kalman.initialY"], values["kalman.initialZ"])
        world.estimate.reset()
        if world.stations:
            world.stations.reset()
        world.estimate.position_error = subtract(initial, world.aircraft.position)
        self._world.aircraft.heading_error = wrap_angle(values["kalman.initialYaw"] - world.aircraft.yaw)
        self._fed_at = None

    def receive(self, position: Vec, orientation: Quaternion | None) -> None:
        """A position alone never corrects the heading."""
        if not self.uses_poses:
            return
        self._fed_at = self._world.time
        self._world.radio_pose(position, orientation)
        if orientation is not None:
            self._world.aircraft.heading_error += _HEADING_SHARE * wrap_angle(yaw_of(orientation) - self.yaw)

    def as_flown(self, setpoint: Vec) -> Vec:
        """Without poses the velocity loop is open: the aircraft believes that it stands still."""
        return setpoint if self.uses_poses else add(self._world.estimated_state[1], setpoint)
