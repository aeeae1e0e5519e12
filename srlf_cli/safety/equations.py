"""The robust filter's equations: the standoff from a surface, and the row that keeps it.

Along a surface's normal n, with speeds counted towards the surface and D the bound on the disturbance:

    tau     the reaction time: the sum of the delays and lags from a push to the thrust that answers it
    J       = D (tau_h (|nx| + |ny|) + tau_z |nz|), the speed that a push adds meanwhile
    delta   what the weakest covered aircraft has left to brake with, against that push
    T       = settling + BRAKING_WEIGHT J / delta, and beside a surface at least tau_h
    S       = allowance + cushion + reserve T J + D (|nx| + |ny|) shadow (shadow / 2 + T) + slope, the standoff
    V(u)    = v + thrust a + command u + push max(w, credit w) + wind W + swing s, the speed that is on its way

    S + damping v + haste T V + max(V, 0) t / 2  <=  gap

a is the acceleration that earlier commands have built up, w that which they do not explain, W its lasting part, and s
the ringing that they have left (ringing.py).

t is the time needed to stop the whole velocity, braked along its own direction, so one manoeuvre serves every row at
once. The left side grows with V alone, which makes each row linear in the command u. docs/filter.md has the argument.
"""

from math import cos, hypot, pow, radians, sin, sqrt
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.arena.neighbours import Placed
from srlf_cli.arena.vectors import Vec
from srlf_cli.safety.algebra import dot, length, plus, scaled
from srlf_cli.safety.limits import Row
from srlf_cli.safety.predictor import Predictor
from srlf_cli.safety.tuning import BRAKING_WEIGHT, Feedback, Tuning

NEAR: Final = 0.3  # m of slack within which a surface makes the filter keep reserves

_LONGEST_BLINDNESS: Final = 0.25  # s; allowing for more would leave no room to land in
_SLOPE_CUSHION: Final = 0.045  # m
_LEAN_ALONE: Final = 0.1  # the tangent of the angle within which a wall counts as upright
_LIFT_ALONE: Final = 0.33  # and that within which a slope counts as level
_LEAN_SHARE: Final = 1.5  # the weight of the lean on a slope, against the lift's


@mypyc_attr(serializable=True)
class Standoff:
    """Room beyond the margin that the filter holds against the disturbance. A normal points away from its surface."""

    def __init__(self, tuning: Tuning, bound: float, spare: Vec) -> None:
        """`spare` is delta on a diagonal, upward and downward."""
        across, upright = tuning.horizontal, tuning.vertical
        self.bound, self._gust, self._draught = bound, bound * across.reaction, bound * upright.reaction
        self._sideways, self._up, self._down = spare[0] + sqrt(2) * bound, spare[1], spare[2]
        self._settling_h, self._settling_z, self._reaction = across.settling, upright.settling, across.reaction
        self._reserve: Vec = (tuning.reserve.beside, tuning.reserve.above, tuning.reserve.below)
        self._cushion: Vec = (tuning.cushion.beside, tuning.cushion.above, tuning.cushion.below)
        self._allowance, self._shadow, self._slopes = tuning.allowance, tuning.shadow, tuning.slopes
        rising = [(cos(radians(degrees)) * sqrt(0.5), sin(radians(degrees))) for degrees in range(-90, 91, 5)]
        self.largest = max(self.at(level, level, z) for level, z in rising)  # over all normals
        self.longest_time = max(self.terms(level, level, z)[1] for level, z in rising)
        self.level_times = (self.terms(0.0, 0.0, 1.0)[1], self.terms(0.0, 0.0, -1.0)[1])  # T above, and below
        # The box of places to which the disturbance can move the drone.
        self.horizontal = self.at(sqrt(0.5), sqrt(0.5), 0.0) * sqrt(0.5)
        self.above = self.at(0.0, 0.0, 1.0)
        self.vertical = min(self.above, self.at(0.0, 0.0, -1.0))

    def at(self, x: float, y: float, z: float) -> float:
        return self.terms(x, y, z)[0]

    def terms(self, x: float, y: float, z: float) -> tuple[float, float]:
        """S in metres and T in seconds."""
        exposed, upright = abs(x) + abs(y), z * z
        level, gust, draught = sqrt(x * x + y * y), self._gust * exposed, self._draught * abs(z)
        beside = self._sideways * level - self.bound * exposed
        beyond = z * (self._up if z > 0 else self._down)
        time = self._settling_h + upright * (self._settling_z - self._settling_h)
        time += BRAKING_WEIGHT * (gust + draught) / sqrt(beside * beside + beyond * beyond)
        time = max(time, (1 - upright) * self._reaction)  # any sooner, and a wind in a slot can swing it up
        allowance = self._allowance + self.bound * exposed * self._shadow * (self._shadow / 2 + time)
        allowance += hypot(self._cushion[0] * level, _upright(self._cushion, z) * z)
        allowance += self._for_slope(level, z, time)
        return allowance + time * (self._reserve[0] * gust + _upright(self._reserve, z) * draught), time

    def _for_slope(self, level: float, z: float, time: float) -> float:
        """There, lean and lift take from each other. Under a slope that matters most where it is nearly upright."""
        slopes = self._slopes
        weight = slopes.standoff[0] if z > 0 else slopes.standoff[1] * pow(level, slopes.power)
        return weight * 2 * level * abs(z) * (time * self._gust + _SLOPE_CUSHION)


