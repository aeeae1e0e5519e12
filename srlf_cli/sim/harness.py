"""A filter on the simulator's world, from a hover and with no mission or failsafe: for training and falsification."""

from dataclasses import replace

from srlf_cli.arena.room import Room
from srlf_cli.flight.backend import Setpoint
from srlf_cli.flight.estimation.sensing import Sensing
from srlf_cli.flight.settings import DisturbanceName
from srlf_cli.geometry.vectors import ZERO, Vec
from srlf_cli.safety.filters import build_filter
from srlf_cli.safety.interface import Filtered, FilterName, Status
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.backend import SimulatedBackend
from srlf_cli.sim.sensors.delivery import Delivery, delivery_of
from srlf_cli.sim.vehicle.parameters import VehicleParameters
from srlf_cli.sim.vehicle.quadrotor import Quadrotor
from srlf_cli.sim.world import World
from srlf_cli.specs.control import TICK


class Harness:
    """The action goes on while poses are missing. They come as `delivery` has them, or else as `plant.stream` does."""

    def __init__(
        self,
        room: Room,
        plant: Plant,
        vehicle: VehicleParameters,
        delay: float,
        start: Vec,
        yaw: float = 0.0,
        delivery: Delivery | None = None,
        seed: int = 0,
        filter_name: FilterName = "robust",
        disturbance: DisturbanceName = "none",
    ) -> None:
        delivery = delivery or delivery_of(plant.stream)
        self.world = world = World(
            room, start[:2], vehicle, delay=delay, disturbance=disturbance, yaw=yaw, delivery=delivery, seed=seed
        )
        self.filter, self._air = build_filter(filter_name, room, plant), world.disturbance
        self.path: list[Vec] = []  # the true position at each step
        # It stands in mid-air while the estimators settle, and is then swapped for one that hovers there.
        world.surface = world.surface._replace(support=None)
        world.aircraft.z = world.aircraft.floor = start[2]
        self._backend = SimulatedBackend(world, plant)
        senses = self._backend.sense()
        self._sensing = Sensing(room, senses.poses[0], senses.time, plant)
        self.inputs = self._sensing.read(senses, ZERO, {})  # of the next tick
        world.aircraft = Quadrotor(replace(vehicle, spec=room.arena.drone.spec), start, yaw, hovering=True)
        world.firmware.receive(Setpoint(ZERO, 0.0, ZERO))

    @property
    def aircraft(self) -> Quadrotor:
        return self.world.aircraft

    def tick(self, action: Vec, yaw_rate: float = 0.0, wind: Vec | None = None) -> Filtered:
        """`wind` stands in for the world's own. Raises KeyboardInterrupt if the solver caught one."""
        seen = self.inputs
        quality = (seen.measurement_age, seen.uncertainty)
        filtered = self.filter.apply(seen.position, seen.velocity, action, seen.moving_obstacles, True, None, *quality)
        if filtered.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        setpoint = Setpoint(filtered.setpoint, self.filter.turn(yaw_rate), filtered.acceleration)
        self._backend.send(self._sensing.for_aircraft(setpoint))

        def blow(away: Vec) -> Vec:
            self.path.append(self.aircraft.position)
            return wind or self._air(away)

        self.world.disturbance = blow
        self._backend.wait_until(self.world.time + TICK)
        self.inputs = self._sensing.read(self._backend.sense(), filtered.acceleration, {})
        return filtered
