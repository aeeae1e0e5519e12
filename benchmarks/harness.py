"""The robust filter on the simulator's world, from a hover and with no mission or failsafe."""

from dataclasses import replace

from srlf_cli.flight.backend import Setpoint
from srlf_cli.flight.estimation.sensing import Sensing
from srlf_cli.geometry.vectors import ZERO
from srlf_cli.safety.interface import Status
from srlf_cli.safety.robust.filter import RobustFilter
from srlf_cli.sim.backend import SimulatedBackend
from srlf_cli.sim.sensors.delivery import delivery_of
from srlf_cli.sim.vehicle.quadrotor import Quadrotor
from srlf_cli.sim.world import World
from srlf_cli.specs.control import TICK


class Harness:
    """The action goes on while poses are missing. They come as `delivery` has them, or else as `plant.stream` does."""

    def __init__(self, room, plant, airframe, delay, start, yaw=0.0, delivery=None, seed=0):
        delivery = delivery or delivery_of(plant.stream)
        self.world = world = World(room, start[:2], airframe, delay=delay, yaw=yaw, delivery=delivery, seed=seed)
        self.seen = (start, ZERO)  # the state that the filter was last given
        self.filter, self.path = RobustFilter(room, plant), []  # the true position at each step
        # It stands in mid-air while the estimators settle, and is then swapped for one that hovers there.
        world.surface = world.surface._replace(support=None)
        world.aircraft.z = world.aircraft.floor = start[2]
        self._backend = SimulatedBackend(world, plant)
        self._senses = self._backend.sense()
        self._sensing, self._commanded = Sensing(room, self._senses.poses[0], self._senses.time, plant), ZERO
        world.aircraft = Quadrotor(replace(airframe, spec=room.arena.drone.spec), start, yaw, hovering=True)
        world.firmware.receive(Setpoint(ZERO, 0.0, ZERO))

    @property
    def aircraft(self):
        return self.world.aircraft

    def tick(self, action, yaw_rate=0.0, wind=ZERO):
        """Raises KeyboardInterrupt if the solver caught one."""
        inputs = self._sensing.read(self._senses, self._commanded, {})
        self.seen = (inputs.position, inputs.velocity)
        filtered = self.filter.apply(*self.seen, action, age=inputs.measurement_age, uncertainty=inputs.uncertainty)
        if filtered.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        self._commanded = filtered.acceleration
        setpoint = Setpoint(filtered.setpoint, self.filter.turn(yaw_rate), filtered.acceleration)
        self._backend.send(self._sensing.for_aircraft(setpoint))

        def blow(away):
            self.path.append(self.aircraft.position)
            return wind

        self.world.disturbance = blow
        self._backend.wait_until(self.world.time + TICK)
        self._senses = self._backend.sense()
        return filtered
