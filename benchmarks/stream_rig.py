"""The optimiser's rig for what the plain one leaves out: bunches, stalls and shadows, and srlf's way through them."""

from dataclasses import replace

from srlf_cli.arena.vectors import ZERO
from srlf_cli.flight.backend import Setpoint
from srlf_cli.flight.sensing import Sensing
from srlf_cli.safety.plant import TICK
from srlf_cli.safety.robust import RobustFilter
from srlf_cli.sim.backend import SimulatedBackend
from srlf_cli.sim.quadrotor import Quadrotor
from srlf_cli.sim.world import World


class StreamRig:
    """As `Rig`, on the simulator's world. No failsafe steps in, so the action goes on while poses are missing."""

    def __init__(self, room, plant, airframe, delay, start, yaw=0.0, draught=0.0, delivery=None, seed=0):
        world = World(room, start[:2], airframe, delay=delay, yaw=yaw, delivery=delivery, seed=seed)
        hovering = Quadrotor(replace(airframe, spec=room.arena.drone.spec), start, yaw, hovering=True, draught=draught)
        self.filter, self.aircraft, self.path, self.world = RobustFilter(room, plant), hovering, [], world
        # It stands in mid-air while the estimators settle, and is then swapped for one that hovers there.
        world.stand = world.stand._replace(support=None)
        world.aircraft.z = world.aircraft.floor = start[2]
        self._backend = SimulatedBackend(world, plant)
        self._senses = self._backend.sense()
        self._sensing, self._commanded = Sensing(room, self._senses.poses[0], self._senses.time, plant), ZERO
        world.aircraft = hovering
        world.firmware.receive(Setpoint(ZERO, 0.0, ZERO))

    def tick(self, action, yaw_rate=0.0, wind=ZERO):
        inputs = self._sensing.read(self._senses, self._commanded, {})
        self.seen = (inputs.position, inputs.velocity)
        filtered = self.filter.apply(*self.seen, action, age=inputs.measurement_age, uncertainty=inputs.uncertainty)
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