class Surface:
    """A plane, as the drone meets it now."""

    def __init__(self, normal: Vec, gap: float, standoff: float, approach: float, slack: float, row: Row) -> None:
        self.normal, self.approach = normal, approach  # away from it; m/s at which it comes
        self.gap, self.standoff = gap, standoff  # m beyond the margin; S
        self.slack, self.row = slack, row  # m to spare if the command stays as it is
        self.leaning = 0.0  # m of the standoff that a lasting wind has used, and that the drone already leans against
        self.doubt = 0.0  # m/s^2 by which the row is tighter because a covered wind away from it may stop
        self.solid: Placed | None = None  # the static one that it stands in for
        self.moves = False

    @property
    def room_at_rest(self) -> float:
        return self.gap - self.standoff

    def along(self, vector: Vec) -> float:
        return dot(self.normal, vector)


class _Law:
    """The weighted terms of a row, for the surfaces that face up or for those that face down."""

    def __init__(self, upright: Feedback, haste: float, time: float, memory: Predictor) -> None:
        """`time` is T for a level surface."""
        tuning, swing = memory.tuning, memory.swing
        across = tuning.beside
        ringing = plus(scaled(swing.now, across.swing, 0.0), scaled(swing.late, across.late_swing, 0.0))
        thrust = scaled(memory.thrust, across.thrust, upright.thrust)
        ahead = plus(ringing, plus(thrust, scaled(memory.wind, across.wind, upright.wind)))
        held = scaled(memory.thrust, across.command, upright.command)  # if the command stays as it is
        self.built_up = plus(ahead, held)
        self.seen = scaled(memory.push, across.push, upright.push)
        # Each pair is across and upright.
        lean = across.command * tuning.horizontal.gain * (1 + tuning.calming.command * memory.unrest)
        self.command = (lean, upright.command * tuning.vertical.gain)
        self.damping, self.haste, self.upright_time = (
            (across.damping, upright.damping),
            tuning.haste.beside,
            haste * time,
        )
        self.credit = (across.credit, upright.credit)
        self.softness = (across.softness * (1 + tuning.calming.softness * memory.unrest), upright.softness)
        self.retreat, self.stiffening = (across.retreat, upright.retreat), (across.stiffening, upright.stiffening)


