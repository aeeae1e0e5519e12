"""One charge at a chosen point, behind the robust filter, on the least capable aircraft with the wind behind it."""

import math
from typing import NamedTuple

from srlf_cli.arena.room import Room
from srlf_cli.arena.vectors import ZERO, Vec, add, norm, scale, subtract
from srlf_cli.safety.band import covered_band
from srlf_cli.safety.interface import Status
from srlf_cli.safety.plant import MAX_ACCELERATION, TICK, Plant
from srlf_cli.sim.aircraft import Airframe
from srlf_cli.sim.rig import Rig

SECONDS = 3.5


class Charge(NamedTuple):
    start: Vec
    aim: Vec


class State(NamedTuple):
    position: Vec
    velocity: Vec


class Result(NamedTuple):
    states: list[State]  # as the filter saw them
    infeasible: list[State]
    clearance: float  # least, on the true path
    closest: State


def ram(room: Room, plant: Plant, charge: Charge) -> Result:
    drone, bound = room.arena.drone, room.arena.safety.disturbance
    heading, band, spec = subtract(charge.aim, charge.start), covered_band(drone), drone.spec
    x, y, z = (math.copysign(bound, part) if abs(part) > 0.05 else 0.0 for part in heading)
    weakest = Airframe(
        band.mass[1], band.response[0], None, plant.gains, spec.motor_lag_range[1], spec.inertia_range[1]
    )
    # Facing the target is the worst heading, since the tilt limit applies to each body axis.
    rig = Rig(room, plant, weakest, band.delay[1], charge.start, math.atan2(heading[1], heading[0]))
    states, infeasible, least, closest = [], [], math.inf, State(charge.start, ZERO)
    for _ in range(round(SECONDS / TICK)):
        seen = State(*rig.seen)
        wish = subtract(charge.aim, add(seen.position, seen.velocity, 0.2))  # leading the aim turns an orbit into a hit
        filtered = rig.tick(scale(wish, MAX_ACCELERATION / (norm(wish) or 1.0)), 0.0, (x, y, z))
        states.append(seen)
        if filtered.status is Status.INFEASIBLE:
            infeasible.append(seen)
        if (clearance := room.clearance(rig.aircraft.position)[0]) < least:
            least, closest = clearance, State(rig.aircraft.position, rig.aircraft.velocity)
    return Result(states, infeasible, least, closest)
