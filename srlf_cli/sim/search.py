"""The whole arena check: the quick parts, the narrow gaps, and a search for states in which the filter has no answer.

Only states that the filter lets the drone reach count, so the search flies there: it charges into every gap and corner
and at every obstacle, which holds the drone on the barrier's boundary all the way in.
"""

import math
from collections.abc import Iterator
from itertools import islice, product

from srlf_cli.arena.room import Room
from srlf_cli.arena.vectors import ZERO, Vec, add, dot
from srlf_cli.safety.check import quick_check
from srlf_cli.safety.findings import Finding, Report, at_least, at_most, spell
from srlf_cli.safety.interface import Status
from srlf_cli.safety.passage import Remedies
from srlf_cli.safety.pinches import Pinch, find_pinches, narrow_gaps
from srlf_cli.safety.plan import FlightPlan
from srlf_cli.safety.plant import MAX_DELAY, Plant
from srlf_cli.safety.robust import RobustFilter
from srlf_cli.sim.ramming import Charge, State, ram

_MOST_CHARGES = 120
_MOST_FINDINGS = 3
_RUN_UPS = (2.0, 1.4, 0.9, 0.5)  # m
_PINCH_REACH = 0.2  # m; a gap this much wider than the drone needs is still tried
_HEADINGS = [math.radians(degrees) for degrees in range(0, 360, 15)]
_DIRECTIONS: list[Vec] = [
    *((math.cos(heading), math.sin(heading), 0.0) for heading in _HEADINGS),
    *((0.8 * math.cos(heading), 0.8 * math.sin(heading), up) for heading in _HEADINGS[::3] for up in (0.6, -0.6)),
    (0.0, 0.0, 1.0),
    (0.0, 0.0, -1.0),
]


def full_check(plan: FlightPlan) -> Report:
    report = quick_check(plan)
    if not plan.envelope.can_brake:
        return report
    pinches = find_pinches(plan.room, plan.passable_width + _PINCH_REACH)
    named = {finding.obstacles for finding in report.errors if finding.code == "gate_too_narrow"}
    listed = [pinch for pinch in pinches if tuple(set(pinch.names)) not in named]
    report.findings += narrow_gaps(listed, plan.envelope, Remedies(plan.room.arena, plan.plant))

    charges = list(islice(_charges(plan, pinches), _MOST_CHARGES))
    failures: dict[tuple[str, ...], Finding] = {}
    least = math.inf
    for charge in charges:
        clearance, failure = _try(plan.room, plan.plant, charge)
        least = min(least, clearance)
        if failure is not None and len(failures) < _MOST_FINDINGS:
            names = _surfaces_near(plan.room, failure[1].position)
            failures[names] = failures.get(names) or _finding(plan, charge, *failure, names)
    report.findings += failures.values()
    if charges:
        report.sampled.append(
            f"{len(charges)} simulated charges at gaps, corners and obstacles, on the weakest covered aircraft with "
            f"the whole disturbance behind it, kept {least:.3f} m of clearance. That is a search, not a proof."
        )
    if len(charges) == _MOST_CHARGES:
        report.sampled.append("The search stopped at its limit; the narrowest gaps were tried first.")
    if plan.room.arena.source.shadow:
        report.sampled.append(
            "Shadows were not searched. In one, srlf goes by the aircraft's accelerometer. "
            "In gusts, a long one can make a heavy aircraft fall."
        )
    if plan.room.moving:
        report.sampled.append("Moving obstacles were not searched. One can pin the drone against a wall.")
    return report


def is_infeasible(room: Room, plant: Plant, state: State) -> bool:
    """For a filter with no past, so that position and velocity alone reproduce it."""
    return RobustFilter(room, plant).apply(*state, ZERO).status is Status.INFEASIBLE


def _try(room: Room, plant: Plant, charge: Charge) -> tuple[float, tuple[str, State] | None]:
    """The least clearance, and the kind of failure with its state if there was one."""
    result = ram(room, plant, charge)
    lost_margin = result.clearance < room.arena.safety.margin
    for position, velocity in result.states if lost_margin else result.infeasible:
        printed = State(_rounded(position), _rounded(velocity))
        if is_infeasible(room, plant, printed):
            return result.clearance, ("infeasible", printed)
    return result.clearance, ("margin_lost", result.closest) if lost_margin else None


