"""The robust filter's equations: the standoff from a surface, and the row that keeps it.

Along a surface's normal n, with speeds counted towards the surface and D the bound on the disturbance:

    tau     the reaction time: the sum of the delays and lags from a push to the thrust that answers it
    J       = D (tau_h (|nx| + |ny|) + tau_z |nz|), the speed that a push adds meanwhile
    delta   what the weakest covered aircraft has left to brake with, against that push
    T       = settling + BRAKING_WEIGHT J / delta, and beside a surface at least tau_h
    S       = allowance + reserve T J + D (|nx| + |ny|) shadow (shadow / 2 + T), the standoff
    V(u)    = v + pending a + command u + observed max(w, credit w), the speed that is already on its way

    S + tau v / 2 + T V + max(V, 0) t / 2  <=  gap

t is the time needed to stop the whole velocity, braked along its own direction, so one manoeuvre serves every row at
once. The left side grows with V alone, which makes each row linear in the command u. docs/filter.md has the argument.
"""

from math import cos, radians, sin, sqrt
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.arena.neighbours import Placed
from srlf_cli.arena.vectors import Vec
from srlf_cli.safety.limits import Row
from srlf_cli.safety.predictor import Predictor
from srlf_cli.safety.tuning import BRAKING_WEIGHT, Tuning

NEAR: Final = 0.3  # m of slack within which a surface makes the filter keep reserves

_LONGEST_BLINDNESS: Final = 0.25  # s; allowing for more would leave no room to land in


@mypyc_attr(serializable=True)
class Standoff:
    """Room beyond the margin that the filter holds against the disturbance. A normal points away from its surface."""

    def __init__(self, tuning: Tuning, bound: float, spare: Vec) -> None:
        """`spare` is delta on a diagonal, upward and downward."""
        across, upright = tuning.horizontal, tuning.vertical
        self.bound, self._gust, self._draught = bound, bound * across.reaction, bound * upright.reaction
        self._sideways, self._up, self._down = spare[0] + sqrt(2) * bound, spare[1], spare[2]
        self._settling_h, self._settling_z, self._reaction = across.settling, upright.settling, across.reaction
        self._reserve, self._allowance, self._shadow = tuning.reserve, tuning.allowance, tuning.shadow
        rising = [(cos(radians(degrees)) * sqrt(0.5), sin(radians(degrees))) for degrees in range(-90, 91, 5)]
        self.largest = max(self.at(level, level, z) for level, z in rising)  # over all normals
        self.longest_time = max(self.terms(level, level, z)[1] for level, z in rising)
        # The box of places to which the disturbance can move the drone.
        self.horizontal = self.at(sqrt(0.5), sqrt(0.5), 0.0) * sqrt(0.5)
        self.above = self.at(0.0, 0.0, 1.0)
        self.vertical = min(self.above, self.at(0.0, 0.0, -1.0))

    def at(self, x: float, y: float, z: float) -> float:
        return self.terms(x, y, z)[0]

    def terms(self, x: float, y: float, z: float) -> tuple[float, float]:
        """S in metres and T in seconds."""
        exposed, upright, (reserve, above, below) = abs(x) + abs(y), z * z, self._reserve
        reserve += upright * ((above if z > 0 else below) - reserve)
        added = self._gust * exposed + self._draught * abs(z)
        beside = self._sideways * sqrt(x * x + y * y) - self.bound * exposed
        beyond = z * (self._up if z > 0 else self._down)
        time = self._settling_h + upright * (self._settling_z - self._settling_h)
        time += BRAKING_WEIGHT * added / sqrt(beside * beside + beyond * beyond)
        time = max(time, (1 - upright) * self._reaction)  # any sooner, and a wind in a slot can swing it up
        allowance = self._allowance + self.bound * exposed * self._shadow * (self._shadow / 2 + time)
        return allowance + reserve * time * added, time


class Surface:
    """A plane, as the drone meets it now."""

    def __init__(self, normal: Vec, gap: float, standoff: float, approach: float, slack: float, row: Row) -> None:
        self.normal, self.approach = normal, approach  # away from it; m/s at which it comes
        self.gap, self.standoff = gap, standoff  # m beyond the margin; S
        self.slack, self.row = slack, row  # m to spare if the command stays as it is
        self.solid: Placed | None = None  # the static one that it stands in for

    @property
    def room_at_rest(self) -> float:
        return self.gap - self.standoff

    def along(self, vector: Vec) -> float:
        return _dot(self.normal, vector)


