"""The safety filter, for use in a control loop of your own. See docs/api.md."""

import math
from collections.abc import Iterable, Mapping
from typing import SupportsFloat

from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import MovingObstacle, Room
from srlf_cli.arena.schema import Arena
from srlf_cli.arena.supports import level_top
from srlf_cli.checks.arena import full_check
from srlf_cli.checks.findings import Finding, Report
from srlf_cli.files.errors import InputError
from srlf_cli.flight.estimation import estimator
from srlf_cli.flight.estimation.stream_quality import no_better_than, no_worse_than
from srlf_cli.geometry.vectors import Vec, is_finite
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.safety.filters import build_filter
from srlf_cli.safety.interface import Filtered, FilterName, Status
from srlf_cli.safety.plant import Plant
from srlf_cli.specs.control import FLOWN_GAINS, TICK, Model, VelocityGains, flight_parameters
from srlf_cli.specs.positioning import Stream

__all__ = [
    "FLOWN_GAINS",
    "TICK",
    "Arena",
    "Estimator",
    "Filter",
    "Filtered",
    "Finding",
    "InputError",
    "Report",
    "Status",
    "Stream",
    "VelocityGains",
    "check_arena",
    "firmware_parameters",
    "load_arena",
]

Numbers = Iterable[SupportsFloat]  # three of them: a tuple, a list or an array

_UNKNOWN: Vec = (math.nan, math.nan, math.nan)
_LONGEST_GAP = 0.2  # s between positions; the step across a longer one is not taken for speed


class Filter:
    """One aircraft's filter. Call `apply` every TICK seconds and fly what it returns: it remembers its commands."""

    def __init__(
        self,
        arena: Arena,
        name: FilterName = "robust",
        model: Model = "crazyflie",
        *,
        stream: Stream | None = None,
        gains: VelocityGains | None = None,
    ) -> None:
        """The arena names the airframe and the position source. Give `stream` and `gains` if they are not the usual."""
        room = Room(arena)
        self._filter = build_filter(name, room, _plant(arena, model, stream, gains))
        tops = (level_top(arena.obstacles[owner]) for owner in room.owners)
        self._tops = [(room.static[index].name, index) for index, top in enumerate(tops) if top is not None]
        self._moving: dict[str, int] = {}
        for index in room.moving:
            if self._moving.setdefault(arena.obstacle_name(index), index) != index:
                raise InputError(f"Two moving obstacles are named {arena.obstacle_name(index)!r}. Rename one.")

    @property
    def push(self) -> float:
        """The lasting acceleration that no command explains, on its largest axis. NaN unless the filter is robust."""
        return self._filter.watch.push

    @property
    def tube_use(self) -> float:
        """The distance from the nominal state as a share of the tube. Over 1, the margin is not assured."""
        return self._filter.watch.tube_use

    @property
    def out_of_band(self) -> str:
        """What has shown that a calibrated aircraft is not as declared; empty while nothing has."""
        return self._filter.watch.out_of_band

    def apply(
        self,
        position: Numbers,
        velocity: Numbers,
        action: Numbers,
        *,
        yaw: float | None = None,
        moving: Mapping[str, tuple[Numbers, Numbers]] | None = None,
        floor: bool = True,
        support: str | None = None,
        age: float = 0.0,
    ) -> Filtered:
        """The safe command nearest `action`, a world-frame acceleration. Numbers that are not finite make it brake.

        `moving` gives the centre and velocity of each moving obstacle by name. `floor=False` lifts the floor's
        barrier, for take-off and landing, and `support` that of the named table. `age` is the seconds since the
        newest position behind the state was captured. No filter needs `yaw`.
        """
        moving = moving or {}
        if moving.keys() != self._moving.keys():
            raise InputError(f"`moving` must name the arena's moving obstacles, {[*self._moving]}, not {[*moving]}.")
        moving_obstacles = [
            MovingObstacle(
                self._moving[name], _vec(center, f"The centre of {name}"), _vec(speed, f"The velocity of {name}")
            )
            for name, (center, speed) in moving.items()
        ]
        position, velocity, age = _vec(position, "position"), _vec(velocity, "velocity"), _number(age, "age")
        if not math.isfinite(age):
            position = _UNKNOWN
        surface = self._support(support)
        return self._filter.apply(position, velocity, _vec(action, "action"), moving_obstacles, floor, surface, age)

    def turn(self, yaw_rate: float) -> float:
        """The yaw rate to send in place of this one, in rad/s: a sudden turn takes lift. Call it after each `apply`."""
        return self._filter.turn(_number(yaw_rate, "yaw_rate"))

    def reset(self) -> None:
        """Forget the past, for a new flight or episode."""
        self._filter.reset()

    def _support(self, name: str | None) -> int | None:
        if name is None:
            return None
        tops = [index for each, index in self._tops if each == name]
        if len(tops) != 1:
            names = [each for each, _ in self._tops]
            raise InputError(f"`support` must name one fixed obstacle with a level top, of {names}, not {name!r}.")
        return tops[0]


