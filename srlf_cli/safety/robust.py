"""The robust filter: the command nearest the policy's wish that keeps every barrier, within the aircraft's limits.

    minimise |u - wish|^2   subject to   one row a surface (equations.py),   u and its change within the limits

The wish is the action, less what would leave no reserve (reserve.py). The limit on change narrows while the commands
would make a slow body ring (ringing.py). When no command meets every row, the filter flies the one that breaks them
least, that of the surface soonest reached least of all. Rows that nearly face each other are eased first (wedges.py),
and the wish stops short of the end of a narrowing gap (funnels.py). docs/filter.md has the argument.
"""

from collections.abc import Sequence

from srlf_cli.arena.room import Mover, Room
from srlf_cli.arena.vectors import Vec, add, as_vec, is_finite
from srlf_cli.safety.band_watch import BandWatch
from srlf_cli.safety.barriers import Constraints
from srlf_cli.safety.effort import effort
from srlf_cli.safety.envelope import build_envelope
from srlf_cli.safety.fallback import brake, braking, inputs_are_usable
from srlf_cli.safety.funnels import Funnels
from srlf_cli.safety.interface import Filtered, Status
from srlf_cli.safety.limits import Limits
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.predictor import Predictor
from srlf_cli.safety.qp import TOLERANCE, Projector
from srlf_cli.safety.reserve import Reserve
from srlf_cli.safety.ringing import largest_swing
from srlf_cli.safety.rows import leeways_of, worst_row
from srlf_cli.safety.wedges import eased
from srlf_cli.safety.windup import WindupCanceller

# Backing away blindly from one side of a slot would throw the drone at the other, so it goes only as far as fits.
_BLINDNESS_SHARES = (1.0, 0.5, 0.25, 0.0)