class Motion:
    """The terms that are the same for every surface, in one state."""

    def __init__(
        self, standoff: Standoff, keep: float, braking: Vec, velocity: Vec, memory: Predictor, age: float
    ) -> None:
        """`braking` is that planned sideways, of a descent and of a climb. `age` is that of the newest pose."""
        tuning, bound = memory.tuning, standoff.bound
        across, upright = tuning.horizontal, tuning.vertical
        self._standoff, self._keep, self._braking, self.velocity = standoff, keep, braking, velocity
        tau_h, tau_z = across.pending + across.command, upright.pending + upright.command
        self.tau_h, self._tau_z, self._softness = tau_h, tau_z, across.softness
        self._weight_h, self._weight_z = across.command * across.gain, upright.command * upright.gain
        coasting = _scaled(velocity, 1 - tuning.drag * tau_h, 1.0)
        self._ahead = _sum(coasting, _scaled(memory.thrust, across.pending, upright.pending))
        self._held = _scaled(memory.thrust, across.command, upright.command)  # if the command stays as it is
        self._blown = _scaled(memory.wind, tau_h, tau_z)
        self._seen = _scaled(memory.push, across.observed, upright.observed)
        self._credit_h, self._credit_z = across.credit, upright.credit
        x, y, z = memory.wind
        self._excess = _scaled((_beyond(x, bound), _beyond(y, bound), _beyond(z, bound)), tau_h, tau_z)
        self._net = net = _sum(_sum(self._ahead, self._held), self._blown)
        self._stop = _length(_scaled(net, 1 / braking[0], 1 / (braking[2] if net[2] > 0 else braking[1])))
        self._blind = min(max(age - tuning.usual_age, 0.0), tuning.shadow + _LONGEST_BLINDNESS)

        # The way to a stop, and how far from it a surface can matter.
        time = standoff.longest_time
        self.seconds = seconds = tau_h / 2 + time + self._stop / 2
        self.way, self.upwind = _scaled(net, seconds, seconds), _scaled(self._blown, -time, -time)
        change = _length(_sum(net, _scaled(velocity, -1.0, -1.0)))
        unsure = _length(self._blown) + _length(self._seen) + 2 * self._blind * bound + change / 2
        self.reach = keep + standoff.largest + NEAR + (seconds if self._blind else time) * unsure

    def surface(self, distance: float, x: float, y: float, z: float, approach: float) -> Surface:
        """(x, y, z) points away from the surface, which comes at `approach` m/s."""
        normal, gap = (x, y, z), distance - self._keep
        standoff, time = self._standoff.terms(x, y, z)
        unseen = self._standoff.bound * (abs(x) + abs(y)) * self._blind  # from a push that no pose has shown yet
        approach += unseen
        room = gap - standoff - unseen * self._blind / 2 + time * min(_dot(normal, self._excess), 0.0)
        closing = approach - _dot(normal, self.velocity)
        room -= (self.tau_h + z * z * (self._tau_z - self.tau_h)) * closing / 2
        # A push away may stop. But with no credit at all, the two rows of a slot would fight over a steady wind.
        seen = _dot(normal, self._seen)
        credit = self._credit_h + z * z * (self._credit_z - self._credit_h)
        coming = approach - _dot(normal, self._ahead) - (seen if seen < 0 else seen * credit)

        # t / 2 is V / (2 delta) for the speed towards the surface, and `aside` for the speed along it.
        braking = _length(_scaled(normal, self._braking[0], self._braking[1] if z > 0 else self._braking[2]))
        aside = max(self._stop + min(_dot(normal, self._net), 0.0) / braking, 0.0) / 2
        room += aside * max(x * self._blown[0] + y * self._blown[1], 0.0)  # leaning on a steady wind is not speed
        slower = time + aside
        if room < 0:
            allowed = room / time / (self._softness + z * z * (1 - self._softness))
        else:
            allowed = braking * (sqrt(slower * slower + 2 * room / braking) - slower)

        now = coming - _dot(normal, self._held)
        slack = room - (slower + now / (2 * braking) if now > 0 else time) * now
        row = _scaled(normal, -self._weight_h, -self._weight_z)
        size = _length(row)
        unit_row = (row[0] / size, row[1] / size, row[2] / size, (allowed - coming) / size)
        return Surface(normal, gap, standoff, approach, slack, unit_row)

    def keeps_margin(self, surface: Surface, command: Vec, braking: float) -> bool:
        """The least that must hold, with no standoff and no reserve: V(u) <= sqrt(2 delta gap)."""
        ahead = _sum(_sum(self._ahead, _scaled(command, self._weight_h, self._weight_z)), self._blown)
        return surface.approach - surface.along(ahead) <= sqrt(2 * braking * max(surface.gap, 0.0))


def _beyond(push: float, bound: float) -> float:
    return push - min(max(push, -bound), bound)


# Those of vectors.py take any sequence, so they cannot be compiled.
def _sum(a: Vec, b: Vec) -> Vec:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


def _scaled(a: Vec, across: float, upright: float) -> Vec:
    return (across * a[0], across * a[1], upright * a[2])


def _dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _length(a: Vec) -> float:
    return sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])