def _rounded(vector: Vec) -> Vec:
    return (round(vector[0], 2), round(vector[1], 2), round(vector[2], 2))


def _charges(plan: FlightPlan, pinches: list[Pinch]) -> Iterator[Charge]:
    is_reachable = plan.roadmap.reachable_from(plan.target.at(0.0).position)
    for aim, count in _aims(plan.room, pinches):
        chosen: list[Vec] = []
        for run_up, direction in product(_RUN_UPS, _ranked_directions(plan, aim)):
            start = add(aim, direction, run_up)
            is_new = all(dot(direction, other) < 0.3 for other in chosen)
            if is_new and plan.roadmap.spare(start) >= 0 and is_reachable(start):
                chosen.append(direction)
                yield Charge(start, add(aim, direction, -0.3))
                if len(chosen) == count:
                    break


def _aims(room: Room, pinches: list[Pinch]) -> Iterator[tuple[Vec, int]]:
    """Points to charge at, each with the number of sides to come from."""
    low, high = room.arena.bounds.min, room.arena.bounds.max
    for x, y, z in product(*zip(low, high, strict=True)):
        yield (x, y, z), 1
    wall_names = {wall.name for wall in room.walls}
    for pinch in sorted(pinches, key=lambda pinch: pinch.names[1] in wall_names):
        yield pinch.middle, 2
        if pinch.names[1] not in wall_names:
            yield (pinch.middle[0], pinch.middle[1], low[2]), 1  # where the floor makes it a corner of three
    for solid in room.static:
        yield solid.center, 3


def _ranked_directions(plan: FlightPlan, aim: Vec) -> list[Vec]:
    """Those that lead down the middle of a corner or slot come first, and those through a solid last."""

    def openness(direction: Vec) -> float:
        distances = [plan.room.nearest(add(aim, direction, out))[0] for out in (0.25, 0.5, 0.8)]
        return min(distances[0], distances[1] / 2, distances[2] / 3.2)

    return sorted(_DIRECTIONS, key=openness, reverse=True)


def _surfaces_near(room: Room, point: Vec) -> tuple[str, ...]:
    """The nearest surface, and the next if it is about as near."""
    walls = [(wall.probe(point)[0], wall.name) for wall in room.walls]
    solids = [(shape.probe(*add(point, center, -1.0))[0], name) for name, center, shape in room.static]
    (least, first), *others = sorted(walls + solids)
    next_least, second = next(other for other in others if other[1] != first)
    return tuple(sorted((first, second))) if next_least < least + 0.3 else (first,)


def _finding(plan: FlightPlan, charge: Charge, code: str, state: State, names: tuple[str, ...]) -> Finding:
    what = "no command meets every constraint" if code == "infeasible" else "the margin is lost"
    message = (
        f"A charge from {spell(charge.start)} reaches {spell(state.position)} at {spell(state.velocity)} m/s, "
        f"by {' and '.join(names)}, where {what}."
    )
    return Finding("error", code, "sampled", message, _cure(plan, charge), names, *state)


def _cure(plan: FlightPlan, charge: Charge) -> str:
    """The first gentler setting under which the same charge does no harm."""
    arena = plan.room.arena
    for share, key in product((0.75, 0.5, 0.3), ("max_speed", "disturbance")):
        value = float(at_most(share * getattr(arena.safety, key)))
        gentler = arena.model_copy(update={"safety": arena.safety.model_copy(update={key: value})})
        if value > 0 and _try(Room(gentler), plan.plant, charge)[1] is None:
            return f"With safety.{key} lowered to {value:g}, the same charge does no harm."
    if arena.drone.delay > MAX_DELAY:
        return f"Bring the delay down to {MAX_DELAY:g} s."
    return f"Widen the gap to {at_least(plan.passable_width + _PINCH_REACH)} m, or fill it with an obstacle."
