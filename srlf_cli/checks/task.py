"""The arena check's answer to whether a goal or a course can be flown at all."""

import math
from collections.abc import Iterator
from itertools import pairwise

from srlf_cli.arena.schema import Goal
from srlf_cli.arena.tasks import Task
from srlf_cli.checks.findings import Finding
from srlf_cli.checks.path import gate_finding
from srlf_cli.files.messages import at_least, spell
from srlf_cli.geometry.vectors import Vec
from srlf_cli.planning.gates import openings
from srlf_cli.planning.plan import FlightPlan

Stop = tuple[str, Vec, Vec]  # its name, where the way reaches it, and where the way goes on from


def task_findings(plan: FlightPlan, task: Task) -> Iterator[Finding]:
    stops = list(_goal(plan, task.spec) if isinstance(task.spec, Goal) else _gates(plan, task))
    if problems := [stop for stop in stops if isinstance(stop, Finding)]:
        yield from dict.fromkeys(problems)
        return
    here, length, routes = plan.target.at(0.0).position, 0.0, {}
    for name, entry, leaving in (stop for stop in stops if not isinstance(stop, Finding)):
        if (here, entry) not in routes:
            routes[here, entry] = plan.route(here, entry)
        if (route := routes[here, entry]) is None:
            fix = f"Leave an opening of {at_least(plan.passable_width)} m on the way."
            yield Finding(
                "error", "unreachable", "sampled", f"No way leads from {spell(here)} to {name}.", fix, (), entry
            )
            return
        here, length = leaving, length + sum(math.dist(*leg) for leg in pairwise([*route, leaving]))
    if (seconds := length / plan.envelope.dynamics.max_speed) > task.spec.timeout:
        message = f"The way found is {length:.1f} m long, which takes {seconds:.1f} s even at safety.max_speed."
        yield Finding("warning", "short_timeout", "sampled", message, f"Raise timeout to {at_least(3 * seconds)} s.")


def _goal(plan: FlightPlan, goal: Goal) -> Iterator[Stop | Finding]:
    place = plan.roadmap.free_place(goal.position)
    if place is not None and math.dist(place, goal.position) < goal.radius:
        yield "the goal", place, place
        return
    name = plan.room.nearest(goal.position)[1]
    message = f"The filter keeps the drone out of the goal at {spell(goal.position)}, which is too near {name}."
    fix = f"Move it {at_least(-plan.roadmap.spare(goal.position))} m away from {name}."
    yield Finding("error", "hover_unsafe", "derived", message, fix, (name,), goal.position)


def _gates(plan: FlightPlan, task: Task) -> Iterator[Stop | Finding]:
    by_name = {opening.name: opening for opening in openings(plan.room, plan.envelope)}
    for gate in (by_name[frame.name] for frame in task.gates):
        entry, leaving = (gate.mouth(plan.roadmap, side * gate.run_in) for side in (-1, 1))
        if not gate.is_passable or entry is None or leaving is None:
            yield gate_finding(plan, gate)
        else:
            yield f"the entry of {gate.name}", entry, leaving