class Motion:
    """The terms that are the same for every surface, in one state."""

    def __init__(
        self, standoff: Standoff, keep: float, braking: Vec, velocity: Vec, memory: Predictor, age: float
    ) -> None:
        """`braking` is that planned sideways, of a descent and of a climb. `age` is that of the newest pose."""
        tuning, bound = memory.tuning, standoff.bound
        across, upright = tuning.horizontal, tuning.vertical
        self._standoff, self._keep, self._braking, self.velocity = standoff, keep, braking, velocity
        self.tau_h = tau_h = across.pending + across.command
        tau_z, coasting = upright.pending + upright.command, scaled(velocity, 1 - tuning.drag * tau_h, 1.0)
        self._coasting, self._blown = coasting, scaled(memory.wind, tau_h, tau_z)
        self._leans, self._slopes = tuning.leans, tuning.slopes
        self._holding = scaled(memory.thrust, 1 / across.gain, 1 / upright.gain)  # the command that changes nothing
        self._excess = scaled(memory.wind_beyond(bound), tau_h, tau_z)
        # The velocity after a reaction time: without this tick's command, and if the command stays as it is.
        self._committed = plus(plus(coasting, self._blown), scaled(memory.thrust, across.pending, upright.pending))
        self._net = net = plus(self._committed, scaled(memory.thrust, across.command, upright.command))
        self._effect_h, self._effect_z = across.command * across.gain, upright.command * upright.gain
        self._above = _Law(tuning.above, tuning.haste.above, standoff.level_times[0], memory)
        self._below = _Law(tuning.below, tuning.haste.below, standoff.level_times[1], memory)
        sideways, vertical = (
            hypot(net[0], net[1]) / braking[0],
            abs(net[2]) / (braking[2] if net[2] > 0 else braking[1]),
        )
        # Lean is lift times tilt, so stopping a climb and stopping sideways take their turns.
        self._stop = sideways + vertical if self._leans and net[2] > 0 else hypot(sideways, vertical)
        self._blind = min(max(age - tuning.usual_age, 0.0), tuning.shadow + _LONGEST_BLINDNESS)

        # The way to a stop, and how far from it a surface can matter.
        time = standoff.longest_time
        self.seconds = seconds = tau_h / 2 + time + self._stop / 2
        self.way, self.upwind = scaled(net, seconds, seconds), scaled(self._blown, -time, -time)
        change = length(plus(net, scaled(velocity, -1.0, -1.0)))
        unsure = length(self._blown) + length(self._above.seen) + 2 * self._blind * bound + change / 2
        unsure += length(self._above.built_up) / 2
        self.reach = keep + standoff.largest + NEAR + (seconds if self._blind else time) * unsure

    def surface(self, distance: float, x: float, y: float, z: float, approach: float) -> Surface:
        """(x, y, z) points away from the surface, which comes at `approach` m/s."""
        normal, gap = (x, y, z), distance - self._keep
        standoff, time = self._standoff.terms(x, y, z)
        law = self._above if z > 0 else self._below
        times = (time * law.haste, law.upright_time)
        slant = 2 * hypot(x, y) * max(z, 0.0)  # above a slope, a keen lean would take the lift
        inside = (times[0] * law.softness[0] * (1 + self._slopes.softness * slant), times[1] * law.softness[1])
        excess = -time * min(dot(normal, self._excess), 0.0)
        time, soft = _tilted(times, z), _tilted(inside, z)
        # On a slope each axis keeps its own weight, or a steady wind would press the drone further in than S allows.
        lever = scaled(normal, inside[0] / soft, inside[1] / soft)
        unseen = self._standoff.bound * (abs(x) + abs(y)) * self._blind  # from a push that no pose has shown yet
        approach += unseen
        room = gap - standoff - excess - unseen * self._blind / 2
        closing = approach - dot(normal, self.velocity)
        room -= _tilted(law.damping, z) * closing * (1.0 if closing > 0 else _tilted(law.retreat, z))
        built_up, seen = dot(lever, law.built_up), dot(lever, law.seen)
        seen *= 1.0 if seen < 0 else _tilted(law.credit, z)  # a push away may stop
        coming = approach - dot(normal, self._coasting) - built_up - seen  # V, if the command changes nothing

        # t / 2 is V / (2 delta) for the speed towards the surface, and `aside` for the speed along it.
        braking = length(scaled(normal, self._braking[0], self._braking[1] if z > 0 else self._braking[2]))
        aside = max(self._stop + min(dot(normal, self._net), 0.0) / braking, 0.0) / 2
        # Leaning on a steady wind is not speed, so that much of V is free of `aside`.
        forgiven = aside * max(x * self._blown[0] + y * self._blown[1], 0.0)
        spring = (soft, _tilted(law.stiffening, z) / standoff)
        allowed = min(_allowed(room + forgiven, time + aside, spring, braking), _allowed(room, time, spring, braking))
        slack = room - (time + max(coming, 0.0) / (2 * braking)) * coming - max(aside * coming - forgiven, 0.0)

        aim, lean = scaled(normal, -1.0, -1.0), law.command[0]
        if self._leans:
            aim = _aim(normal)
            lean *= 1 + self._slopes.command * slant
        size = dot(aim, scaled(lever, -lean, -law.command[1]))
        row = (aim[0], aim[1], aim[2], dot(aim, self._holding) + (allowed - coming) / size)
        surface = Surface(normal, gap, standoff, approach, slack, row)
        blown = dot(normal, self._blown)
        surface.leaning = soft * max(min(built_up + seen, -blown), 0.0)
        surface.doubt = max(blown - dot(normal, self._excess), 0.0) / size
        return surface

    def keeps_margin(self, surface: Surface, command: Vec, braking: float) -> bool:
        """The least that must hold, with no standoff and no reserve: V(u) <= sqrt(2 delta gap)."""
        ahead = plus(self._committed, scaled(command, self._effect_h, self._effect_z))
        return surface.approach - surface.along(ahead) <= sqrt(2 * braking * max(surface.gap, 0.0))


def _allowed(room: float, time: float, spring: tuple[float, float], braking: float) -> float:
    """The largest V. `spring` is the time within the standoff, and how its inverse grows with each metre of depth."""
    if room < 0:
        return room / spring[0] * (1 - spring[1] * room)
    return braking * (sqrt(time * time + 2 * room / braking) - time)


def _aim(normal: Vec) -> Vec:
    """The direction of the commands that a row limits.

    It does not follow the weights, which differ above and below. Two parallel surfaces' rows would then not be
    parallel, and a conflict between them would seem to end at full lean along the gap. A gentle slope is left to the
    lift, since a lean would do little but fling the drone along it. A wall that is nearly upright is left to the lean.
    """
    level, upright = sqrt(normal[0] * normal[0] + normal[1] * normal[1]), abs(normal[2])
    lean, lift = level - _LIFT_ALONE * upright, upright - _LEAN_ALONE * level
    aim = scaled(normal, _LEAN_SHARE * lean / level if lean > 0 else 0.0, lift / upright if lift > 0 else 0.0)
    size = length(aim)
    return (-aim[0] / size, -aim[1] / size, -aim[2] / size)


def _upright(values: Vec, z: float) -> float:
    """The upright one of the values for beside, above and below a surface. `z` is its normal's."""
    return values[1] if z > 0 else values[2]


def _tilted(values: tuple[float, float], z: float) -> float:
    return values[0] + z * z * (values[1] - values[0])
