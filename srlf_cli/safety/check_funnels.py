"""The check's look for places on the path that lie too deep in a narrowing gap, which the detour does not see."""

import math
from collections.abc import Iterator

from srlf_cli.arena.vectors import ZERO, Vec, add, as_vec
from srlf_cli.safety.barriers import Constraints
from srlf_cli.safety.check_path import sample_times
from srlf_cli.safety.findings import Finding, at_least, spell
from srlf_cli.safety.funnels import Funnels
from srlf_cli.safety.plan import FlightPlan
from srlf_cli.safety.predictor import Predictor

_SPACING = 0.1  # m
_REFINEMENTS = 2
_AT_REST, _IN_PASSING = 0.1, 0.25  # m by which the drone may be held back, and still arrive or keep the clock going


def check_funnels(plan: FlightPlan) -> Iterator[Finding]:
    """The place that most exceeds what it may, if any does."""
    if not (plan.room.static and plan.envelope.tuning.leans):
        return
    places = ((point, allowed, *_overrun(plan, point)) for point, allowed in _places(plan))
    point, allowed, overrun, inward = max(places, key=lambda place: place[2] - place[1])
    if overrun > allowed:
        for _ in range(_REFINEMENTS):  # the way to the stop is not quite straight, so one move may fall short
            overrun += _overrun(plan, add(point, inward, -overrun))[0]
        name = plan.room.nearest(point, floor=False)[1]
        message = (
            f"At {spell(point)} the path is in a gap by {name} that narrows until the drone does not fit, "
            f"and the filter stops it {overrun:.2f} m earlier."
        )
        fix = f"Move the path {at_least(overrun)} m towards the wide end, to {spell(add(point, inward, -overrun))}."
        yield Finding("error", "narrowing_gap", "sampled", message, fix, (name,), point)


def _places(plan: FlightPlan) -> Iterator[tuple[Vec, float]]:
    target = plan.target
    last = target.at(0.0).position
    yield last, _IN_PASSING if target.periodic and target.span > 0 else _AT_REST
    if target.span <= 0:
        return
    for point in map(as_vec, target.positions(sample_times(target))):
        if math.dist(point, last) >= _SPACING:
            last = point
            yield point, _IN_PASSING
    if not target.periodic:
        yield target.at(target.span).position, _AT_REST


def _overrun(plan: FlightPlan, point: Vec) -> tuple[float, Vec]:
    memory = Predictor(plan.envelope.tuning)
    constraints = Constraints(plan.room, plan.envelope, point, ZERO, memory)
    constraints.add_walls(floor=True)
    constraints.add_solids()
    return Funnels(constraints.static, plan.envelope, point, memory).overrun()