class RobustFilter:
    def __init__(self, room: Room, plant: Plant) -> None:
        self._room, self._plant = room, plant.on(room.arena)
        self.envelope = self._planned = build_envelope(room.arena, plant)
        self.predictor = Predictor(self.envelope.tuning)
        self._reserve, self._windup, self._projector = Reserve(), WindupCanceller(self._plant), Projector()
        self.reset()

    def reset(self) -> None:
        self.envelope, self.predictor.tuning = self._planned, self._planned.tuning
        self.predictor.reset()
        self._reserve.reset()
        self._windup.reset()
        self.out_of_band = ""
        drone, band = self._room.arena.drone, self._planned.band
        self._watch = (
            BandWatch(band, drone.mass, self._planned.bound, self._plant) if band and drone.calibrated else None
        )

    @property
    def push(self) -> float:
        x, y, z = self.predictor.wind
        return max(abs(x), abs(y), abs(z))

    def turn(self, yaw_rate: float) -> float:
        return yaw_rate if self.envelope.band is None else self._reserve.turn(yaw_rate)

    def apply(
        self,
        position: Vec,
        velocity: Vec,
        action: Vec,
        movers: Sequence[Mover] = (),
        floor: bool = True,
        yaw: float | None = None,
        support: int | None = None,
        age: float = 0.0,
    ) -> Filtered:
        memory = self.predictor
        position, velocity, action = as_vec(position), as_vec(velocity), as_vec(action)
        if not inputs_are_usable(position, velocity, movers):
            result = brake(self._plant, self.envelope.limits, velocity, Status.BAD_INPUT)
            memory.skip_velocity()
            memory.commit(result.acceleration)
            return result
        memory.observe(velocity)
        velocity = memory.velocity
        if self._watch and floor and age <= self.envelope.tuning.usual_age:
            self._check_band(self._watch)
        # Once poses are given up only a quick landing helps, and room held for blindness would delay it.
        age = age if age <= self._room.arena.source.land_after else 0.0
        usual = self.envelope.tuning.usual_age
        for share in _BLINDNESS_SHARES:
            constraints = Constraints(
                self._room, self.envelope, position, velocity, memory, usual + share * (age - usual)
            )
            constraints.add_walls(floor)
            constraints.add_solids(support)
            if movers:
                constraints.add_movers(movers)
            constraints.add_corners()
            if age <= usual or not constraints.is_squeezed():
                break
        memory.planes = constraints.planes
        if not is_finite(action):
            command, status = self._escape(constraints, Status.BAD_INPUT)
        elif constraints.gap < 0:
            command, status = self._escape(constraints, Status.INSIDE)
        else:
            command, status = self._filter(constraints, action, floor)
        memory.commit(command)
        return Filtered(command, self._setpoint(velocity, command, yaw, floor), status, constraints.barrier)

    def _filter(self, constraints: Constraints, action: Vec, floor: bool) -> tuple[Vec, Status]:
        shaped = self._reserve.shape(action, self.envelope, self.predictor, constraints, floor)
        wish = self._held_back(shaped, constraints)
        (limits, previous), rows = self._turning(constraints), constraints.rows
        allowed = limits.clip(wish, previous)
        if not rows or worst_row(allowed, rows)[1] is None:
            return allowed, Status.ACTIVE if wish != shaped else Status.PASS if allowed == action else Status.LIMIT
        command, status = self._solve(wish, constraints, limits, previous)
        if command is None:
            return self._escape(constraints, status)
        self._reserve.follow(command)
        if status is Status.ACTIVE:
            return command, status
        if constraints.keeps_margin(command):
            return command, Status.ACTIVE if constraints.is_wedged_by_wind(command) else Status.STRAINED
        return self._escape(constraints, Status.INFEASIBLE)

    def _escape(self, constraints: Constraints, reason: Status) -> tuple[Vec, Status]:
        """Nearest to braking. The action plays no part."""
        limits, previous = self._turning(constraints)
        wish = braking(self._plant, limits, self.predictor.velocity)
        wish = self._held_back(self._reserve.override(wish, self.predictor, constraints), constraints)
        command, status = self._solve(wish, constraints, limits, previous)
        if status is Status.INTERRUPTED and reason is not status:
            return self._escape(constraints, status)
        if command is None:  # without a solver: straight away from the most pressing surface
            excess, row = worst_row(wish, constraints.rows)
            command = limits.clip(wish if row is None else add(wish, row[:3], -excess), previous)
        return command, reason

    def _held_back(self, wish: Vec, constraints: Constraints) -> Vec:
        if len(constraints.static) < 2 or not self.envelope.tuning.leans:
            return wish
        funnels = Funnels(constraints.static, self.envelope, constraints.position, self.predictor)
        return self._reserve.hold_back(wish, funnels, constraints.has_floor)

    def _solve(
        self, wish: Vec, constraints: Constraints, limits: Limits, previous: Vec | None
    ) -> tuple[Vec | None, Status]:
        rows, leeways = constraints.rows, leeways_of(constraints.gaps, self.envelope.tuning.leeway)
        if self.envelope.tuning.leans:
            rows = eased(constraints.bounding, leeways, wish)
        command, status = self._projector.least_violation(wish, rows, limits, previous, leeways)
        is_broken = command is not None and worst_row(command, constraints.rows)[0] > TOLERANCE
        return command, Status.INFEASIBLE if is_broken else status

    def _turning(self, constraints: Constraints) -> tuple[Limits, Vec | None]:
        tuning, limits, lift = self.envelope.tuning, self.envelope.limits, self._reserve.lift_to_spare
        if lift < 1 and tuning.turn < limits.turn:
            limits = limits._replace(turn=tuning.turn + lift * (limits.turn - tuning.turn))
        largest = largest_swing(tuning.swing[0], lift, constraints.wall_gap, tuning.swing[1])
        largest *= 1 - tuning.caution * self.predictor.strain
        return self.predictor.swing.narrow(limits, self.predictor.command, largest)

    def _setpoint(self, velocity: Vec, command: Vec, yaw: float | None, floor: bool) -> Vec:
        memory = self.predictor
        asked = effort(command, memory.thrust) if self.envelope.band else command
        setpoint, excess = self._plant.velocity_setpoint(velocity, asked), memory.wind_beyond(self.envelope.bound)
        return add(self._windup.correct(setpoint, velocity, yaw, not floor, excess, memory.strain), memory.echo)

    def _check_band(self, watch: BandWatch) -> None:
        """An aircraft that is not as calibrated gets the envelope of its whole type for the rest of the flight."""
        self.out_of_band = watch.check(self.predictor, self._windup.trim / self._plant.lead_z)
        if self.out_of_band:
            arena = self._room.arena
            wide = arena.model_copy(update={"drone": arena.drone.model_copy(update={"calibrated": False})})
            self.envelope, self._watch = build_envelope(wide, self._plant), None
            self.predictor.tuning = self.envelope.tuning