class Estimator:
    """Position and velocity from mocap positions, with the lag and the noise that the filter allows for."""

    def __init__(self) -> None:
        self._estimator: estimator.Estimator | None = None

    def update(self, time: float, position: Numbers) -> None:
        """Give it every frame, with its capture time in seconds. One that is not finite, or not newer, is ignored."""
        time, position, known = _number(time, "time"), _vec(position, "position"), self._estimator
        if not (math.isfinite(time) and is_finite(position)):
            return
        if known is None:
            self._estimator = estimator.Estimator(time, position)
        elif time - known.time > _LONGEST_GAP:
            known.restart(time, position, known.at(known.time)[1])
        else:
            known.update(time, position)

    def at(self, time: float) -> tuple[Vec, Vec]:
        """Position and velocity, carried forward to that time. NaN before the first frame, so the filter brakes."""
        return (_UNKNOWN, _UNKNOWN) if self._estimator is None else self._estimator.at(_number(time, "time"))

    def age(self, time: float) -> float:
        """Seconds since the newest frame was captured, for `Filter.apply`."""
        return math.inf if self._estimator is None else _number(time, "time") - self._estimator.time


def firmware_parameters(arena: Arena, *, gains: VelocityGains | None = None) -> dict[str, float]:
    """What to set on the aircraft before take-off, for firmware 2025.12.1 or later. The margin relies on each.

    Give the same `gains` as to the `Filter`, whose tube is computed for them.
    """
    return flight_parameters(
        arena.drone.spec.hover_command(arena.drone.mass), arena.source, (gains or FLOWN_GAINS).xy_ki
    )


def check_arena(
    arena: Arena, model: Model = "crazyflie", *, stream: Stream | None = None, gains: VelocityGains | None = None
) -> Report:
    """What `srlf check-arena` finds."""
    return full_check(FlightPlan(Room(arena), _plant(arena, model, stream, gains), detour=True))


def _plant(arena: Arena, model: Model, stream: Stream | None, gains: VelocityGains | None) -> Plant:
    if model not in ("crazyflie", "ideal"):
        raise InputError(f"There is no model called {model!r}. Choose crazyflie or ideal.")
    gains, worst = gains or FLOWN_GAINS, arena.source.worst_stream
    if not (all(0 <= gain < math.inf for gain in vars(gains).values()) and gains.xy_kp * gains.z_kp > 0):
        raise InputError(f"The gains must be finite, none negative, and xy_kp and z_kp above 0, not {gains}.")
    if stream is not None:
        if (
            not all(0 <= figure < math.inf for figure in vars(stream).values())
            or no_worse_than(stream, worst) != stream
        ):
            raise InputError(f"The filter does not cover {stream}. The worst that it covers is {worst}.")
        stream = no_better_than(stream, arena.source.stream)
    # The `firmware_parameters` are for the usual stream. On a slower one, the orientations then count for too little.
    is_usual = stream is None or arena.source.spacing(stream) <= 1.25 / arena.source.stream.rate
    return Plant(model, arena.drone.mass, gains, stream, arena.drone.airframe, oriented=is_usual)


def _number(number: SupportsFloat, what: str) -> float:
    try:
        return float(number)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a number, not {number!r}.") from error


def _vec(numbers: Numbers, what: str) -> Vec:
    try:
        x, y, z = (float(number) for number in numbers)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be three numbers, x, y and z, not {numbers!r}.") from error
    return (x, y, z)
